"""Where each residue is read, the line that levels it, and its exact value.

A residue is a trial, aligned to one cluster, less the other clusters and less its line.
"""

from typing import Any

from ride_core.decomposition.ride.kernel.pointers import at, compiled
from ride_core.decomposition.ride.kernel.simd import total_of
from ride_core.decomposition.ride.kernel.work import INSIDE_FROM, INSIDE_TO, OTHERS, SERIES, Work


@compiled
def window_length(work: Work, own: int) -> Any:
    return work.windows[2 * own + 1] - work.windows[2 * own] + 1


@compiled
def reads_of(work: Work, own: int, trial: int) -> Any:
    return at(work.reads, (own * work.trials + trial) * work.read_size)


@compiled
def residue(work: Work, trials: Any, own: int, trial: int, step: int) -> float:
    """Zero outside the epoch."""
    reads = reads_of(work, own, trial)
    if not reads[INSIDE_FROM] <= step < reads[INSIDE_TO]:
        return 0.0
    waveforms = at(work.padded, step)
    value: float = trials[reads[SERIES] + step] - waveforms[reads[OTHERS]] - waveforms[reads[OTHERS + 1]]
    further = OTHERS + 2
    while further < work.read_size and reads[further]:  # the second test keeps this rare loop small
        value -= waveforms[reads[further]]
        further += 1
    value -= work.offsets[trial] + work.slopes[trial] * step
    return value


@compiled
def note_reads(work: Work, own: int) -> None:
    first, length = work.windows[2 * own], window_length(work, own)
    missing = at(work.missing, own * work.width)
    for trial in range(work.trials):
        reads, begin = reads_of(work, own, trial), first + work.lags[own * work.trials + trial]
        reads[SERIES] = work.rows[trial] * work.samples + begin
        reads[INSIDE_FROM] = min(max(-begin, 0), length)
        reads[INSIDE_TO] = min(max(work.samples - begin, 0), length)
        missing[0] += 1
        missing[reads[INSIDE_FROM]] -= 1
        missing[reads[INSIDE_TO]] += 1
        reads[OTHERS] = reads[OTHERS + 1] = work.clusters * work.width + work.margin + first
        for other in range(work.clusters):
            if other != own:
                lag = work.lags[other * work.trials + trial]
                reads[OTHERS + other - (other > own)] = other * work.width + work.margin + begin - lag
                _note_stretch_reads(work, own, other, trial)
    for step in range(length):
        missing[step + 1] += missing[step]


@compiled
def _note_stretch_reads(work: Work, own: int, other: int, trial: int) -> None:
    reads = at(work.stretch_reads, 4 * ((own * work.clusters + other) * work.trials + trial))
    origin = work.windows[2 * other] + work.lags[other * work.trials + trial]
    for end, aligned in enumerate(_stretches(work, own)):
        sample = min(max(aligned + work.lags[own * work.trials + trial], 0), work.samples)
        reads[end] = min(max(sample - origin, 0), window_length(work, other))


@compiled
def _stretches(work: Work, own: int) -> tuple[int, int, int, int]:
    """The start and stop of the early and of the late stretch, by which a cluster's residues are levelled."""
    first, last = work.windows[2 * own], work.windows[2 * own + 1]
    return first + 1, first + 2 + (last - first) // 5, first + 4 * (last - first) // 5, last + 1


@compiled
def sum_stretches(work: Work, trials: Any, own: int) -> None:
    ends = _stretches(work, own)
    for trial in range(work.trials):
        lag, series = work.lags[own * work.trials + trial], at(trials, work.rows[trial] * work.samples)
        for side in range(2):
            begin, end = max(ends[2 * side] + lag, 0), min(ends[2 * side + 1] + lag, work.samples)
            work.stretch_sums[(2 * own + side) * work.trials + trial] = total_of(
                at(series, begin), end - begin
            )


@compiled
def fit_lines(work: Work, own: int) -> None:
    """Each residue's line through the means of its two stretches. Sums are linear, so none is formed."""
    early_sums, late_sums = work.offsets, work.slopes
    for trial in range(work.trials):
        early_sums[trial] = work.stretch_sums[2 * own * work.trials + trial]
        late_sums[trial] = work.stretch_sums[(2 * own + 1) * work.trials + trial]
    for other in range(work.clusters):
        if other != own:
            running = at(work.running_sums, other * work.width)
            reads = at(work.stretch_reads, 4 * (own * work.clusters + other) * work.trials)
            for trial in range(work.trials):
                early_sums[trial] -= running[reads[4 * trial + 1]] - running[reads[4 * trial]]
                late_sums[trial] -= running[reads[4 * trial + 3]] - running[reads[4 * trial + 2]]

    early_start, early_stop, late_start, late_stop = _stretches(work, own)
    early_centre, late_centre = (early_start + early_stop - 1) / 2, (late_start + late_stop - 1) / 2
    run_up = early_centre - work.windows[2 * own]
    for trial in range(work.trials):
        early = early_sums[trial] / (early_stop - early_start)
        slope = (late_sums[trial] / (late_stop - late_start) - early) / (late_centre - early_centre)
        work.offsets[trial], work.slopes[trial] = early - slope * run_up, slope


@compiled
def select(values: Any, count: int, rank: int) -> Any:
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
