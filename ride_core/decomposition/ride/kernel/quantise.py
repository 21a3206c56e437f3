"""Residues as 16-bit keys: their values in fixed point, within a known rounding error."""

from typing import Any

import numpy as np

from ride_core.decomposition.ride.kernel.pointers import at, compiled
from ride_core.decomposition.ride.kernel.residues import reads_of, residue, select, window_length
from ride_core.decomposition.ride.kernel.simd import (
    below,
    clamped_difference,
    high_product,
    largest_size,
    load,
    shorts,
    store,
)
from ride_core.decomposition.ride.kernel.work import (
    INSIDE_FROM,
    INSIDE_TO,
    LANES,
    OTHERS,
    PAIR,
    ROUGH_MARGIN,
    SERIES,
    Work,
)

LOWEST_KEY, HIGHEST_KEY = -(2**15), 2**15 - 1
OUTSIDE = LOWEST_KEY  # no trial that fits has this value
# The keys span the largest trial with room to spare, within these multiples of the typical trial's size.
# A trial beyond that is worked out in double precision, so these affect speed only.
SPARE, NARROWEST_SPAN, WIDEST_SPAN = 1.2, 2.0, 8.0


@compiled
def rough(scaled: float) -> Any:
    """The nearest key."""
    return np.int16(np.int32(min(max(scaled, LOWEST_KEY), HIGHEST_KEY) + (0.5 - LOWEST_KEY)) + LOWEST_KEY)


@compiled
def key_reach(work: Work) -> Any:
    """Two residues whose keys differ by more than this are in the order of their keys.

    A key is off by half a unit for the trial, for each other cluster, for the line's centre and for the
    product that gives its slope, and by a quarter for each factor of that product.
    """
    return work.clusters + 3


@compiled
def rough_trials(work: Work, channel: int) -> Any:
    return at(work.rough, (channel * work.pool + ROUGH_MARGIN) * work.samples)


@compiled
def quantise_channel(work: Work, trials: Any, channel: int) -> None:
    for row in range(work.pool):
        work.row[row] = work.sizes[row] = largest_size(at(trials, row * work.samples), work.samples)
    largest = largest_size(work.sizes, work.pool)
    if largest < 1e-300:
        return
    typical = max(select(work.row, work.pool, work.pool // 2), 1e-6 * largest)
    scale = HIGHEST_KEY / min(max(SPARE * largest, NARROWEST_SPAN * typical), WIDEST_SPAN * typical)
    for row in range(work.pool):
        work.in_range[channel * work.pool + row] = work.sizes[row] * scale < HIGHEST_KEY
    keys = rough_trials(work, channel)
    for index in range(work.pool * work.samples):
        keys[index] = rough(trials[index] * scale)
    work.scales[channel] = scale


@compiled
def note_ramp(work: Work, own: int) -> None:
    length = window_length(work, own)
    for step in range(length):
        work.ramps[own * work.width + step] = rough((step - (length - 1) / 2) / length * 2**16)


@compiled
def _aligned_pair(work: Work, own: int, start: int) -> Any:
    return at(work.aligned, (own * (work.samples // PAIR + 1) * PAIR + start) * work.trials)


@compiled
def align_trials(work: Work, channel: int, own: int) -> None:
    """Copy the rough trials in the order in which every sweep reads them, with OUTSIDE beyond the epoch."""
    length, stride = window_length(work, own), work.trials * PAIR
    for trial in range(work.trials):
        reads, target = reads_of(work, own, trial), at(_aligned_pair(work, own, 0), trial * PAIR)
        series = at(rough_trials(work, channel), reads[SERIES])
        for start in range(0, length, PAIR):
            store(at(target, start * work.trials), load(at(series, start)))
            store(at(target, start * work.trials + LANES), load(at(series, start + LANES)))
        for step in range(reads[INSIDE_FROM]):
            target[step // PAIR * stride + step % PAIR] = OUTSIDE
        for step in range(reads[INSIDE_TO], length):
            target[step // PAIR * stride + step % PAIR] = OUTSIDE


@compiled
def fill_keys(work: Work, trials: Any, channel: int, own: int, start: int, keys: Any, all_fit: bool) -> None:
    """The key of every trial at each step of the pair of tiles that begins at `start`."""
    ramp, waveforms = at(work.ramps, own * work.width + start), at(work.rough_padded, start)
    ramps, aligned = (load(ramp), load(at(ramp, LANES))), _aligned_pair(work, own, start)
    # The usual numbers of clusters get a loop of their own, with nothing to decide in it.
    if work.clusters <= 3:
        for trial in range(work.trials):
            reads = reads_of(work, own, trial)
            one, another = at(waveforms, reads[OTHERS]), at(waveforms, reads[OTHERS + 1])
            others = load(one) + load(another), load(at(one, LANES)) + load(at(another, LANES))
            _store_keys(work, keys, aligned, trial, others, ramps)
    else:
        for trial in range(work.trials):
            reads, others = reads_of(work, own, trial), (shorts(0), shorts(0))
            for other in range(OTHERS, work.read_size):
                one = at(waveforms, reads[other])
                others = others[0] + load(one), others[1] + load(at(one, LANES))
            _store_keys(work, keys, aligned, trial, others, ramps)
    for trial in range(0 if all_fit else work.trials):
        for step in range(0 if work.fits[trial] else PAIR):
            key = rough(residue(work, trials, own, trial, start + step) * work.scales[channel])
            keys[(step // LANES * work.key_rows + trial) * LANES + step % LANES] = key


@compiled
def _store_keys(work: Work, keys: Any, aligned: Any, trial: int, others: Any, ramps: Any) -> None:
    line = at(work.line_lanes, trial * PAIR)
    centre, rise = load(line), load(at(line, LANES))
    for half in range(2):
        values = load(at(aligned, trial * PAIR + half * LANES))
        found = clamped_difference(values, others[half] + centre + high_product(rise, ramps[half]))
        store(at(keys, (half * work.key_rows + trial) * LANES), found & below(shorts(OUTSIDE), values))


@compiled
def quantise_lines(work: Work, channel: int, own: int) -> bool:
    """Returns whether all trials fit: neither they, nor their lines with the other clusters, overflow."""
    length, scale, room = window_length(work, own), work.scales[channel], float(HIGHEST_KEY - key_reach(work))
    for other in range(work.clusters):
        room -= (other != own) * work.heights[other] * scale
    fits, all_fit = work.fits, 1
    for trial in range(work.trials):
        centre = (work.offsets[trial] + work.slopes[trial] * ((length - 1) / 2)) * scale
        rise = work.slopes[trial] * (length * scale)
        work.rough_lines[trial] = rough(centre + 0.5)  # the product with the ramp is rounded down
        work.rough_lines[work.trials + trial] = rough(rise)
        fits[trial] = (abs(centre) + abs(rise) / 2 < room) & (abs(rise) < HIGHEST_KEY)
    for trial in range(work.trials):
        fits[trial] &= work.in_range[channel * work.pool + work.rows[trial]]
        all_fit &= fits[trial]
        for part in range(2):
            value = work.rough_lines[part * work.trials + trial]
            store(at(work.line_lanes, (2 * trial + part) * LANES), shorts(value))
    return bool(all_fit)
