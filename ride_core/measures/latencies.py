"""Latencies in a window, interpolated between samples."""

import numpy as np

from ride_core.core.signals import Bools, Floats, Ints
from ride_core.measures.amplitudes import FLAT_UV, SIGNS, cumulative_area, local_peak, sample_at


def peak_latency(traces: Floats, times_ms: Floats, window: slice, polarity: str) -> Floats:
    """The top of the parabola through the local peak and its two neighbours."""
    upright = SIGNS[polarity] * traces[..., window]
    index = local_peak(SIGNS[polarity] * traces, times_ms, window)
    before, top, after = (sample_at(upright, index + step) for step in (-1, 0, 1))
    offset = _ratio(after - before, 2 * (2 * top - before - after), index > 0)
    return _in_ms(index + offset, times_ms, window)


def area_latency(traces: Floats, times_ms: Floats, window: slice, polarity: str, fraction: float) -> Floats:
    area = cumulative_area(SIGNS[polarity] * traces[..., window], times_ms[window])
    level = fraction * area[..., -1]
    index = (area < level[..., None]).sum(axis=-1) - 1
    return _in_ms(_crossing(area, index, level, level > 0), times_ms, window)


def onset_latency(traces: Floats, times_ms: Floats, window: slice, polarity: str, fraction: float) -> Floats:
    """The search runs back from the peak, so that earlier noise cannot pass for the onset."""
    upright = SIGNS[polarity] * traces[..., window]
    peak, samples = local_peak(SIGNS[polarity] * traces, times_ms, window), np.arange(upright.shape[-1])
    level = fraction * sample_at(upright, peak)
    index = np.where((upright <= level[..., None]) & (samples < peak[..., None]), samples, -1).max(axis=-1)
    return _in_ms(_crossing(upright, index, level, (index >= 0) & (level > FLAT_UV)), times_ms, window)


def _crossing(rising: Floats, index: Ints, level: Floats, exists: Bools) -> Floats:
    """Where the line from sample `index` to the next reaches the level, in samples."""
    low, high = sample_at(rising, index), sample_at(rising, index + 1)
    return np.asarray(index + _ratio(level - low, high - low, exists))


def _ratio(numerator: Floats, denominator: Floats, exists: Bools) -> Floats:
    return np.asarray(numerator / np.where(exists, denominator, np.nan))


def _in_ms(samples: Floats, times_ms: Floats, window: slice) -> Floats:
    return np.asarray(times_ms[window][0] + samples * (times_ms[1] - times_ms[0]))
