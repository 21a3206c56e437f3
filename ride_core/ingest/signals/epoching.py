"""Cut the epochs of a recording's trials, and drop the trials that have no sound one."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.records.session import Trial
from ride_core.core.signals import Floats
from ride_core.ingest.recordings.marks import Span, unusual_marks_note
from ride_core.ingest.signals.preprocessing import Signal, refuse_too_large

_ROUNDING = 1e-3  # of a sample: files keep the times of marks to a microsecond


@dataclass
class Cut:
    """The epochs of one recording, with its signal's channels. Each kept trial's `epoch` indexes them."""

    data: Floats
    sfreq: float
    first_sample: int


def drop_unusable_trials(
    path: Path, signal: Signal, trials: list[Trial], window_ms: tuple[float, float], filtered: bool
) -> list[str]:
    """Drop the trials whose epoch overruns the recording or meets one of its spans. Returns notes."""
    first, last = _sample_range(window_ms, signal.sfreq)
    if signal.is_epoched and filtered:
        # A stored epoch is filtered whole, so a jump anywhere in it rings into the window.
        first, last = signal.first_sample, signal.first_sample + signal.data.shape[-1] - 1
    spans = signal.spans
    starts, stops = np.array([(span.start_s, span.stop_s) for span in spans]).reshape(-1, 2).T * signal.sfreq
    epochs = np.array([-1 if span.epoch is None else span.epoch for span in spans])
    dropped_by: list[Span] = []
    for trial in trials:
        if not trial.kept or trial.onset_s is None:
            continue
        sample = 0 if signal.is_epoched else round(trial.onset_s * signal.sfreq)
        # As in MNE, an epoch's last sample lasts until the next.
        met = (starts < sample + last + 1 - _ROUNDING) & (stops > sample + first + _ROUNDING)
        hit = np.flatnonzero(met & (epochs == trial.epoch) if signal.is_epoched else met)
        if not signal.is_epoched and (sample + first < 0 or sample + last >= signal.data.shape[-1]):
            trial.drop("outside_recording")
        elif hit.size:
            dropped_by.append(spans[hit[0]])
            trial.drop(spans[hit[0]].reason)
    return unusual_marks_note(path, dropped_by)


def cut_epochs(path: Path, signal: Signal, trials: list[Trial], window_ms: tuple[float, float]) -> Cut:
    first, last = _sample_range(window_ms, signal.sfreq)
    if signal.is_epoched:
        return _crop_stored(path, signal, first, last, window_ms)
    samples: dict[int, int] = {}
    for trial in trials:
        if trial.kept and trial.onset_s is not None:
            trial.epoch = samples.setdefault(round(trial.onset_s * signal.sfreq), len(samples))
    refuse_too_large(path, len(samples), len(signal.names), last - first + 1)
    epochs = np.empty((len(samples), len(signal.names), last - first + 1))
    for sample, index in samples.items():
        epochs[index] = signal.data[:, sample + first : sample + last + 1]
    return Cut(epochs, signal.sfreq, first)


def _crop_stored(path: Path, signal: Signal, first: int, last: int, window_ms: tuple[float, float]) -> Cut:
    own_first, own_last = signal.first_sample, signal.first_sample + signal.data.shape[-1] - 1
    # Other tools leave out an epoch's last sample, or round its first the other way.
    if first < own_first - 1 or last > own_last + 1:
        raise RideError(
            f"{path} holds epochs from {own_first / signal.sfreq * 1000:g} to "
            f"{own_last / signal.sfreq * 1000:g} ms. Set epochs.window_ms, now {window_ms[0]:g} to "
            f"{window_ms[1]:g}, inside that."
        )
    first = max(first, own_first)
    return Cut(signal.data[..., first - own_first : last - own_first + 1], signal.sfreq, first)


def _sample_range(window_ms: tuple[float, float], sfreq: float) -> tuple[int, int]:
    return round(window_ms[0] / 1000 * sfreq), round(window_ms[1] / 1000 * sfreq)
