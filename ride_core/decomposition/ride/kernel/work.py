"""The memory that the kernel works on, and the call into it."""

import ctypes
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from ride_core.core.signals import Floats, Ints
from ride_core.decomposition.ride.fit import MOST_SWEEPS
from ride_core.decomposition.ride.kernel.loading import load_kernel

LANES = 16  # samples handled at once
ROWS_AT_ONCE = 4  # trials counted at once


class Separation(NamedTuple):
    """What the kernel writes. The last two are filled in the last round only."""

    waveforms: Floats  # (channels, clusters, samples)
    sweeps: Ints  # (channels,)
    stimulus_locked: Floats  # (channels, clusters, samples)
    amplitudes: Floats  # (channels, clusters, trials)


class Work(NamedTuple):
    """The kernel sees each array as a pointer to its first element. It allocates nothing itself."""

    first_channel: int
    stop_channel: int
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
    raw: Floats  # (trials, channels, samples), unfiltered
    # Output, as in Separation.
    waveforms: Floats
    sweeps: Ints
    stimulus_locked: Floats
    amplitudes: Floats
    # Scratch for the channel in hand.
    padded: Floats  # (clusters, width): the waveforms so far
    running_sums: Floats  # (clusters, samples + 1): of each waveform, from the start of its window
    stretch_sums: Floats  # (clusters, trials, 2): of each trial, over the two stretches that level it
    offsets: Floats  # (trials,): each residue's levelling line, at the start of the window
    slopes: Floats  # (trials,)
    medians: Floats  # (samples,): of the cluster in hand, from the start of its window
    changes: Floats  # (clusters, MOST_SWEEPS)
    heights: Floats  # (clusters,): the largest absolute value of each waveform
    spreads: Floats  # (clusters,): the typical size of each cluster's residues
    row: Floats  # (max(width, trials),)
    rough_trials: NDArray[np.int32]  # (trials, samples) between two margins, in fixed point
    rough_padded: NDArray[np.int32]  # (clusters, width), on the same scale
    rough_medians: NDArray[np.int32]  # (clusters, width): the latest, from the start of the window
    rough_lines: NDArray[np.int32]  # (2, trials): offsets and slopes, on the same scale
    missing: NDArray[np.int16]  # (clusters, width): how many trials lie outside the epoch at each step
    keys: NDArray[np.int16]  # (tiles of LANES samples, key_rows, LANES)
    candidates: NDArray[np.int16]  # (groups of 16 trials, LANES): a bit for each trial
    shifts: Ints  # (clusters, trials, clusters - 1): where each residue reads the other padded waveforms
    active: Ints  # (clusters,)


def _element_type(annotation: Any) -> np.dtype | None:
    """An array's element type, which NumPy's versions nest to different depths; None for a plain integer."""
    while get_args(annotation):
        annotation = get_args(annotation)[-1]
    return None if annotation is int else np.dtype(annotation)


ELEMENT_TYPES = [_element_type(annotation) for annotation in Work.__annotations__.values()]


def run_kernel(
    block: slice,
    smooth: Floats,
    raw: Floats,
    lags: Ints,
    windows: Ints,
    order: Ints,
    tapers: Floats,
    last_round: bool,
    out: Separation,
) -> None:
    """Separate a block of channels. In the last round, also measure amplitudes and release the windows."""
    channels, trials, samples = smooth.shape
    clusters = len(lags)
    margin = 2 * int(np.abs(lags).max()) + LANES
    width = samples + 2 * margin
    key_rows = -(-trials // ROWS_AT_ONCE) * ROWS_AT_ONCE
    work = Work(
        first_channel=block.start,
        stop_channel=block.stop,
        channels=channels,
        trials=trials,
        samples=samples,
        clusters=clusters,
        last_round=int(last_round),
        margin=margin,
        width=width,
        key_rows=key_rows,
        lags=lags,
        windows=windows,
        order=order,
        tapers=tapers,
        smooth=smooth,
        raw=raw,
        **out._asdict(),
        padded=np.empty((clusters, width)),
        running_sums=np.empty((clusters, samples + 1)),
        stretch_sums=np.empty((clusters, trials, 2)),
        offsets=np.empty(trials),
        slopes=np.empty(trials),
        medians=np.empty(samples),
        changes=np.empty((clusters, MOST_SWEEPS)),
        heights=np.empty(clusters),
        spreads=np.empty(clusters),
        row=np.empty(max(width, trials)),
        rough_trials=np.zeros(trials * samples + 2 * margin, np.int32),
        rough_padded=np.empty((clusters, width), np.int32),
        rough_medians=np.empty((clusters, width), np.int32),
        rough_lines=np.empty((2, trials), np.int32),
        missing=np.zeros((clusters, width), np.int16),
        keys=_aligned_keys((samples // LANES + 1) * key_rows * LANES),
        candidates=np.empty((key_rows // 16 + 1, LANES), np.int16),
        shifts=np.empty((clusters, trials, clusters - 1), np.int64),
        active=np.empty(clusters, np.int64),
    )
    words = map(_word, work, ELEMENT_TYPES)
    result, exception = ctypes.c_void_p(), ctypes.c_void_p()
    kernel = load_kernel()
    assert kernel, "only the plain version can run"
    kernel(ctypes.byref(result), ctypes.byref(exception), (ctypes.c_int64 * len(work))(*words))
    if exception:
        raise RuntimeError("RIDE's kernel failed. This is a fault of ride-bids; please report it.")


def _aligned_keys(size: int) -> NDArray[np.int16]:
    """Starts on a cache line. Rows past the last trial keep the highest key, and so are never counted."""
    memory = np.full(size + 32, np.iinfo(np.int16).max, np.int16)
    return memory[-memory.ctypes.data % 64 // 2 :]


def _word(field: Any, element_type: np.dtype | None) -> int:
    if isinstance(field, int):
        return field
    if field.dtype != element_type or not field.flags.c_contiguous:
        raise TypeError(f"The kernel takes contiguous arrays of {element_type}.")
    return int(field.ctypes.data)
