"""Filter and resample one recording, and cut the epochs of its trials."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.limits import MAX_EPOCH_VALUES
from ride_core.core.session import Trial
from ride_core.core.signals import Bools, Floats
from ride_core.core.text import to_number
from ride_core.ingest.event_sources import Events
from ride_core.ingest.events import Timeline
from ride_core.ingest.readers import reading
from ride_core.settings.preprocess import PreprocessSettings

_BAD = re.compile(r"BAD.*|[Bb]ad[_ -].*")
_BOUNDARY = re.compile(r"(bad |edge )?boundary|edge|new segment/?.*", re.IGNORECASE)
_LABEL_COLUMNS = ("trial_type", "value", "type", "event_type")
# A channel that varies by less than this share of the others' range is flat.
_FLAT_SHARE = 1e-4


@dataclass
class Cut:
    """The epochs of one recording, in volts. Each kept trial's `epoch` indexes them."""

    data: Floats
    sfreq: float
    first_sample: int
    dead: Bools  # per channel: flat, or without any number


@dataclass(frozen=True)
class Span:
    start_s: float
    stop_s: float
    reason: str


def unusable_spans(
    raw: Any, events: Events, timeline: Timeline, trials: list[Trial], metadata: dict[str, Any]
) -> list[Span]:
    """BAD spans and boundaries, from the file's annotations and from its events."""
    annotations = raw.annotations
    marks = list(
        zip(annotations.onset - raw.first_time, annotations.duration, annotations.description, strict=True)
    )
    for column in _LABEL_COLUMNS:
        marks += zip(
            timeline.onsets_s, timeline.durations_s, events.table.optional_cells(column), strict=True
        )
    # A condition may well be called bad_outcome.
    trial_labels = {cell for trial in trials for cell in trial.source.values()}
    spans = []
    for onset, duration, text in marks:
        if onset is None or text in trial_labels:
            continue
        name = re.sub(r"^(Comment|Stimulus)/", "", text)
        if _BOUNDARY.fullmatch(name):
            # EEGLAB's duration is that of the data it cut out.
            spans.append(Span(onset, onset, "crosses_boundary"))
        elif _BAD.fullmatch(name):
            spans.append(Span(onset, onset + max(duration or 0, 0), "bad_span"))
    length_s = to_number(str(metadata.get("EpochLength")).strip()) or 0
    if metadata.get("RecordingType") == "epoched" and length_s > 0:
        seams = np.arange(length_s, raw.times[-1], length_s) - 0.5 / raw.info["sfreq"]
        spans += [Span(seam, seam, "crosses_boundary") for seam in seams]
    return spans


def cut_continuous(
    path: Path,
    raw: Any,
    trials: list[Trial],
    spans: list[Span],
    preprocess: PreprocessSettings,
    window_ms: tuple[float, float],
) -> Cut:
    sfreq = preprocess.resample_hz or raw.info["sfreq"]
    first, last = _sample_range(window_ms, sfreq)
    _refuse_too_large(path, len(trials), len(raw.ch_names), last - first + 1)
    with reading(path):
        data = raw.get_data()
    dead = _dead_channels(data)
    spans = [*spans, *_bridge_gaps(data, dead, raw.info["sfreq"])]
    if preprocess.highpass_hz or preprocess.lowpass_hz or preprocess.resample_hz:
        data = _filtered_continuous(path, data, raw.info["sfreq"], spans, preprocess)
    starts_s, stops_s = np.array([(span.start_s, span.stop_s) for span in spans]).reshape(-1, 2).T
    samples: dict[int, int] = {}
    for trial in trials:
        if not trial.kept or trial.onset_s is None:
            continue
        sample = round(trial.onset_s * sfreq)
        hit = np.flatnonzero((starts_s <= (sample + last) / sfreq) & (stops_s > (sample + first) / sfreq))
        if sample + first < 0 or sample + last >= data.shape[1]:
            trial.drop("outside_recording")
        elif hit.size:
            trial.drop(spans[hit[0]].reason)
        else:
            trial.epoch = samples.setdefault(sample, len(samples))
    epochs = np.empty((len(samples), len(data), last - first + 1))
    for sample, index in samples.items():
        epochs[index] = data[:, sample + first : sample + last + 1]
    return Cut(epochs, sfreq, first, dead)


