"""Arrays in microvolts as MNE objects."""

from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np

from ride_core.core.records.session import Session
from ride_core.core.signals import Floats

VOLTS_PER_UV = 1e-6


def make_info(
    ch_names: Sequence[str], sfreq: float, positions_m: Mapping[str, Sequence[float]], eog: Sequence[str] = ()
) -> Any:
    info = mne.create_info(list(ch_names), sfreq, ["eog" if name in eog else "eeg" for name in ch_names])
    placed = {name: np.array(positions_m[name]) for name in ch_names if name in positions_m}
    if placed:
        montage = mne.channels.make_dig_montage(placed, coord_frame="head")
        info.set_montage(montage, on_missing="ignore", verbose="error")
    return info


def session_info(session: Session) -> Any:
    """With the filter that the session's data have been through."""
    info = make_info(session.ch_names, session.sfreq, session.positions_m)
    # MNE has no public way to record a filter without applying it.
    with info._unlock():
        info["highpass"], info["lowpass"] = session.highpass_hz, session.lowpass_hz or session.sfreq / 2
    return info


def record_baseline(waveforms: Any, session: Session) -> Any:
    """Note the trials' baseline on an Evoked or Epochs. Subtracting it again would move the components."""
    waveforms.baseline = session.baseline_ms and tuple(time_ms / 1000 for time_ms in session.baseline_ms)
    return waveforms


def make_evoked(data_uv: Floats, info: Any, tmin_ms: float, comment: str, nave: int) -> Any:
    return mne.EvokedArray(data_uv * VOLTS_PER_UV, info, tmin_ms / 1000, comment, nave, verbose="error")
