"""The stretches of a signal that are too disturbed to fit anything to."""

import numpy as np

from ride_core.cleaning.blinks import HALF_BLINK_S
from ride_core.cleaning.traces import widened
from ride_core.core.signals import Bools, Floats

LARGE_UV = 150.0
_LARGEST_BLINK_UV = 1000.0
_WINDOW_S = 0.5


def large_artefacts(scalp: Floats, sfreq: float, limit_uv: float, blinks: Bools | None = None) -> Bools:
    """Marks each half second in which a channel swings by more than the limit, and by twice what is usual.

    `scalp` is (channels, samples) or (epochs, channels, samples). The given blinks are let through.
    """
    length, half = scalp.shape[-1], max(1, round(_WINDOW_S * sfreq / 2))
    starts = np.arange(0, length, half)
    # Against the channels' mean, since some amplifiers store a large signal that every reference removes.
    shared = scalp.mean(axis=-2) if scalp.shape[-2] > 1 else 0
    swings = np.zeros((2, *scalp.shape[:-2], len(starts)))
    for channel in np.moveaxis(scalp, -2, 0):
        swings = np.maximum(swings, [_swings(channel - shared, starts), _swings(channel, starts)])
    large = swings[1] == 0  # the amplifier gave nothing
    excused = np.zeros_like(large)
    if blinks is not None:
        excused = np.logical_or.reduceat(widened(blinks, HALF_BLINK_S * sfreq + half), starts, axis=-1)
    for swing in swings:
        large |= swing > np.maximum(np.where(excused, _LARGEST_BLINK_UV, limit_uv), 2 * np.median(swing))
    large[..., 1:] |= large[..., :-1].copy()
    return np.repeat(large, half, axis=-1)[..., :length]


def _swings(trace: Floats, starts: np.ndarray) -> Floats:
    """Peak to peak over each block and the next, so that no jump hides between two."""
    high, low = (extreme.reduceat(trace, starts, axis=-1) for extreme in (np.maximum, np.minimum))
    following = np.minimum(np.arange(len(starts)) + 1, len(starts) - 1)
    return np.asarray(np.maximum(high, high[..., following]) - np.minimum(low, low[..., following]))
