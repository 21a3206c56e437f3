"""Rough copies of a signal, on which artefacts are sought. NumPy only, since every study looks for blinks."""

import numpy as np

from ride_core.core.signals import Bools, Floats, Ints

_COARSE_HZ = 100


def coarse_step(sfreq: float) -> int:
    """The samples to average into one, for a rate of 100 Hz or a little more."""
    return max(1, int(sfreq // _COARSE_HZ))


def in_blocks(data: Floats | Bools, size: int) -> Floats:
    """A view with the last axis cut into blocks, less the samples left over."""
    blocks = data.shape[-1] // size
    return data[..., : blocks * size].reshape(*data.shape[:-1], blocks, size)  # type: ignore[return-value]


def coarse(data: Floats, step: int) -> Floats:
    return np.asarray(in_blocks(data, step) @ np.full(step, 1 / step))


def moving_mean(data: Floats, width: float) -> Floats:
    """Centred, over about `width` samples, and over fewer at the ends."""
    length, reach = data.shape[-1], int(width // 2)
    sums = np.zeros((*data.shape[:-1], length + 1))
    np.cumsum(data, axis=-1, out=sums[..., 1:])
    starts, stops = (np.clip(np.arange(length) + shift, 0, length) for shift in (-reach, reach + 1))
    return np.asarray((sums[..., stops] - sums[..., starts]) / (stops - starts))


def remove_drift(data: Floats, width: float) -> None:
    """Subtract the mean of the surrounding samples, in place: a high-pass that also suits short epochs."""
    for row in data:
        row -= moving_mean(row, width)


def widened(marks: Bools, reach: float) -> Bools:
    """Also the samples within `reach` of a marked one."""
    return moving_mean(marks.astype(float), 2 * reach + 1) > 0


def stretches(marks: Bools) -> Ints:
    """The first sample of each marked stretch and the one after its last, as (stretches, 2)."""
    return np.flatnonzero(np.diff(marks, prepend=False, append=False)).reshape(-1, 2)
