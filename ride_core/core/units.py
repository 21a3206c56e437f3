"""The unit of a user's data."""

from collections.abc import Sequence

import numpy as np

from ride_core.core.errors import RideError, listing
from ride_core.core.signals import Ints
from ride_core.core.trials import Trials


def units_of(trials: Trials, channels: Ints) -> tuple[str, float, str]:
    """Their own unit, the factor to the one in which MNE shows them, and that one. An array's are unknown."""
    if trials.info is None:
        return "", 1.0, ""
    from mne.defaults import DEFAULTS

    types = dict.fromkeys(trials.info.get_channel_types(channels))
    tables = (DEFAULTS["si_units"], ""), (DEFAULTS["scalings"], 1.0), (DEFAULTS["units"], "")
    units = {tuple(table.get(kind, default) for table, default in tables) for kind in types}
    if len(units) > 1:
        raise RideError(f"The channels mix the types {listing(types)}. Give picks of one type.")
    own, factor, shown = units.pop()
    return own, factor, shown


def unit_column(trials: Trials, channels: Sequence[int] | Ints) -> dict[str, str]:
    """For a table of values from Epochs. A user's own column of that name keeps it."""
    if trials.info is None:
        return {}
    units = dict.fromkeys(units_of(trials, np.array([channel]))[0] for channel in channels)
    taken = trials.metadata is not None and "unit" in trials.metadata
    return {"amplitude_unit" if taken else "unit": listing(units)}
