"""The median over trials of the levelled residues, at each sample of a cluster's window.

This is where RIDE spends its time. Sorting doubles is slow, so each residue is first reduced to a 16-bit
key, whose median is found by bisection, many samples at once. Keys only say which trials can hold the
median. Those, as a rule a single one, are then worked out in double precision, so the result is exact.
"""

from typing import Any

import numpy as np

from ride_core.decomposition.kernel.lanes import (
    at,
    below,
    filled,
    inlined,
    lane,
    lane_numbers,
    larger,
    load,
    store,
    to_keys,
)
from ride_core.decomposition.kernel.work import LANES, ROWS_AT_ONCE, Work

LOWEST_KEY, HIGHEST_KEY = -(2**15), 2**15 - 1
# The keys span this many times the typical residue. This affects speed only.
KEY_SPAN = 8


@inlined
def find_medians(work: Work, trials: Any, own: int, sweep: int, unit: float) -> None:
    """Fill the cluster's row of `work.medians`. `unit` is the size of 1 in the rough copies."""
    first = work.windows[2 * own]
    length = work.windows[2 * own + 1] - first + 1
    if sweep == 0:
        total = 0.0
        for trial in range(work.trials):
            total += abs(_residue(work, trials, own, trial, trial * length // work.trials))
        work.spreads[own] = total / work.trials
    scale = _key_scale(work, own, length, unit)
    _fill_keys(work, own, first, length, scale, unit)

    rank = (work.trials - 1) // 2
    medians = at(work.medians, own * work.width)
    countable = work.trials <= HIGHEST_KEY
    for start in range(0, length, LANES):
        keys = at(work.keys, start * work.key_rows)
        middle = _median_key(keys, work.key_rows, rank)
        # A key is off by less than half a step before it is cut, so two keys in the wrong order are
        # neighbours. At the ends of the range the candidates are left to the slow route.
        lowest, beyond = middle - filled(np.int16(1)), middle + filled(np.int16(2))
        lower, count, last, total_index = _candidates(keys, work.key_rows, lowest, beyond)
        for step in range(min(LANES, length - start)):
            key, candidates = lane(middle, step), lane(count, step)
            if countable and LOWEST_KEY < key < HIGHEST_KEY - 1 and candidates <= 2:
                value = _residue(work, trials, own, lane(last, step), start + step)
                if candidates == 2:
                    trial = lane(total_index - last, step)
                    other = _residue(work, trials, own, trial, start + step)
                    value = min(value, other) if lane(lower, step) == rank else max(value, other)
            else:
                low, high = (key - 1, key + 1) if countable else (LOWEST_KEY, HIGHEST_KEY)
                value = _median_of_many(work, trials, own, start + step, at(keys, step), low, high)
            medians[start + step] = value


@inlined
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


@inlined
def _key_scale(work: Work, own: int, length: int, unit: float) -> float:
    """Keys per unit of the data: fine enough to tell trials apart, but far coarser than the rounding."""
    largest = 0.0
    for trial in range(work.trials):
        largest = max(largest, abs(work.offsets[trial]) + abs(work.slopes[trial]) * (length + LANES))
    largest += unit
    for cluster in range(work.clusters):
        largest += work.heights[cluster]
    # Making a key takes under clusters + 8 roundings, each of at most 2**-24 of `largest`.
    finest_step = largest * (work.clusters + 8) * 2.0**-22
    span = max(KEY_SPAN * work.spreads[own], 2 * work.heights[own])
    return 1.0 / max(span / HIGHEST_KEY, finest_step)


@inlined
def _fill_keys(work: Work, own: int, first: int, length: int, scale: float, unit: float) -> None:
    """`_residue` for every trial and sample, in single precision, scaled and cut to 16 bits."""
    to_key = filled(np.float32(scale * unit))
    for trial in range(work.trials):
        begin = first + work.lags[own * work.trials + trial]
        rough = at(work.rough_trials, work.margin + trial * work.samples + begin)
        shifts = at(work.shifts, (own * work.trials + trial) * (work.clusters - 1))
        offset = filled(np.float32(work.offsets[trial] * scale))
        slope = filled(np.float32(work.slopes[trial] * scale))
        keys = at(work.keys, trial * LANES)
        steps = lane_numbers()
        for start in range(0, length, LANES):
            values = load(at(rough, start))
            for other in range(work.clusters - 1):
                values -= load(at(work.rough_padded, shifts[other] + first + start))
            store(at(keys, start * work.key_rows), to_keys(values * to_key - (offset + slope * steps)))
            steps += filled(np.float32(LANES))
        # Samples from outside the epoch count as zero.
        for step in range(min(-begin, length)):
            keys[(step - step % LANES) * work.key_rows + step % LANES] = 0
        for step in range(max(work.samples - begin, 0), length):
            keys[(step - step % LANES) * work.key_rows + step % LANES] = 0


@inlined
def _median_key(keys: Any, rows: int, rank: int) -> Any:
    """The highest key with at most `rank` keys below it, found bit by bit."""
    found = filled(np.int16(LOWEST_KEY))
    for bit in range(15, -1, -1):
        stride = filled(np.int16(1 << bit))
        pivot, room = found + stride, filled(np.int16(rank + 1))
        for row in range(0, rows * LANES, ROWS_AT_ONCE * LANES):
            for index in range(ROWS_AT_ONCE):
                room += below(load(at(keys, row + index * LANES)), pivot)
        found += stride & below(filled(np.int16(0)), room)
    return found


@inlined
def _candidates(keys: Any, rows: int, lowest: Any, beyond: Any) -> tuple[Any, Any, Any, Any]:
    """How many keys lie below a range and how many in it; of the latter, the last row and the rows' sum."""
    lower = count = last = total = row_number = filled(np.int16(0))
    for row in range(rows):
        row_keys = load(at(keys, row * LANES))
        is_lower = below(row_keys, lowest)
        inside = below(row_keys, beyond) - is_lower
        lower -= is_lower
        count -= inside
        last = larger(last, row_number & inside)
        total += row_number & inside
        row_number += filled(np.int16(1))
    return lower, count, last, total


@inlined
def _median_of_many(work: Work, trials: Any, own: int, step: int, keys: Any, low: int, high: int) -> float:
    """Select among all trials whose keys lie from `low` to `high`."""
    values, count, rank = work.row, 0, (work.trials - 1) // 2
    for trial in range(work.trials):
        key = keys[trial * LANES]
        rank -= key < low
        if np.uint64(key - low) <= np.uint64(high - low):
            values[count] = _residue(work, trials, own, trial, step)
            count += 1
    return _select(values, count, rank)


@inlined
def _select(values: Any, count: int, rank: int) -> Any:
    """The value of a given rank, by Hoare's selection."""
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
