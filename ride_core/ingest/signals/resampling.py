"""Resample with MNE's FFT method, so that every sample keeps its time.

MNE pads a signal to a power of two and cuts the padding off at the nearest new sample, which shifts and
stretches the signal by up to half a sample each. Here the padding is a whole number of new samples.
"""

import math
from fractions import Fraction
from typing import Any

import mne
import numpy as np

from ride_core.core.signals import Floats

_LONGEST_PERIOD = 2048  # old samples between those that fall on a new one
_TOLERATED_DRIFT = 0.01  # of a new sample, over the whole signal


def resample(data: Floats, first: int, old_hz: float, new_hz: float, wanted: range) -> Floats:
    """The samples `wanted` at the new rate, of data that start at sample `first`. Both count from time 0.

    The data are a stretch of a recording (channels, samples), or epochs (epochs, channels, samples).
    """
    from scipy.fft import next_fast_len

    ratio = max(Fraction(new_hz / old_hz).limit_denominator(_LONGEST_PERIOD), Fraction(1, _LONGEST_PERIOD))
    up, down = ratio.as_integer_ratio()
    if abs(ratio * old_hz / new_hz - 1) * max(-wanted.start, wanted.stop) > _TOLERATED_DRIFT:
        data, first = _interpolated(data, first, old_hz * ratio / new_hz)
    length = data.shape[-1]
    spare = 2 ** math.ceil(math.log2(length + 2 * min(length // 8, 100))) - length
    least = math.ceil(2 / ratio) + 2  # `wanted` may overhang the data by a sample
    before = max(spare // 2, least)
    before += (first - before) % down
    total = down * next_fast_len(math.ceil((before + length + max(spare - spare // 2, least)) / down))
    start = wanted.start - (first - before) // down * up
    # As MNE pads a recording, and epochs.
    style: dict[str, Any] = {"mode": "reflect", "reflect_type": "odd"} if data.ndim == 2 else {"mode": "edge"}
    widths = [(0, 0)] * (data.ndim - 2) + [(before, total - before - length)]
    resampled = np.empty((*data.shape[:-1], len(wanted)))
    for index, part in enumerate(data):
        padded = mne.filter.resample(np.pad(part, widths, **style), up, down, npad=0)
        resampled[index] = padded[..., start : start + len(wanted)]
    return resampled


def _interpolated(data: Floats, first: int, step: float) -> tuple[Floats, int]:
    """At a slightly different rate, with `step` old samples to a new one. For rates such as 499.97 Hz."""
    from scipy.interpolate import make_interp_spline

    old = first + np.arange(data.shape[-1])
    new = np.arange(round(old[0] / step), round(old[-1] / step) + 1)
    moved = np.empty((*data.shape[:-1], len(new)))
    for index, part in enumerate(data):
        moved[index] = make_interp_spline(old, part, k=min(5, len(old) - 1), axis=-1)(new * step)
    return moved, int(new[0])
