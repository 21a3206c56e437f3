"""What follows the last separation of a channel: amplitudes, and the release of the windows."""

from typing import Any

from ride_core.decomposition.ride.kernel.pointers import at, compiled
from ride_core.decomposition.ride.kernel.residues import reads_of, window_length
from ride_core.decomposition.ride.kernel.simd import filled, load, store, sum_of_lanes
from ride_core.decomposition.ride.kernel.work import INSIDE_FROM, INSIDE_TO, LANES, OTHERS, SERIES, Work


@compiled
def measure_amplitudes(work: Work, trials: Any, channel: int) -> None:
    """The mean product of each waveform and each aligned residue, over the window."""
    for own in range(work.clusters):
        waveform = at(work.padded, own * work.width + work.margin + work.windows[2 * own])
        amplitudes = at(work.amplitudes, (channel * work.clusters + own) * work.trials)
        for trial in range(work.trials):
            reads = reads_of(work, own, trial)
            start, count = reads[INSIDE_FROM], reads[INSIDE_TO] - reads[INSIDE_FROM]
            series, shape = at(trials, reads[SERIES] + start), at(waveform, start)
            one, another = _other_clusters(work, reads, start, count)
            totals, rest = filled(0.0), 0.0
            for step in range(0, count - LANES + 1, LANES):
                residues = load(at(series, step)) - load(at(one, step)) - load(at(another, step))
                totals += residues * load(at(shape, step))
            for step in range(count - count % LANES, count):
                rest += (series[step] - one[step] - another[step]) * shape[step]
            amplitudes[trial] = (sum_of_lanes(totals) + rest) / window_length(work, own)


@compiled
def release_windows(work: Work, channel: int) -> None:
    """Make each waveform the plain mean of its unfiltered residues, and average it over its lags."""
    for turn in range(work.clusters + 1):
        own = work.order[turn % work.clusters]
        padded, first = at(work.padded, own * work.width), work.windows[2 * own]
        for index in range(work.width):
            padded[index] = 0
        for trial in range(work.trials):
            lag = work.lags[own * work.trials + trial]
            raw = at(work.raw, (trial * work.channels + channel) * work.samples)
            one, another = _other_clusters(work, reads_of(work, own, trial), -lag - first, work.samples)
            total = at(padded, work.margin - lag)
            for step in range(0, work.samples - LANES + 1, LANES):
                residues = load(at(raw, step)) - load(at(one, step)) - load(at(another, step))
                store(at(total, step), load(at(total, step)) + residues)
            for step in range(work.samples - work.samples % LANES, work.samples):
                total[step] += raw[step] - one[step] - another[step]
        for index in range(work.width):
            padded[index] /= work.trials
        if turn == 0:
            # What precedes the lead's window is left for the other clusters to claim first.
            for index in range(work.margin + first):
                padded[index] = 0
            for step in range(window_length(work, own) // 2):
                padded[work.margin + first + step] *= work.tapers[own * (work.samples + LANES) + step]
    for own in range(work.clusters):
        _average_over_lags(work, channel, own)


@compiled
def _average_over_lags(work: Work, channel: int, own: int) -> None:
    locked = at(work.stimulus_locked, (channel * work.clusters + own) * work.samples)
    for start in range(0, work.samples, LANES):
        waveform, total = at(work.padded, own * work.width + work.margin + start), filled(0.0)
        for trial in range(work.trials):
            total += load(at(waveform, -work.lags[own * work.trials + trial]))
        store(at(work.row, start), total)
    for sample in range(work.samples):
        locked[sample] = work.row[sample] / work.trials


@compiled
def _other_clusters(work: Work, reads: Any, start: int, count: int) -> tuple[Any, Any]:
    """Two series that add up to the other clusters, from the step `start` on."""
    total = at(work.padded, reads[OTHERS + 1] + start)
    for further in range(OTHERS + 2, work.read_size):
        for step in range(0, count, LANES):
            placed = load(at(work.padded, reads[further] + start + step))
            store(at(work.row, step), load(at(total, step)) + placed)
        total = work.row
    return at(work.padded, reads[OTHERS] + start), total
