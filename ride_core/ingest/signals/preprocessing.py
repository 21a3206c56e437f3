"""Load a recording's samples, and project, filter and resample them."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ride_core.core.errors import RideError, listing
from ride_core.core.evokeds import make_info
from ride_core.core.limits import MAX_EPOCH_VALUES
from ride_core.core.signals import Floats
from ride_core.ingest.recordings.channels import ChannelRoles
from ride_core.ingest.recordings.marks import Span
from ride_core.ingest.recordings.positions import Positions
from ride_core.ingest.recordings.readers import is_epoched, reading
from ride_core.ingest.signals.resampling import resample
from ride_core.settings.preprocess import PreprocessSettings

# A channel that varies by less than this share of the others' range is flat.
_FLAT_SHARE = 1e-4


@dataclass
class Signal:
    """A recording (channels, samples) or stored epochs (epochs, channels, samples), in volts. No NaN."""

    data: Floats
    names: list[str]
    sfreq: float
    first_sample: int  # of stored epochs, from the stimulus; 0 in a recording
    spans: list[Span]
    band_hz: tuple[float, float]  # the edges of the filters that it has been through
    flat: list[str] = field(default_factory=list)  # or without any number; they hold zeros
    bad: list[str] = field(default_factory=list)  # marked or flat, and so to be interpolated
    filters: list[dict[str, Any]] = field(default_factory=list)  # see `RecordingRecord`

    @property
    def is_epoched(self) -> bool:
        return self.data.ndim == 3

    def rows(self, names: list[str]) -> list[int]:
        return [self.names.index(name) for name in names]

    def to_mne(self, eog: list[str], positions_m: Positions) -> Any:
        """As `mne.io.RawArray`, with the spans as BAD annotations, or `mne.EpochsArray`. It shares `data`."""
        info = make_info(self.names, self.sfreq, positions_m, eog)
        info["bads"] = list(self.bad)
        if self.is_epoched:
            return mne.EpochsArray(self.data, info, tmin=self.first_sample / self.sfreq, verbose="error")
        marks = mne.Annotations(
            [span.start_s for span in self.spans],
            [span.stop_s - span.start_s for span in self.spans],
            ["BAD_ACQ_SKIP" if span.breaks else "BAD_span" for span in self.spans],
        )
        return mne.io.RawArray(self.data, info, verbose="error").set_annotations(marks, verbose="error")


def load_signal(
    path: Path,
    opened: Any,
    channels: ChannelRoles,
    spans: list[Span],
    scale: float,
    task_s: tuple[float, float] | None = None,
) -> Signal:
    """The channels that the analysis needs, the eye channels, and any other that a projector mixes in.

    Outside `task_s` a recording is zero and counts as a pause, so that every event keeps its time.
    """
    mixed = {name for projector in _pending_projectors(opened) for name in projector["data"]["col_names"]}
    names = [name for name in dict.fromkeys([*channels.loaded, *sorted(mixed)]) if name in opened.ch_names]
    info, stored = opened.info, is_epoched(opened)
    if stored:
        refuse_too_large(path, len(opened.events), len(names), len(opened.times))
    with reading(path):
        picks = [opened.ch_names.index(name) for name in names]
        data = np.ascontiguousarray(opened.get_data(picks=picks))  # as filtering in place requires
    data *= scale
    task = slice(None)
    if task_s and not stored:
        task = slice(*np.clip(np.round(np.multiply(task_s, info["sfreq"])).astype(int), 0, data.shape[-1]))
        for start, stop in (0, task.start), (task.stop, data.shape[-1]):
            data[:, start:stop] = 0
            spans = spans + [
                Span(start / info["sfreq"], stop / info["sfreq"], "outside_recording", True)
            ] * int(stop > start)
    first = round(opened.times[0] * info["sfreq"])
    signal = Signal(data, names, info["sfreq"], first, list(spans), (info["highpass"], info["lowpass"]))
    by_channel = np.moveaxis(data, -2, 0)
    ranges = np.array([_range(channel[..., task]) for channel in by_channel])
    dead = ranges <= _FLAT_SHARE * np.median(ranges[signal.rows(channels.needed)])
    by_channel[dead] = 0
    signal.flat = [name for name, is_dead in zip(names, dead, strict=True) if is_dead]
    signal.bad = [name for name in names if name in signal.flat or name in channels.bad]
    _fill_gaps(signal, [name for name in channels.needed if name not in signal.bad])
    return signal


def refuse_too_large(path: Path, trials: int, channels: int, samples: int) -> None:
    if trials * channels * samples > MAX_EPOCH_VALUES:
        raise RideError(
            f"{path}: {trials} epochs of {channels} channels and {samples} samples are over the limit of "
            f"{MAX_EPOCH_VALUES} values. Set preprocess.resample_hz, or shorten epochs.window_ms."
        )


def _range(channel: Floats) -> float:
    numbers = channel[np.isfinite(channel)]
    return float(np.ptp(numbers)) if numbers.size > channel.size / 2 else 0.0


def _fill_gaps(signal: Signal, analysed: list[str]) -> None:
    """Replace NaN, which a filter would spread, and add a span wherever an analysed channel had it."""
    gaps = np.zeros(len(signal.data) if signal.is_epoched else signal.data.shape[-1], dtype=bool)
    for name, channel in zip(signal.names, np.moveaxis(signal.data, -2, 0), strict=True):
        holes = ~np.isfinite(channel)
        if not holes.any():
            continue
        if signal.is_epoched:
            holes = holes.any(axis=1)
            channel[holes] = 0
        else:
            channel[holes] = np.interp(np.flatnonzero(holes), np.flatnonzero(~holes), channel[~holes])
        gaps |= holes & (name in analysed)
    if signal.is_epoched:
        signal.spans += [Span(-math.inf, math.inf, "nan_in_data", epoch=int(i)) for i in np.flatnonzero(gaps)]
    else:
        edges = np.flatnonzero(np.diff(gaps, prepend=False, append=False)).reshape(-1, 2) / signal.sfreq
        signal.spans += [Span(start_s, stop_s, "nan_in_data") for start_s, stop_s in edges]


def _pending_projectors(opened: Any) -> list[Any]:
    """As in MNE, one that is not applied yet is applied together with those that are."""
    projectors = opened.info["projs"]
    return [] if all(projector["active"] for projector in projectors) else list(projectors)


def apply_projectors(path: Path, opened: Any, signal: Signal) -> list[str]:
    """Apply the projectors that the file stores, as `mne.Epochs` does. Returns notes."""
    good = set(signal.names) - set(signal.bad)
    projectors = [one for one in _pending_projectors(opened) if good & set(one["data"]["col_names"])]
    if not projectors:
        return []
    # Projecting the identity gives MNE's weights.
    identity = mne.EvokedArray(np.eye(len(signal.names)), make_info(signal.names, signal.sfreq, {}))
    identity.info["bads"] = list(signal.bad)
    pending = [mne.Projection(data=one["data"], desc=one["desc"], kind=one["kind"]) for one in projectors]
    with reading(path):
        signal.data = identity.add_proj(pending).apply_proj().data @ signal.data
    named = listing(f"'{projector['desc']}'" for projector in projectors)
    return [f"{path.name}: its stored projectors were applied, as MNE does: {named}."]


def filter_and_resample(path: Path, signal: Signal, preprocess: PreprocessSettings) -> list[str]:
    """Each stretch between boundaries and pauses on its own, so that a jump between them does not ring.
    Returns notes.
    """
    if fault := preprocess.filter_fault(path, signal.sfreq):
        raise RideError(fault)
    low_hz, high_hz, new_hz = preprocess.highpass_hz, preprocess.lowpass_hz, preprocess.resample_hz
    longest_s, notes = max((stop - start for start, stop in _stretches(signal)), default=0) / signal.sfreq, []
    if low_hz and low_hz * longest_s < 1:
        notes.append(
            f"{path.name}: the high-pass of {low_hz:g} Hz was not applied, since it needs unbroken "
            "data of at "
            f"least {1 / low_hz:g} s. Filter the recording before it is cut into epochs."
        )
        low_hz = None
    if low_hz or high_hz:
        signal.filters = _described(signal.sfreq, low_hz, high_hz)
        pad = "edge" if signal.is_epoched else "reflect_limited"  # as in MNE's Epochs and Raw
        for start, stop in _stretches(signal):
            part = signal.data[..., start:stop]
            part[:] = mne.filter.filter_data(part, signal.sfreq, low_hz, high_hz, copy=False, pad=pad)
    if new_hz and new_hz != signal.sfreq:
        _resample(signal, new_hz)
    signal.band_hz = (
        max(signal.band_hz[0], low_hz or 0),
        min(signal.band_hz[1], high_hz or math.inf, signal.sfreq / 2),
    )
    return notes


def _described(sfreq: float, low_hz: float | None, high_hz: float | None) -> list[dict[str, Any]]:
    """Read off the filter that MNE designs."""
    taps = mne.filter.create_filter(None, sfreq, low_hz, high_hz, verbose="error")
    size = 2 ** max(17, math.ceil(math.log2(len(taps))) + 5)
    passed_hz = np.fft.rfftfreq(size, 1 / sfreq)[np.abs(np.fft.rfft(taps, size)) >= 0.5]
    return [
        {
            "kind": kind,
            "edge_hz": edge_hz,
            "half_amplitude_hz": float(f"{half_hz:.3g}"),
            "length_s": round(len(taps) / sfreq, 3),
        }
        for kind, edge_hz, half_hz in (("high", low_hz, passed_hz[0]), ("low", high_hz, passed_hz[-1]))
        if edge_hz
    ]


def _stretches(signal: Signal) -> list[tuple[int, int]]:
    """The first sample of each unbroken stretch, and the one after its last."""
    length, start, stretches = signal.data.shape[-1], 0, []
    breaks = [] if signal.is_epoched else [span for span in signal.spans if span.breaks]
    for span in sorted(breaks, key=lambda span: span.start_s):
        stretches.append((start, min(round(span.start_s * signal.sfreq), length)))
        start = max(start, round(span.stop_s * signal.sfreq))
    return [(start, stop) for start, stop in [*stretches, (start, length)] if start < stop]


def _resample(signal: Signal, new_hz: float) -> None:
    ratio, first, length = new_hz / signal.sfreq, signal.first_sample, signal.data.shape[-1]
    if signal.is_epoched:
        wanted = range(round(first * ratio), math.floor((first + length - 1) * ratio + 1e-9) + 1)
        data = resample(signal.data, first, signal.sfreq, new_hz, wanted)
        signal.first_sample = wanted.start
    else:
        data = np.zeros((len(signal.data), round(length * ratio)))
        for start, stop in _stretches(signal):
            begin, end = (min(math.ceil(edge * ratio - 1e-9), data.shape[1]) for edge in (start, stop))
            part = signal.data[:, start:stop]
            data[:, begin:end] = resample(part, start, signal.sfreq, new_hz, range(begin, end))
    signal.data, signal.sfreq = data, new_hz
