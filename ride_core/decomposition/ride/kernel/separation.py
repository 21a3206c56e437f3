"""The kernel's entry, and the sweeps that separate one channel's clusters within their windows."""

from typing import Any

import numpy as np

from ride_core.decomposition.ride.fit import MOST_SWEEPS, RETIREMENT_SHARE
from ride_core.decomposition.ride.kernel.final_pass import measure_amplitudes, release_windows
from ride_core.decomposition.ride.kernel.medians import find_medians
from ride_core.decomposition.ride.kernel.pointers import at, compiled, total_of
from ride_core.decomposition.ride.kernel.quantise import ROUGH_UNIT, rough
from ride_core.decomposition.ride.kernel.simd import filled, lane, larger, load
from ride_core.decomposition.ride.kernel.work import LANES, Work


def separate_channels(work: Work) -> None:
    _note_shifts(work)
    _count_missing(work)
    for channel in range(work.first_channel, work.stop_channel):
        trials = at(work.smooth, channel * work.trials * work.samples)
        work.sweeps[channel] = _separate(work, trials)
        if work.last_round:
            measure_amplitudes(work, channel)
            release_windows(work, channel)
        for cluster in range(work.clusters):
            waveform = at(work.waveforms, (channel * work.clusters + cluster) * work.samples)
            for sample in range(work.samples):
                waveform[sample] = work.padded[cluster * work.width + work.margin + sample]


@compiled
def _note_shifts(work: Work) -> None:
    index = 0
    for own in range(work.clusters):
        for trial in range(work.trials):
            for other in range(work.clusters):
                if other != own:
                    lag = work.lags[own * work.trials + trial] - work.lags[other * work.trials + trial]
                    work.shifts[index] = other * work.width + work.margin + lag
                    index += 1


@compiled
def _count_missing(work: Work) -> None:
    for own in range(work.clusters):
        first, last = work.windows[2 * own], work.windows[2 * own + 1]
        for trial in range(work.trials):
            begin = first + work.lags[own * work.trials + trial]
            for step in range(min(-begin, last - first + 1)):
                work.missing[own * work.width + step] += 1
            for step in range(max(work.samples - begin, 0), last - first + 1):
                work.missing[own * work.width + step] += 1


@compiled
def _separate(work: Work, trials: Any) -> int:
    """Leave the waveforms in `work.padded`, and return the number of sweeps."""
    for index in range(work.clusters * work.width):
        work.padded[index] = work.rough_padded[index] = work.rough_medians[index] = 0
    for index in range(work.clusters * (work.samples + 1)):
        work.running_sums[index] = 0
    unit = _largest_size(trials, work.trials * work.samples)
    if unit == 0:
        return 0
    to_rough = ROUGH_UNIT / unit
    for index in range(work.trials * work.samples):
        work.rough_trials[work.margin + index] = np.int32(trials[index] * to_rough)
    for cluster in range(work.clusters):
        work.heights[cluster], work.active[cluster] = 0, 1
        _sum_stretches(work, trials, cluster)

    sweep, remaining = 0, work.clusters
    while remaining and sweep < MOST_SWEEPS:
        for turn in range(work.clusters):
            own = work.order[turn]
            if work.active[own]:
                _fit_lines(work, own)
                find_medians(work, trials, own, sweep, to_rough)
                changes = at(work.changes, own * MOST_SWEEPS)
                changes[sweep] = _take_medians(work, own, to_rough)
                if sweep >= 2:
                    progress = changes[sweep - 1] - changes[sweep]
                    if progress == 0 or progress < RETIREMENT_SHARE * (changes[1] - changes[2]):
                        work.active[own] = 0
                        remaining -= 1
        sweep += 1
    return sweep


@compiled
def _largest_size(values: Any, count: int) -> float:
    sizes = zeros = filled(0.0)
    whole = count - count % LANES
    for start in range(0, whole, LANES):
        some = load(at(values, start))
        sizes = larger(sizes, larger(some, zeros - some))
    largest = 0.0
    for index in range(LANES):
        largest = max(largest, lane(sizes, index))
    for index in range(whole, count):
        largest = max(largest, abs(values[index]))
    return largest


@compiled
def _stretch(work: Work, own: int, side: int) -> tuple[int, int]:
    """The start and stop of the early (0) or late (1) stretch by which a cluster's residues are detrended."""
    first, last = work.windows[2 * own], work.windows[2 * own + 1]
    if side == 0:
        return first + 1, first + 2 + (last - first) // 5
    return first + 4 * (last - first) // 5, last + 1


@compiled
def _sum_stretches(work: Work, trials: Any, own: int) -> None:
    for side in range(2):
        start, stop = _stretch(work, own, side)
        for trial in range(work.trials):
            lag = work.lags[own * work.trials + trial]
            begin, end = max(start + lag, 0), min(stop + lag, work.samples)
            total = total_of(at(trials, trial * work.samples + begin), end - begin)
            work.stretch_sums[2 * (own * work.trials + trial) + side] = total


@compiled
def _fit_lines(work: Work, own: int) -> None:
    """Each residue's line through the means of its two stretches. Sums are linear, so none is formed."""
    lags = at(work.lags, own * work.trials)
    for side in range(2):
        start, stop = _stretch(work, own, side)
        sums = work.slopes if side else work.offsets
        for trial in range(work.trials):
            sums[trial] = work.stretch_sums[2 * (own * work.trials + trial) + side]
        for other in range(work.clusters):
            if other == own:
                continue
            first = work.windows[2 * other]
            length = work.windows[2 * other + 1] - first + 1
            running = at(work.running_sums, other * (work.samples + 1))
            for trial in range(work.trials):
                origin = first + work.lags[other * work.trials + trial]
                begin = min(max(start + lags[trial], 0), work.samples) - origin
                end = min(max(stop + lags[trial], 0), work.samples) - origin
                sums[trial] -= running[min(max(end, 0), length)] - running[min(max(begin, 0), length)]

    early_start, early_stop = _stretch(work, own, 0)
    late_start, late_stop = _stretch(work, own, 1)
    early_centre, late_centre = (early_start + early_stop - 1) / 2, (late_start + late_stop - 1) / 2
    run_up = early_centre - work.windows[2 * own]
    for trial in range(work.trials):
        early = work.offsets[trial] / (early_stop - early_start)
        late = work.slopes[trial] / (late_stop - late_start)
        slope = (late - early) / (late_centre - early_centre)
        work.offsets[trial], work.slopes[trial] = early - slope * run_up, slope


@compiled
def _take_medians(work: Work, own: int, to_rough: float) -> float:
    """Make the tapered medians the cluster's waveform, and return its summed absolute change."""
    first, last = work.windows[2 * own], work.windows[2 * own + 1]
    origin = own * work.width + work.margin + first
    running = at(work.running_sums, own * (work.samples + 1))
    change = height = total = 0.0
    for step in range(last - first + 1):
        median = work.medians[step]
        value = median * work.tapers[own * work.samples + first + step]
        change += abs(value - work.padded[origin + step])
        height = max(height, abs(value))
        total += value
        work.padded[origin + step] = value
        work.rough_padded[origin + step] = rough(value * to_rough)
        work.rough_medians[own * work.width + step] = rough(median * to_rough)
        running[step + 1] = total
    work.heights[own] = height
    return change
