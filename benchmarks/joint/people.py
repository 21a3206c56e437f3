"""Real people's background EEG, and the topographies of their own ERPs."""

from dataclasses import dataclass

import mne
import numpy as np

from benchmarks.scoreboard import backgrounds
from ride_core.core.signals import Floats, window_slice

# S, C and R take the topographies that the person's ERP has in these windows.
_TOPOGRAPHY_WINDOWS_MS = ((100, 200), (300, 600), (200, 300))
_FEWEST_TRIALS = 70


@dataclass(frozen=True)
class Person:
    residues: Floats  # trials less their condition's average, in µV; they hold the person's own variation
    sfreq: float
    times_ms: Floats
    topographies: Floats  # (S, C and R, channels), each 1 where it is largest

    @classmethod
    def of(cls, conditions: list[Floats], sfreq: float, tmin_ms: float) -> "Person":
        """The first condition gives the topographies."""
        times_ms, erp = (
            tmin_ms + np.arange(conditions[0].shape[-1]) * 1000 / sfreq,
            conditions[0].mean(axis=0),
        )
        maps = np.array(
            [erp[:, window_slice(times_ms, each)].mean(axis=1) for each in _TOPOGRAPHY_WINDOWS_MS]
        )
        largest = np.take_along_axis(maps, np.abs(maps).argmax(axis=1)[:, None], axis=1)
        residues = np.concatenate([trials - trials.mean(axis=0) for trials in conditions])
        return cls(residues, sfreq, times_ms, maps / largest)


def people(muse_participants: range = backgrounds.MUSE_PARTICIPANTS) -> dict[str, list[Person]]:
    """By data set."""
    mne.set_log_level("error")
    axis = backgrounds.SFREQ, backgrounds.TMIN_MS
    muse = [backgrounds.muse_trials(number) for number in muse_participants]
    eeglab = [backgrounds.eeglab_epochs(delay_s)[0] for delay_s in (0, backgrounds.BETWEEN_TRIALS_S)]
    return {
        "erpcore-p3": _erpcore(),
        "eeglab-attention": [Person.of(eeglab, *axis)],
        "muse-cueing": [Person.of([trials], *axis) for trials in muse if len(trials) >= _FEWEST_TRIALS],
    }


def _erpcore() -> list[Person]:
    found = []
    for path in sorted((backgrounds.DATASETS / "erpcore-p3").glob("sub-*/eeg/*_epo.fif")):
        epochs = mne.read_epochs(path).pick("eeg").resample(128)
        data_uv, rare = epochs.get_data() * 1e6, (epochs.metadata["Trial type"] == "Rare").to_numpy()
        found.append(Person.of([data_uv[~rare], data_uv[rare]], 128.0, 1000 * epochs.times[0]))
    return found
