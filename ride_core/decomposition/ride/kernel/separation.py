"""The kernel's entry, and the sweeps that separate one channel's clusters within their windows."""

from typing import Any

from ride_core.decomposition.ride.fit import MOST_SWEEPS, RETIREMENT_SHARE
from ride_core.decomposition.ride.kernel.final_pass import measure_amplitudes, release_windows
from ride_core.decomposition.ride.kernel.medians import find_medians
from ride_core.decomposition.ride.kernel.pointers import at, compiled
from ride_core.decomposition.ride.kernel.quantise import align_trials, note_ramp, quantise_channel, rough
from ride_core.decomposition.ride.kernel.residues import fit_lines, note_reads, sum_stretches, window_length
from ride_core.decomposition.ride.kernel.simd import (
    filled,
    larger,
    largest_lane,
    load,
    sizes,
    store,
    sum_of_lanes,
)
from ride_core.decomposition.ride.kernel.work import LANES, Work


def separate_channels(work: Work) -> None:
    for own in range(work.clusters):
        note_reads(work, own)
        note_ramp(work, own)
    for pick in range(work.wanted):
        channel = work.picks[pick]
        trials = at(work.smooth, channel * work.pool * work.samples)
        if work.scales[channel] == 0:
            quantise_channel(work, trials, channel)
        for index in range((work.clusters + 1) * work.width):
            work.padded[index] = 0
        work.sweeps[channel] = _separate(work, trials, channel) if work.scales[channel] else 0
        if work.last_round:
            measure_amplitudes(work, trials, channel)
            release_windows(work, channel)
        for cluster in range(work.clusters):
            waveform = at(work.waveforms, (channel * work.clusters + cluster) * work.samples)
            padded = at(work.padded, cluster * work.width + work.margin)
            for sample in range(work.samples):
                waveform[sample] = padded[sample]


@compiled
def _separate(work: Work, trials: Any, channel: int) -> int:
    """Leave the waveforms in `work.padded`, and return the number of sweeps."""
    for index in range(work.clusters * work.width):
        work.rough_padded[index] = work.running_sums[index] = 0
    for cluster in range(work.clusters):
        work.heights[cluster], work.active[cluster] = 0, 1
        sum_stretches(work, trials, cluster)
        align_trials(work, channel, cluster)

    sweep, remaining, last_changed = 0, work.clusters, -1
    while remaining and sweep < MOST_SWEEPS:
        for turn in range(work.clusters):
            own = work.order[turn]
            if work.active[own]:
                changes = at(work.changes, own * MOST_SWEEPS)
                changes[sweep] = 0
                if last_changed != own:  # or else its residues are what they were
                    fit_lines(work, own)
                    find_medians(work, trials, channel, own, sweep)
                    changes[sweep], last_changed = _take_medians(work, own, work.scales[channel]), own
                if sweep >= 2:
                    progress = changes[sweep - 1] - changes[sweep]
                    if progress == 0 or progress < RETIREMENT_SHARE * (changes[1] - changes[2]):
                        work.active[own] = 0
                        remaining -= 1
        sweep += 1
    return sweep


@compiled
def _take_medians(work: Work, own: int, scale: float) -> Any:
    """Make the tapered medians the cluster's waveform, and return its summed absolute change."""
    length, origin = window_length(work, own), own * work.width + work.margin + work.windows[2 * own]
    waveform, taper = at(work.padded, origin), at(work.tapers, own * (work.samples + LANES))
    change = height = filled(0.0)
    for start in range(0, length, LANES):  # past the window the taper is zero
        values = load(at(work.medians, start)) * load(at(taper, start))
        change += sizes(values - load(at(waveform, start)))
        height = larger(height, sizes(values))
        store(at(waveform, start), values)
    work.heights[own] = largest_lane(height)
    keys = at(work.rough_padded, origin)
    for step in range(length):
        keys[step] = rough(waveform[step] * scale)
    running, total = at(work.running_sums, own * work.width), 0.0
    for step in range(0, length, 2):  # in pairs, since each addition waits for the last
        running[step + 1] = total + waveform[step]
        total += waveform[step] + waveform[step + 1]
        running[step + 2] = total
    return sum_of_lanes(change)
