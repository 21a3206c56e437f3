"""What `picks` means: which channels a plot shows, under what title and in what unit."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ride_core.core.errors import RideError, RideWarning, listing
from ride_core.core.signals import Floats, Ints
from ride_core.core.trials import Trials, find_channel
from ride_core.core.units import units_of
from ride_core.plots.scalp import Scalp

_FEWEST_FOR_A_MAP = 4
_MAPPED_TYPES = ("eeg", "csd")
# The mean of channels that keeps less of their size than this is only what rounding left.
_CANCELLED_SHARE = 0.02


@dataclass(frozen=True)
class View:
    """One virtual channel."""

    weights: Floats  # (channels,); they also turn the data's unit into `unit`
    title: str
    unit: str = "µV"


def channels_of(trials: Trials, picks: Any) -> Ints:
    """Names, indices, a slice, `all`, `data` or a channel type. A type leaves out the bad channels."""
    every = np.arange(trials.data.shape[1])
    if isinstance(picks, slice):
        picks = every[picks].tolist()
    elif isinstance(picks, str) and find_channel(picks, trials.ch_names or ()) is None:
        if picks in ("all", "data"):
            picks = every.tolist() if picks == "all" else None
        elif trials.info is not None and picks in (types := np.array(trials.info.get_channel_types())):
            good = np.isin(trials.ch_names or (), trials.info["bads"], invert=True)
            picks = every[(types == picks) & good].tolist()
    return trials.channel_indices(picks, "picks")


def unit_of(trials: Trials, channels: Ints) -> tuple[float, str]:
    """The factor to the unit in which MNE shows these channels, and its name. An array's has none."""
    return units_of(trials, channels)[1:]


def view_of(trials: Trials, picks: Any, erp: Floats) -> View:
    """The mean of `picks`; by default the good brain channel at which `erp` is largest."""
    channels = channels_of(trials, picks)
    if picks is None:
        channels = channels[[np.nan_to_num(np.abs(erp[channels])).max(axis=1).argmax()]]
    scale, unit = unit_of(trials, channels)
    if np.abs(erp[channels].mean(axis=0)).max() < _CANCELLED_SHARE * np.abs(erp[channels]).mean():
        message = (
            "The picked channels cancel in their mean, as all do under an average reference. Pick fewer."
        )
        warnings.warn(message, RideWarning, stacklevel=3)
    weights = np.zeros(len(erp))
    weights[channels] = scale / len(channels)
    names = [trials.ch_names[index] if trials.ch_names else f"channel {index}" for index in channels]
    several = f"mean of {listing(names) if len(names) <= 3 else f'{len(names)} channels'}"
    return View(weights, names[0] if len(names) == 1 else several, unit)


def scalp_if_placed(trials: Trials, picks: Any, info: Any) -> Scalp | None:
    """None where too few of the picked EEG channels have positions."""
    count = trials.data.shape[1]
    if info is not None and (not hasattr(info, "ch_names") or len(info.ch_names) != count):
        raise RideError(f"info must be the mne.Info of these data, with their {count} channels in order.")
    if (info := trials.info if info is None else info) is None:
        return None
    named = Trials(trials.data, trials.sfreq, trials.tmin_ms, tuple(info.ch_names), info)
    types, positions_m = info.get_channel_types(), np.array([one["loc"][:3] for one in info["chs"]])
    placed = np.isfinite(positions_m).all(axis=1) & positions_m.any(axis=1) & np.isin(types, _MAPPED_TYPES)
    channels = channels_of(named, picks)
    channels = channels[placed[channels]]
    if len(channels) < _FEWEST_FOR_A_MAP:
        return None
    return Scalp.of(channels, positions_m[channels], *unit_of(trials, channels))


def scalp_of(trials: Trials, picks: Any, info: Any) -> Scalp:
    if scalp := scalp_if_placed(trials, picks, info):
        return scalp
    if info is None and trials.info is None:
        raise RideError("An array has no channel positions. Give an mne.Info that has a montage as info.")
    raise RideError(
        f"A map needs at least {_FEWEST_FOR_A_MAP} EEG channels with positions. Call set_montage on the "
        "epochs, and give their info as info. For MEG, use plot_topomap on the results of to_evokeds."
    )
