"""The median over trials of the detrended residues, at each sample of a cluster's window.

This is where RIDE spends its time. Sorting doubles is slow, so each residue is first reduced to a 16-bit
key, whose median is found by bisection, many samples at once. Keys only say which trials can hold the
median. Those, as a rule a single one, are then worked out in double precision, so the result is exact.
"""

from typing import Any

import numpy as np

from ride_core.decomposition.ride.fit import MOST_SWEEPS
from ride_core.decomposition.ride.kernel.pointers import at, compiled
from ride_core.decomposition.ride.kernel.quantise import (
    HIGHEST_KEY,
    LOWEST_KEY,
    fill_keys,
    fits_rough,
    key_shift,
)
from ride_core.decomposition.ride.kernel.simd import (
    any_set,
    below,
    filled,
    lane,
    lane_numbers,
    larger,
    load,
    lowest_bit,
    store,
    to_keys,
)
from ride_core.decomposition.ride.kernel.work import LANES, ROWS_AT_ONCE, Work

# A median is first sought this many times its last mean change around its last value. Affects speed only.
BRACKET = 6


@compiled
def find_medians(work: Work, trials: Any, own: int, sweep: int, to_rough: float) -> None:
    """Fill `work.medians`. `to_rough` scales data to the rough copies."""
    first = work.windows[2 * own]
    length = work.windows[2 * own + 1] - first + 1
    if sweep == 0:
        total = 0.0
        for trial in range(work.trials):
            total += abs(_residue(work, trials, own, trial, trial * length // work.trials))
        work.spreads[own] = total / work.trials
    if work.key_rows >= HIGHEST_KEY or not fits_rough(work, length, to_rough):
        for step in range(length):
            work.medians[step] = _median_of_all(work, trials, own, step)
        return
    shift = key_shift(work, own, length, to_rough)
    fill_keys(work, own, first, length, shift, to_rough)
    bits = 16
    if sweep > 0:
        change = work.changes[own * MOST_SWEEPS + sweep - 1] / length * to_rough / (1 << shift)
        while bits > 6 and 1 << (bits - 2) > BRACKET * change:
            bits -= 1

    rank = (work.trials - 1) // 2
    for start in range(0, length, LANES):
        keys, width = at(work.keys, start * work.key_rows), min(LANES, length - start)
        expected = load(at(work.rough_medians, own * work.width + start)) >> filled(np.int32(shift))
        wanted = below(to_keys(lane_numbers()), filled(np.int16(width)))
        middle = _median_key(keys, work.key_rows, rank, expected, bits, wanted)
        lower, count, last = _mark_candidates(work, keys, middle)
        # Nearly always right, and without branches these reads from slow memory overlap.
        for index in range(width):
            work.medians[start + index] = _residue(work, trials, own, lane(last, index), start + index)
        for index in range(width):
            step, key, candidates = start + index, lane(middle, index), lane(count, index)
            if not LOWEST_KEY < key < HIGHEST_KEY - 1:
                work.medians[step] = _median_of_all(work, trials, own, step)
            elif key == 0 and candidates == work.missing[own * work.width + step]:
                work.medians[step] = 0
            elif candidates > 1:
                work.medians[step] = _median_of_candidates(work, trials, own, step, rank - lane(lower, index))


@compiled
def _residue(work: Work, trials: Any, own: int, trial: int, step: int) -> float:
    """The trial less the other clusters and its line, `step` samples into the aligned window."""
    aligned = work.windows[2 * own] + step
    sample = aligned + work.lags[own * work.trials + trial]
    if not 0 <= sample < work.samples:
        return 0.0
    value: float = trials[trial * work.samples + sample]
    shifts = at(work.shifts, (own * work.trials + trial) * (work.clusters - 1))
    for other in range(work.clusters - 1):
        value -= work.padded[shifts[other] + aligned]
    value -= work.offsets[trial] + work.slopes[trial] * step
    return value


@compiled
def _median_key(keys: Any, rows: int, rank: int, expected: Any, bits: int, wanted: Any) -> Any:
    """Search the 2**bits keys around the expected one, or all if a wanted lane's median is not there."""
    if bits < 15:
        top = to_keys(expected + filled(np.int32(1 << (bits - 1))))
        bottom = larger(top, filled(np.int16(LOWEST_KEY + (1 << bits)))) - filled(np.int16(1 << bits))
        found = _bisect(keys, rows, rank, bottom, bits)
        climb = found - bottom
        at_an_end = below(climb, filled(np.int16(1))) + below(filled(np.int16((1 << bits) - 2)), climb)
        if not any_set(at_an_end & wanted):
            return found
    return _bisect(keys, rows, rank, filled(np.int16(LOWEST_KEY)), 16)


@compiled
def _bisect(keys: Any, rows: int, rank: int, found: Any, bits: int) -> Any:
    """Raise `found`, bit by bit, to the highest key with at most `rank` keys below it."""
    for bit in range(bits - 1, -1, -1):
        stride = filled(np.int16(1 << bit))
        pivot, room = found + stride, filled(np.int16(rank + 1))
        for row in range(0, rows * LANES, ROWS_AT_ONCE * LANES):
            for index in range(ROWS_AT_ONCE):
                room += below(load(at(keys, row + index * LANES)), pivot)
        found += stride & below(filled(np.int16(0)), room)
    return found


@compiled
def _mark_candidates(work: Work, keys: Any, middle: Any) -> tuple[Any, Any, Any]:
    """Mark the trials whose keys are `middle` or its neighbours: only they can hold the median.

    Returns the number of trials below them, their own number, and the last of them.
    """
    lowest, beyond = middle - filled(np.int16(1)), middle + filled(np.int16(2))
    lower = count = last = trial = filled(np.int16(0))
    for group in range(0, work.key_rows, 16):
        marks = filled(np.int16(0))
        for row in range(group, min(group + 16, work.key_rows), ROWS_AT_ONCE):
            for index in range(ROWS_AT_ONCE):
                row_keys = load(at(keys, (row + index) * LANES))
                is_lower = below(row_keys, lowest)
                inside = below(row_keys, beyond) - is_lower
                lower -= is_lower
                count -= inside
                marks = marks + marks - inside
                last = larger(last, trial & inside)
                trial += filled(np.int16(1))
        store(at(work.candidates, group // 16 * LANES), marks)
    return lower, count, last


@compiled
def _median_of_candidates(work: Work, trials: Any, own: int, step: int, rank: int) -> Any:
    count = 0
    for group in range(0, work.key_rows, 16):
        marks = work.candidates[group // 16 * LANES + step % LANES] & 0xFFFF
        while marks:
            trial = min(group + 16, work.key_rows) - 1 - lowest_bit(marks)
            work.row[count] = _residue(work, trials, own, trial, step)
            count += 1
            marks &= marks - 1
    return _select(work.row, count, rank)


@compiled
def _median_of_all(work: Work, trials: Any, own: int, step: int) -> Any:
    for trial in range(work.trials):
        work.row[trial] = _residue(work, trials, own, trial, step)
    return _select(work.row, work.trials, (work.trials - 1) // 2)


@compiled
def _select(values: Any, count: int, rank: int) -> Any:
    """The value of a given rank, by Hoare's selection."""
    if count == 2:
        return max(values[0], values[1]) if rank else min(values[0], values[1])
    left, right = 0, count - 1
    while left < right:
        pivot, up, down = values[rank], left, right
        while up <= down:
            while values[up] < pivot:
                up += 1
            while pivot < values[down]:
                down -= 1
            if up <= down:
                values[up], values[down] = values[down], values[up]
                up, down = up + 1, down - 1
        if down < rank:
            left = up
        if rank < up:
            right = down
    return values[rank]
