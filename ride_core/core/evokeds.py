"""Arrays in microvolts as MNE objects."""

from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np

from ride_core.core.signals import Floats

VOLTS_PER_UV = 1e-6


def make_info(ch_names: Sequence[str], sfreq: float, positions_m: Mapping[str, Sequence[float]]) -> Any:
    info = mne.create_info(list(ch_names), sfreq, "eeg")
    placed = {name: np.array(positions_m[name]) for name in ch_names if name in positions_m}
    if placed:
        montage = mne.channels.make_dig_montage(placed, coord_frame="head")
        info.set_montage(montage, on_missing="ignore", verbose="error")
    return info


def make_evoked(data_uv: Floats, info: Any, tmin_ms: float, comment: str, nave: int) -> Any:
    return mne.EvokedArray(data_uv * VOLTS_PER_UV, info, tmin_ms / 1000, comment, nave, verbose="error")
