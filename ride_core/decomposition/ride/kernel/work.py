"""The memory that the kernel works on, and the call into it."""

import ctypes
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from ride_core.core.signals import Floats, Ints
from ride_core.decomposition.ride.fit import MOST_SWEEPS
from ride_core.decomposition.ride.kernel.loading import load_kernel

LANES = 16  # samples handled at once: a tile
PAIR = 2 * LANES  # samples whose keys are made together
CHUNK = 4 * LANES  # samples whose candidates are worked out together, a bit for each in one word
ROWS_AT_ONCE = 4  # trials counted at once
# The entries of `Work.reads`, which go on with one for each other cluster.
SERIES, INSIDE_FROM, INSIDE_TO, OTHERS = range(4)

Shorts = NDArray[np.int16]


class SmoothTrials(NamedTuple):
    """Low-passed trials. The kernel fills in the last three when it first meets a channel."""

    smooth: Floats  # (channels, pool, samples)
    rough: Shorts  # the same in fixed point, between margins of ROUGH_MARGIN epochs
    scales: Floats  # (channels,): from smooth to rough; 0 until it is known, and for a flat channel
    in_range: NDArray[np.int8]  # (channels, pool): whether a trial fits the fixed point


ROUGH_MARGIN = 2


def room_for_smooth_trials(channels: int, pool: int, samples: int) -> SmoothTrials:
    rough = np.zeros((channels * pool + 2 * ROUGH_MARGIN) * samples + PAIR, np.int16)
    in_range = np.empty((channels, pool), np.int8)
    return SmoothTrials(np.empty((channels, pool, samples)), rough, np.zeros(channels), in_range)


class Separation(NamedTuple):
    """What the kernel writes. The last two are filled in the last round only."""

    waveforms: Floats  # (channels, clusters, samples)
    sweeps: Ints  # (channels,)
    stimulus_locked: Floats  # (channels, clusters, samples)
    amplitudes: Floats  # (channels, clusters, trials)


class Work(NamedTuple):
    """The kernel sees each array as a pointer to its first element. It allocates nothing itself."""

    wanted: int  # how many channels `picks` lists
    channels: int
    pool: int  # how many smooth trials there are, of which `rows` lists those to separate
    trials: int
    samples: int
    clusters: int
    last_round: int
    margin: int  # zeros on each side of a padded row, so that a shifted read needs no bounds check
    width: int  # of a padded row
    key_rows: int  # the trials, rounded up to whole steps of ROWS_AT_ONCE
    read_size: int  # of an entry of `reads`
    # Input.
    picks: Ints
    rows: Ints  # (trials,)
    lags: Ints  # (clusters, trials)
    windows: Ints  # (clusters, 2): first and last sample
    order: Ints  # (clusters,): the sweep order
    tapers: Floats  # (clusters, samples + LANES), from the start of each window
    raw: Floats  # (trials, channels, samples), unfiltered
    # As in SmoothTrials.
    smooth: Floats
    rough: Shorts
    scales: Floats
    in_range: NDArray[np.int8]
    # Output, as in Separation.
    waveforms: Floats
    sweeps: Ints
    stimulus_locked: Floats
    amplitudes: Floats
    # What follows from the lags, for all channels. A step counts samples from the start of a window.
    reads: Ints  # (clusters, trials, read_size): where step 0 is, and which steps lie inside the epoch
    stretch_reads: Ints  # (clusters, clusters, trials, 4): the running sums that enter each line
    missing: Shorts  # (clusters, width): how many trials lie outside the epoch at each step
    ramps: Shorts  # (clusters, width): rises over the window, from the lowest key to the highest
    # Scratch for the channel in hand.
    padded: Floats  # (clusters + 1, width): the waveforms so far, and a row of zeros
    rough_padded: Shorts  # (clusters + 1, width): the same in fixed point
    running_sums: Floats  # (clusters, width): of each waveform, from the start of its window
    stretch_sums: Floats  # (clusters, 2, trials): of each trial, over the two stretches that level it
    offsets: Floats  # (trials,): each residue's levelling line, at step 0
    slopes: Floats  # (trials,)
    rough_lines: Shorts  # (2, trials): its centre and its rise in fixed point
    line_lanes: Shorts  # (trials, 2, LANES): the same, in every lane
    fits: Shorts  # (trials,): whether fixed point can hold the residue
    medians: Floats  # (width,): of the cluster in hand, by step
    median_keys: Shorts  # (clusters, width): the latest, by step
    changes: Floats  # (clusters, MOST_SWEEPS)
    heights: Floats  # (clusters,): the largest absolute value of each waveform
    row: Floats  # (max(width, pool),)
    sizes: Floats  # (pool,): the largest absolute value of each trial
    aligned: Shorts  # (clusters, pairs of tiles, trials, PAIR): the rough trials in each window
    keys: Shorts  # (tiles of LANES steps in a chunk, key_rows, LANES)
    candidates: Shorts  # (groups of 16 trials, CHUNK): a bit for each trial
    shortlist: Shorts  # (4, CHUNK): the candidates' number, first and last, and the median's rank
    active: Ints  # (clusters,)


