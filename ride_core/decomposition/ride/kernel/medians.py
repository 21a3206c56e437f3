"""The median over trials of the residues, at each step of a cluster's window.

This is where RIDE spends its time. Sorting doubles is slow, so each residue is first reduced to a 16-bit
key, whose median is found by bisection, many steps at once. Keys only say which trials can hold the
median. Those, as a rule a single one, are then worked out in double precision, so the result is exact.
"""

from typing import Any

from ride_core.decomposition.ride.fit import MOST_SWEEPS
from ride_core.decomposition.ride.kernel.pointers import at, compiled, prefetch
from ride_core.decomposition.ride.kernel.quantise import (
    HIGHEST_KEY,
    LOWEST_KEY,
    fill_keys,
    key_reach,
    quantise_lines,
)
from ride_core.decomposition.ride.kernel.residues import reads_of, residue, select, window_length
from ride_core.decomposition.ride.kernel.simd import (
    below,
    bits_set,
    chosen,
    clamped_difference,
    lane_flags,
    lane_numbers,
    load,
    shorts,
    smaller,
    store,
    zeros_above,
    zeros_below,
)
from ride_core.decomposition.ride.kernel.work import CHUNK, LANES, PAIR, ROWS_AT_ONCE, SERIES, Work

# These two affect speed only. A median is first sought around its last value, within a multiple of the
# waveform's last mean change. The multiple grows with the sweeps, as the changes shrink ever more slowly.
WIDEST_BRACKET = 6
# Bisection leaves out the lowest bits, which are mostly rounding.
SKIPPED_BITS = 2
GRAIN = 1 << SKIPPED_BITS
# The rows of `Work.shortlist`. The rank is among the candidates whose keys are the median key or more.
COUNT, FIRST, LAST, RANK = range(0, 4 * CHUNK, CHUNK)


