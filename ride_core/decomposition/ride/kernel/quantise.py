"""Residues as 16-bit keys, which keep their order except between neighbouring keys."""

from typing import Any

import numpy as np

from ride_core.decomposition.ride.kernel.pointers import at, compiled
from ride_core.decomposition.ride.kernel.simd import filled, lane_numbers, load, store, to_keys
from ride_core.decomposition.ride.kernel.work import LANES, Work

LOWEST_KEY, HIGHEST_KEY = -(2**15), 2**15 - 1
# The keys span this many times the typical residue. This affects speed only.
KEY_SPAN = 6
# The rough copies are 32-bit integers, in which a channel's largest value is ROUGH_UNIT.
ROUGH_UNIT, ROUGH_LIMIT = 2.0**27, 2.0**31 - 2.0**24


@compiled
def rough(scaled: float) -> Any:
    return np.int32(min(max(scaled, -ROUGH_LIMIT), ROUGH_LIMIT))


@compiled
def fits_rough(work: Work, length: int, to_rough: float) -> bool:
    """Whether no residue can overflow 32 bits."""
    room = (ROUGH_LIMIT - ROUGH_UNIT) / to_rough
    for cluster in range(work.clusters):
        room -= work.heights[cluster]
    fitting = 0
    for trial in range(work.trials):
        fitting += abs(work.offsets[trial]) + abs(work.slopes[trial]) * length < room
    return fitting == work.trials


@compiled
def key_shift(work: Work, own: int, length: int, to_rough: float) -> int:
    """The bits that keys drop: few enough to tell trials apart, but more than rounding can reach."""
    # Each term of a rough residue is off by under 1, and the slope counts once for each sample.
    rounding = work.clusters + length + 1
    span = max(KEY_SPAN * work.spreads[own], 2 * work.heights[own]) * to_rough
    shift = 0
    while shift < 31 and 1 << shift < max(2 * rounding, span / HIGHEST_KEY):
        shift += 1
    return shift


@compiled
def fill_keys(work: Work, own: int, first: int, length: int, shift: int, to_rough: float) -> None:
    """The residue of every trial at every sample, worked out in fixed point and cut to 16 bits."""
    offsets, slopes = work.rough_lines, at(work.rough_lines, work.trials)
    for trial in range(work.trials):
        offsets[trial] = np.int32(work.offsets[trial] * to_rough)
        slopes[trial] = np.int32(work.slopes[trial] * to_rough)
    others, dropped, tile = work.clusters - 1, filled(np.int32(shift)), LANES * work.key_rows
    for trial in range(work.trials):
        begin = first + work.lags[own * work.trials + trial]
        series = at(work.rough_trials, work.margin + trial * work.samples + begin)
        shifts = at(work.shifts, (own * work.trials + trial) * others)
        line = filled(offsets[trial]) + filled(slopes[trial]) * lane_numbers()
        rise = filled(slopes[trial]) * filled(np.int32(LANES))
        keys = at(work.keys, trial * LANES)
        waveforms = at(work.rough_padded, first)
        # The usual numbers of clusters get loops of their own, which the compiler can unroll.
        if others == 2:
            _fill_row(keys, tile, length, series, line, rise, dropped, waveforms, (shifts[0], shifts[1]), 2)
        elif others == 1:
            _fill_row(keys, tile, length, series, line, rise, dropped, waveforms, (shifts[0],), 1)
        else:
            _fill_row(keys, tile, length, series, line, rise, dropped, waveforms, shifts, others)
        # Samples from outside the epoch count as zero.
        for step in range(min(-begin, length)):
            keys[(step - step % LANES) * work.key_rows + step % LANES] = 0
        for step in range(max(work.samples - begin, 0), length):
            keys[(step - step % LANES) * work.key_rows + step % LANES] = 0


@compiled
def _fill_row(
    keys: Any,
    tile: int,
    length: int,
    series: Any,
    line: Any,
    rise: Any,
    dropped: Any,
    waveforms: Any,
    shifts: Any,
    others: int,
) -> None:
    for start in range(0, length, LANES):
        values = load(at(series, start)) - line
        for other in range(others):
            values -= load(at(waveforms, shifts[other] + start))
        store(keys, to_keys(values >> dropped))
        keys, line = at(keys, tile), line + rise