def cut_stored(
    path: Path,
    epochs: Any,
    names: list[str],
    trials: list[Trial],
    preprocess: PreprocessSettings,
    window_ms: tuple[float, float],
) -> Cut:
    """Crop stored epochs. Each kept trial's `epoch` must already index them."""
    _refuse_too_large(path, len(epochs.events), len(names), len(epochs.times))
    with reading(path):
        data = epochs.get_data(picks=names)
    dead = _dead_channels(data.transpose(1, 0, 2).reshape(len(names), -1))
    data[:, dead] = 0
    broken = ~np.isfinite(data).all(axis=(1, 2))
    data[broken] = 0
    for trial in trials:
        if trial.epoch is not None and broken[trial.epoch]:
            trial.drop("nan_in_data")
    stored = mne.EpochsArray(
        data, mne.create_info(len(names), epochs.info["sfreq"], "eeg"), tmin=epochs.times[0]
    )
    _filter_and_resample(path, stored, preprocess)
    sfreq = stored.info["sfreq"]
    first, last = _sample_range(window_ms, sfreq)
    own_first = round(stored.times[0] * sfreq)
    # Other tools leave out an epoch's last sample, or round its first the other way.
    if first < own_first - 1 or last > own_first + len(stored.times):
        raise RideError(
            f"{path} holds epochs from {stored.times[0] * 1000:g} to {stored.times[-1] * 1000:g} ms. Set "
            f"epochs.window_ms, now {window_ms[0]:g} to {window_ms[1]:g}, inside that."
        )
    first = max(first, own_first)
    return Cut(stored.get_data(copy=False)[..., first - own_first : last - own_first + 1], sfreq, first, dead)


def _sample_range(window_ms: tuple[float, float], sfreq: float) -> tuple[int, int]:
    return round(window_ms[0] / 1000 * sfreq), round(window_ms[1] / 1000 * sfreq)


def _refuse_too_large(path: Path, trials: int, channels: int, samples: int) -> None:
    if trials * channels * samples > MAX_EPOCH_VALUES:
        raise RideError(
            f"{path}: {trials} epochs of {channels} channels and {samples} samples are over the limit of "
            f"{MAX_EPOCH_VALUES} values. Set preprocess.resample_hz, or shorten epochs.window_ms."
        )


def _dead_channels(data: Floats) -> Bools:
    ranges = np.zeros(len(data))
    for index, channel in enumerate(data):
        numbers = channel[np.isfinite(channel)]
        ranges[index] = np.ptp(numbers) if numbers.size > len(channel) / 2 else 0
    return np.asarray(ranges <= _FLAT_SHARE * np.median(ranges))


def _bridge_gaps(data: Floats, dead: Bools, sfreq: float) -> list[Span]:
    """Fill NaN in place, since a filter would spread it over the whole recording, and say where it was."""
    data[dead] = 0
    gaps = np.zeros(data.shape[1], dtype=bool)
    for channel in data:
        holes = ~np.isfinite(channel)
        if holes.any():
            channel[holes] = np.interp(np.flatnonzero(holes), np.flatnonzero(~holes), channel[~holes])
            gaps |= holes
    edges = np.flatnonzero(np.diff(gaps, prepend=False, append=False)).reshape(-1, 2)
    return [Span(start / sfreq, (stop - 0.5) / sfreq, "nan_in_data") for start, stop in edges]


def _filtered_continuous(
    path: Path, data: Floats, sfreq: float, spans: list[Span], preprocess: PreprocessSettings
) -> Floats:
    raw = mne.io.RawArray(data, mne.create_info(len(data), sfreq, "eeg"))
    # MNE filters the stretches between edges apart, so a jump at a boundary does not ring.
    seams = sorted({span.start_s for span in spans if span.reason == "crosses_boundary"})
    raw.set_annotations(mne.Annotations([seam for seam in seams if 0 < seam < raw.times[-1]], 0, "edge"))
    _filter_and_resample(path, raw, preprocess)
    return np.asarray(raw.get_data())


def _filter_and_resample(path: Path, signal: Any, preprocess: PreprocessSettings) -> None:
    nyquist_hz = signal.info["sfreq"] / 2
    if max(preprocess.highpass_hz or 0, preprocess.lowpass_hz or 0) >= nyquist_hz:
        raise RideError(
            f"{path}: the filter edges under `preprocess` must lie below {nyquist_hz:g} Hz, half its "
            "sampling rate. Lower them."
        )
    if preprocess.highpass_hz or preprocess.lowpass_hz:
        signal.filter(preprocess.highpass_hz, preprocess.lowpass_hz)
    if preprocess.resample_hz and preprocess.resample_hz != signal.info["sfreq"]:
        signal.resample(preprocess.resample_hz)
