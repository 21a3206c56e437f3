"""Amplitudes in a window."""

import numpy as np

from ride_core.core.signals import Floats, Ints

SIGNS = {"positive": 1, "negative": -1}
# Rounding leaves ripples of this size on a component outside its own window.
FLAT_UV = 1e-9
NEIGHBOURHOOD_MS = 20  # a period of the mains, so that no ripple on a slope is a peak


def mean_amplitude(traces: Floats, times_ms: Floats, window: slice) -> Floats:
    return np.asarray(traces[..., window].mean(axis=-1))


def peak_amplitude(traces: Floats, times_ms: Floats, window: slice, polarity: str) -> Floats:
    index = local_peak(SIGNS[polarity] * traces, times_ms, window)
    return np.where(index > 0, sample_at(traces[..., window], index), np.nan)


def signed_area(traces: Floats, times_ms: Floats, window: slice, polarity: str) -> Floats:
    """It keeps its sign, as an amplitude does. With nothing of that sign it is 0, as in ERPLAB."""
    area = cumulative_area(SIGNS[polarity] * traces[..., window], times_ms[window])[..., -1]
    return np.asarray(SIGNS[polarity] * area + 0.0)


def local_peak(traces: Floats, times_ms: Floats, window: slice) -> Ints:
    """The window's highest sample that is reached by a rise, is left by a fall, and tops its neighbourhood.

    Its index in the window, or 0 where there is none. The neighbourhood reaches past the window.
    """
    from scipy.ndimage import maximum_filter1d

    reach, upright = int(NEIGHBOURHOOD_MS / (times_ms[1] - times_ms[0]) + 1e-6), traces[..., window]
    highest = maximum_filter1d(np.nan_to_num(traces), 2 * reach + 1, axis=-1, mode="nearest")[..., window]
    steps = np.diff(upright, axis=-1, append=upright[..., -1:])
    slopes = np.where(np.abs(steps) > FLAT_UV, np.sign(steps), 0)
    # A level stretch is a peak only if a fall follows it.
    last = slopes.shape[-1] - 1
    sloping = np.where(slopes != 0, np.arange(last + 1), last)
    next_slopes = np.take_along_axis(slopes, np.minimum.accumulate(sloping[..., ::-1], -1)[..., ::-1], -1)
    is_peak = (np.roll(slopes, 1, axis=-1) > 0) & (next_slopes < 0) & (upright >= highest - FLAT_UV)
    return np.asarray(np.where(is_peak, upright, -np.inf).argmax(axis=-1))


def cumulative_area(upright: Floats, times_ms: Floats) -> Floats:
    """The area above zero up to each sample, by the trapezoid rule."""
    above = np.where(upright <= FLAT_UV, 0, upright)
    strips = (above[..., 1:] + above[..., :-1]) / 2 * np.diff(times_ms)
    return np.concatenate([np.zeros_like(above[..., :1]), strips.cumsum(axis=-1)], axis=-1)


def sample_at(traces: Floats, index: Ints) -> Floats:
    inside = np.clip(index, 0, traces.shape[-1] - 1)
    return np.asarray(np.take_along_axis(traces, np.asarray(inside)[..., None], axis=-1)[..., 0])