@compiled
def find_medians(work: Work, trials: Any, channel: int, own: int, sweep: int) -> None:
    """Fill `work.medians`."""
    length, bits = window_length(work, own), 16
    if sweep > 0:
        change = work.changes[own * MOST_SWEEPS + sweep - 1] / length * work.scales[channel]
        while bits > 5 and 1 << (bits - 2) > min(sweep, WIDEST_BRACKET) * change:
            bits -= 1
    all_fit = quantise_lines(work, channel, own)
    for start in range(0, length, CHUNK):
        width = min(CHUNK, length - start)
        unsolved = -1  # a bit for each step
        if work.key_rows < HIGHEST_KEY:
            several = unsolved = 0
            for tile in range(0, width, LANES):
                if tile % PAIR == 0:
                    keys = at(work.keys, tile * work.key_rows)
                    fill_keys(work, trials, channel, own, start + tile, keys, all_fit)
                tied, beyond = _shortlist(work, trials, own, start, tile, min(LANES, width - tile), bits)
                several, unsolved = several | tied << tile, unsolved | beyond << tile
            _work_out_candidates(work, trials, own, start, width, several)
        for index in range(width if unsolved else 0):
            if unsolved >> index & 1:
                for trial in range(work.trials):
                    work.row[trial] = residue(work, trials, own, trial, start + index)
                work.medians[start + index] = select(work.row, work.trials, (work.trials - 1) // 2)


@compiled
def _shortlist(work: Work, trials: Any, own: int, start: int, tile: int, width: int, bits: int) -> Any:
    """Find the candidates in one tile of a chunk.

    Returns a bit for each step with several to choose from, and for each whose median is beyond the keys.
    """
    keys, step = at(work.keys, tile * work.key_rows), start + tile
    latest, reach = at(work.median_keys, own * work.width + step), key_reach(work)
    wanted = below(lane_numbers(), shorts(width))
    middle, rank = _median_key(keys, work.key_rows, (work.trials - 1) // 2, load(latest), bits, wanted)
    store(latest, middle)
    lowest, span = middle - shorts(reach), 2 * reach + GRAIN
    count, first, last = _mark_candidates(work, keys, at(work.candidates, tile), lowest, span)
    for row, values in enumerate((count, first, last, rank)):
        store(at(work.shortlist, row * CHUNK + tile), values)
    # The trials lie in slow memory, which can deliver while the next tile is searched. Once the medians
    # move little, most candidates have been read before.
    for index in range(LANES if bits > 9 else 0):
        trial = work.shortlist[LAST + tile + index]
        prefetch(at(trials, reads_of(work, own, trial)[SERIES] + step + index))

    in_range = below(shorts(LOWEST_KEY + reach), middle) & below(middle, shorts(HIGHEST_KEY - span))
    # Where all candidates lie outside the epoch, they are all zero.
    includes_zero = below(lowest, shorts(1)) & below(shorts(-span), lowest)
    zeros = includes_zero & load(at(work.missing, own * work.width + step))
    several = below(zeros, count) & below(shorts(1), count)
    return lane_flags(several & in_range & wanted), lane_flags(wanted) & ~lane_flags(in_range)


@compiled
def _work_out_candidates(work: Work, trials: Any, own: int, start: int, width: int, several: int) -> None:
    for index in range(width):
        work.medians[start + index] = residue(work, trials, own, work.shortlist[LAST + index], start + index)
    while several:
        index = zeros_below(several)
        step, keys = start + index, at(work.keys, (index - index % LANES) * work.key_rows + index % LANES)
        middle, rank = work.median_keys[own * work.width + step], work.shortlist[RANK + index]
        if work.shortlist[COUNT + index] == 2:
            first, last = work.shortlist[FIRST + index], work.shortlist[LAST + index]
            one, another = work.medians[step], residue(work, trials, own, first, step)
            rank += (keys[first * LANES] < middle) + (keys[last * LANES] < middle)
            work.medians[step] = max(one, another) if rank else min(one, another)
        else:
            work.medians[step] = _median_of_candidates(work, trials, keys, own, step, middle, rank)
        several &= several - 1


@compiled
def _median_key(keys: Any, rows: int, rank: int, expected: Any, bits: int, wanted: Any) -> tuple[Any, Any]:
    """The median key, rounded down to the grain, and the median's rank among the keys from there up.

    It searches the 2**bits keys around the expected one, and more if a wanted lane's median is not there.
    """
    while True:
        bottom = shorts(LOWEST_KEY)
        if bits < 15:
            around = clamped_difference(expected, shorts(1 << (bits - 1)))
            bottom = smaller(around, shorts(HIGHEST_KEY - (1 << bits)))
        else:
            bits = 16
        found, spare = _bisect(keys, rows, rank, bottom, bits)
        climb = found - bottom
        at_an_end = below(climb, shorts(1)) + below(shorts((1 << bits) - GRAIN - 1), climb)
        if bits == 16 or not lane_flags(at_an_end & wanted):
            return found, spare - shorts(1)
        bits += 2


@compiled
def _bisect(keys: Any, rows: int, rank: int, found: Any, bits: int) -> tuple[Any, Any]:
    """Raise `found`, bit by bit, while at most `rank` keys are below it. Also returns the room left."""
    spare = shorts(rank + 1)
    for bit in range(bits - 1, SKIPPED_BITS - 1, -1):
        pivot, room = found + shorts(1 << bit), shorts(rank + 1)
        for row in range(0, rows * LANES, ROWS_AT_ONCE * LANES):
            for index in range(ROWS_AT_ONCE):
                room += below(load(at(keys, row + index * LANES)), pivot)
        taken = below(shorts(0), room)
        found, spare = chosen(taken, pivot, found), chosen(taken, room, spare)
    return found, spare


@compiled
def _mark_candidates(work: Work, keys: Any, groups: Any, lowest: Any, span: int) -> tuple[Any, Any, Any]:
    """Mark the trials with one of the `span` keys from `lowest` on. Returns their number, first and last."""
    # Taken from this, those keys wrap round to the very highest, so one comparison finds them.
    mirror, limit = lowest + shorts(HIGHEST_KEY), shorts(HIGHEST_KEY - span)
    count = first_marks = first_end = last_marks = last_end = shorts(0)
    for group in range(0, work.key_rows, 16):
        marks, end = shorts(0), min(group + 16, work.key_rows)
        for row in range(group, end, ROWS_AT_ONCE):
            for index in range(ROWS_AT_ONCE):
                marks = marks + marks - below(limit, mirror - load(at(keys, (row + index) * LANES)))
        store(at(groups, group // 16 * CHUNK), marks)
        none_yet, found = below(count, shorts(1)), bits_set(marks)
        first_marks, first_end = (
            chosen(none_yet, marks, first_marks),
            chosen(none_yet, shorts(end), first_end),
        )
        some = below(shorts(0), found)
        last_marks, last_end = chosen(some, marks, last_marks), chosen(some, shorts(end), last_end)
        count += found
    # Beyond the range of the keys, the rows after the last trial may be marked.
    last = smaller(last_end - zeros_below(last_marks), shorts(work.trials)) - shorts(1)
    return (
        count,
        first_end - shorts(16) + zeros_above(first_marks),
        chosen(below(last, shorts(0)), shorts(0), last),
    )


@compiled
def _median_of_candidates(
    work: Work, trials: Any, keys: Any, own: int, step: int, middle: int, rank: int
) -> Any:
    count = 0
    for group in range(0, work.key_rows, 16):
        marks = work.candidates[group // 16 * CHUNK + step % CHUNK] & 0xFFFF
        while marks:
            trial = min(group + 16, work.key_rows) - 1 - zeros_below(marks)
            work.row[count] = residue(work, trials, own, trial, step)
            rank += keys[trial * LANES] < middle
            count += 1
            marks &= marks - 1
    return select(work.row, count, rank)