def _element_type(annotation: Any) -> np.dtype | None:
    """An array's element type, which NumPy's versions nest to different depths; None for a plain integer."""
    while get_args(annotation):
        annotation = get_args(annotation)[-1]
    return None if annotation is int else np.dtype(annotation)


ELEMENT_TYPES = [_element_type(annotation) for annotation in Work.__annotations__.values()]


def run_kernel(
    picks: Ints,
    smooth: SmoothTrials,
    rows: Ints,
    raw: Floats,
    lags: Ints,
    windows: Ints,
    order: Ints,
    tapers: Floats,
    last_round: bool,
    out: Separation,
) -> None:
    """Separate some channels. In the last round, also measure amplitudes and release the windows."""
    channels, pool, samples = smooth.smooth.shape
    clusters, trials = lags.shape
    margin = 2 * int(np.abs(lags).max()) + PAIR
    width = samples + 2 * margin
    key_rows = -(-trials // ROWS_AT_ONCE) * ROWS_AT_ONCE
    # Each residue reads at least two other waveforms, if need be the zeros: that spares the loops a case.
    read_size = OTHERS + max(2, clusters - 1)
    keys = _on_a_cache_line(key_rows * CHUNK)
    keys[:] = 2**15 - 1  # rows past the last trial keep the highest key, and so are never counted
    sizes = (len(picks), channels, pool, trials, samples, clusters, int(last_round))
    given = (*sizes, margin, width, key_rows, read_size, picks, rows, lags, windows, order, tapers, raw)
    work = Work(
        *(*given, *smooth, *out),
        reads=np.empty((clusters, trials, read_size), np.int64),
        stretch_reads=np.empty((clusters, clusters, trials, 4), np.int64),
        missing=np.zeros((clusters, width), np.int16),
        ramps=np.zeros((clusters, width), np.int16),
        padded=np.empty((clusters + 1, width)),
        rough_padded=np.zeros((clusters + 1, width), np.int16),
        running_sums=np.empty((clusters, width)),
        stretch_sums=np.empty((clusters, 2, trials)),
        offsets=np.empty(trials),
        slopes=np.empty(trials),
        rough_lines=np.empty((2, trials), np.int16),
        line_lanes=_on_a_cache_line(trials * 2 * LANES),
        fits=np.empty(trials, np.int16),
        medians=np.zeros(width),
        median_keys=np.zeros((clusters, width), np.int16),
        changes=np.empty((clusters, MOST_SWEEPS)),
        heights=np.empty(clusters),
        row=np.empty(max(width, pool)),
        sizes=np.empty(pool),
        aligned=_on_a_cache_line(clusters * (samples + PAIR) * trials),
        keys=keys,
        candidates=np.empty((key_rows // 16 + 1, CHUNK), np.int16),
        shortlist=np.empty((4, CHUNK), np.int16),
        active=np.empty(clusters, np.int64),
    )
    words = map(_word, work, ELEMENT_TYPES)
    result, exception = ctypes.c_void_p(), ctypes.c_void_p()
    kernel = load_kernel()
    assert kernel, "only the plain version can run"
    kernel(ctypes.byref(result), ctypes.byref(exception), (ctypes.c_int64 * len(work))(*words))
    if exception:
        raise RuntimeError("RIDE's kernel failed. This is a fault of ride-bids; please report it.")


def _on_a_cache_line(size: int) -> Shorts:
    memory = np.empty(size + 32, np.int16)
    return memory[-memory.ctypes.data % 64 // 2 :]


def _word(field: Any, element_type: np.dtype | None) -> int:
    if isinstance(field, int):
        return field
    if field.dtype != element_type or not field.flags.c_contiguous:
        raise TypeError(f"The kernel takes contiguous arrays of {element_type}.")
    return int(field.ctypes.data)
