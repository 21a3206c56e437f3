"""Resample by a polyphase filter, so that every sample keeps its time.

An FFT would spread one huge artefact, such as a cap that is taken off, over the whole recording.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from ride_core.core.signals import Floats

_LONGEST_PERIOD = 2048  # old samples between those that fall on a new one
_TOLERATED_DRIFT = 0.01  # of a new sample, over the whole signal
# The filter is flat to 0.42 of the lower rate, and takes 118 dB off what lies above 0.58 of it.
_CROSSINGS, _KAISER_BETA = 24, 12


def resample(data: Floats, first: int, old_hz: float, new_hz: float, wanted: range) -> Floats:
    """The samples `wanted` at the new rate, of data that start at sample `first`. Both count from time 0.

    The data are a stretch of a recording (channels, samples), or epochs (epochs, channels, samples).
    """
    from scipy.signal import firwin, resample_poly

    ratio = max(Fraction(new_hz / old_hz).limit_denominator(_LONGEST_PERIOD), Fraction(1, _LONGEST_PERIOD))
    up, down = ratio.as_integer_ratio()
    if abs(ratio * old_hz / new_hz - 1) * max(-wanted.start, wanted.stop) > _TOLERATED_DRIFT:
        data, first = _interpolated(data, first, old_hz * ratio / new_hz)
    widest = max(up, down)
    taps = firwin(2 * _CROSSINGS * widest + 1, 1 / widest, window=("kaiser", _KAISER_BETA))
    # Each phase must pass an offset alike, or an amplifier's tens of mV would leave a ripple.
    for phase in range(up):
        taps[phase::up] /= taps[phase::up].sum() * up
    reach = math.ceil((_CROSSINGS + 2) * widest / up)  # `wanted` may overhang the data by a sample
    before = reach + (first - reach) % down
    start = wanted.start - (first - before) // down * up
    # As MNE pads a recording, and epochs.
    style: dict[str, Any] = {"mode": "reflect", "reflect_type": "odd"} if data.ndim == 2 else {"mode": "edge"}
    widths = [(0, 0)] * (data.ndim - 2) + [(before, reach)]
    resampled = np.empty((*data.shape[:-1], len(wanted)))
    for index, part in enumerate(data):
        padded = resample_poly(np.pad(part, widths, **style), up, down, axis=-1, window=taps)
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
