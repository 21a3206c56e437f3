"""The memory that the kernel works on, and the call into it."""

import ctypes
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from ride_core.decomposition.kernel.cache import load_kernel
from ride_core.signals import Floats, Ints

MOST_SWEEPS = 100
LANES = 16  # samples handled at once
ROWS_AT_ONCE = 4  # trials counted at once


class Work(NamedTuple):
    """The kernel sees each array as a pointer to its first element. It allocates nothing itself."""

    channels: int
    trials: int
    samples: int
    clusters: int
    last_round: int
    margin: int  # zeros on each side of a padded row, so that a shifted read needs no bounds check
    width: int  # of a padded row
    key_rows: int  # the trials, rounded up to whole steps of ROWS_AT_ONCE
    # Input.
    lags: Ints  # (clusters, trials)
    windows: Ints  # (clusters, 2): first and last sample
    order: Ints  # (clusters,): the sweep order
    tapers: Floats  # (clusters, samples)
    smooth: Floats  # (channels, trials, samples), low-passed
    raw: Floats  # the same, unfiltered; read in the last round only
    # Output.
    waveforms: Floats  # (channels, clusters, samples)
    sweeps: Ints  # (channels,)
    stimulus_locked: Floats  # (channels, clusters, samples); last round only
    amplitudes: Floats  # (channels, clusters, trials); last round only
    # Scratch for the channel in hand.
    padded: Floats  # (clusters, width): the waveforms so far
    running_sums: Floats  # (clusters, samples + 1): of each waveform, from the start of its window
    stretch_sums: Floats  # (clusters, trials, 2): of each trial, over the two stretches that level it
    offsets: Floats  # (trials,): each residue's levelling line, at the start of the window
    slopes: Floats  # (trials,)
    medians: Floats  # (clusters, width): the latest, before tapering, from the start of the window
    changes: Floats  # (clusters, MOST_SWEEPS)
    heights: Floats  # (clusters,): the largest absolute value of each waveform
    spreads: Floats  # (clusters,): the typical size of each cluster's residues
    row: Floats  # (max(width, trials),)
    rough_trials: NDArray[np.float32]  # (trials, samples) between two margins, scaled to at most 1
    rough_padded: NDArray[np.float32]  # (clusters, width), on the same scale
    keys: NDArray[np.int16]  # (tiles of LANES samples, key_rows, LANES)
    shifts: Ints  # (clusters, trials, clusters - 1): where each residue reads the other padded waveforms
    active: Ints  # (clusters,)


# Each field's element type; None for a plain integer.
ELEMENT_TYPES = [
    None if kind is int else np.dtype(get_args(get_args(kind)[1])[0])
    for kind in Work.__annotations__.values()
]


def run_kernel(
    smooth: Floats, raw: Floats | None, lags: Ints, windows: Ints, order: Ints, tapers: Floats
) -> Work:
    """Separate some channels. Given `raw`, also measure amplitudes and release the windows."""
    channels, trials, samples = smooth.shape
    clusters = len(lags)
    margin = 2 * int(np.abs(lags).max()) + LANES
    width = samples + 2 * margin
    key_rows = -(-trials // ROWS_AT_ONCE) * ROWS_AT_ONCE
    work = Work(
        *(channels, trials, samples, clusters, int(raw is not None), margin, width, key_rows),
        *(lags, windows, order, tapers, smooth, smooth if raw is None else raw),
        waveforms=np.empty((channels, clusters, samples)),
        sweeps=np.zeros(channels, np.int64),
        stimulus_locked=np.zeros((channels, clusters, samples)),
        amplitudes=np.zeros((channels, clusters, trials)),
        padded=np.empty((clusters, width)),
        running_sums=np.empty((clusters, samples + 1)),
        stretch_sums=np.empty((clusters, trials, 2)),
        offsets=np.empty(trials),
        slopes=np.empty(trials),
        medians=np.empty((clusters, width)),
        changes=np.empty((clusters, MOST_SWEEPS)),
        heights=np.empty(clusters),
        spreads=np.empty(clusters),
        row=np.empty(max(width, trials)),
        rough_trials=np.zeros(trials * samples + 2 * margin, np.float32),
        rough_padded=np.empty((clusters, width), np.float32),
        keys=_aligned_keys((samples // LANES + 1) * key_rows * LANES),
        shifts=np.empty((clusters, trials, clusters - 1), np.int64),
        active=np.empty(clusters, np.int64),
    )
    words = map(_word, work, ELEMENT_TYPES)
    load_kernel()((ctypes.c_int64 * len(work))(*words))
    return work


def _aligned_keys(size: int) -> NDArray[np.int16]:
    """Starts on a cache line. Rows past the last trial keep the highest key, and so are never counted."""
    memory = np.full(size + 32, np.iinfo(np.int16).max, np.int16)
    return memory[-memory.ctypes.data % 64 // 2 :]


def _word(field: int | np.ndarray, element_type: np.dtype | None) -> int:
    if isinstance(field, int):
        return field
    if field.dtype != element_type or not field.flags.c_contiguous:
        raise TypeError(f"The kernel takes contiguous arrays of {element_type}.")
    return int(field.ctypes.data)
