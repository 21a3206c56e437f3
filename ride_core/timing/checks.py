"""Checks of the arguments that the timing functions share."""

from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ride_core.core.errors import RideError, did_you_mean, listing
from ride_core.core.limits import IMPLAUSIBLE_RT
from ride_core.core.signals import Floats, window_slice
from ride_core.core.trials import Trials


def checked_choice(value: Any, options: Collection[str], setting: str) -> str:
    if not isinstance(value, str) or value not in options:
        raise RideError(
            f"{setting} is {value!r}. Choose from {listing(options)}.{did_you_mean(value, options)}"
        )
    return value


def checked_size(value: Any, setting: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < np.inf:
        raise RideError(f"{setting} is {value!r}. It must be a finite number, and not negative.")
    return float(value)


def checked_window(trials: Trials, window_ms: Any, setting: str = "window_ms") -> slice:
    """The samples of a search window, which needs room for a peak."""
    try:
        start, stop = (float(end) for end in np.asarray(window_ms, dtype=np.float64))
    except (TypeError, ValueError):
        raise RideError(f"{setting} is {window_ms!r}. Give two times in ms: (start, stop).") from None
    window = window_slice(trials.times_ms, (start, stop), setting)
    if window.stop - window.start < 3:
        raise RideError(
            f"{setting} is {start:g} to {stop:g} ms, which holds fewer than 3 samples. Widen it, and give "
            "it in ms, not in seconds."
        )
    return window


def checked_times(trials: Trials, values: ArrayLike, setting: str) -> Floats:
    """One time per trial. Some may be NaN, but not all."""
    times_ms = trials.per_trial(values, setting)
    if np.isinf(times_ms).any():
        raise RideError(
            f"{setting} is infinite in trials {listing(np.flatnonzero(np.isinf(times_ms)))} "
            "(counted from 0). Mark a missing time with NaN."
        )
    if np.isnan(times_ms).all():
        raise RideError(f"{setting} is missing in every trial. Give at least one time.")
    return times_ms


def checked_rts(trials: Trials, values: ArrayLike) -> Floats:
    rt_ms = checked_times(trials, values, "rt_ms")
    if (rt_ms <= 0).any():
        raise RideError(
            f"rt_ms is 0 or negative in trials {listing(np.flatnonzero(rt_ms <= 0))} (counted from 0). "
            "Mark a missing response with NaN."
        )
    if np.nanmedian(rt_ms) < IMPLAUSIBLE_RT:
        raise RideError(f"The median of rt_ms is {np.nanmedian(rt_ms):g}, which looks like seconds. Give ms.")
    return rt_ms
