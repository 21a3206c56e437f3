"""What follows the last separation of a channel: amplitudes, and the release of the windows."""

from typing import Any

from ride_core.decomposition.ride.kernel.pointers import at, compiled, total_of
from ride_core.decomposition.ride.kernel.work import Work


@compiled
def measure_amplitudes(work: Work, channel: int) -> None:
    """The mean product of each waveform and each aligned residue, over the window."""
    for own in range(work.clusters):
        first, last = work.windows[2 * own], work.windows[2 * own + 1]
        waveform = at(work.padded, own * work.width + work.margin)
        for trial in range(work.trials):
            lag = work.lags[own * work.trials + trial]
            start, stop = max(first, -lag), min(last + 1, work.samples - lag)
            smooth = at(work.smooth, (channel * work.trials + trial) * work.samples)
            _fill_residue(work, smooth, own, trial, start, stop - start)
            for step in range(stop - start):
                work.row[step] *= waveform[start + step]
            total = total_of(work.row, stop - start)
            work.amplitudes[(channel * work.clusters + own) * work.trials + trial] = total / (
                last - first + 1
            )


@compiled
def release_windows(work: Work, channel: int) -> None:
    """Make each waveform the plain mean of its unfiltered residues, and average it over its lags."""
    for turn in range(work.clusters + 1):
        own = work.order[turn % work.clusters]
        padded = at(work.padded, own * work.width)
        for index in range(work.width):
            padded[index] = 0
        for trial in range(work.trials):
            start = -work.lags[own * work.trials + trial]
            raw = at(work.raw, (trial * work.channels + channel) * work.samples)
            _fill_residue(work, raw, own, trial, start, work.samples)
            _add(at(padded, work.margin + start), work.row, work.samples)
        for index in range(work.width):
            padded[index] /= work.trials
        if turn == 0:
            # What precedes the lead's window is left for the other clusters to claim first.
            first, last = work.windows[2 * own], work.windows[2 * own + 1]
            for index in range(work.margin + first):
                padded[index] = 0
            for sample in range(first, first + (last - first + 1) // 2):
                padded[work.margin + sample] *= work.tapers[own * work.samples + sample]

    for own in range(work.clusters):
        locked = at(work.stimulus_locked, (channel * work.clusters + own) * work.samples)
        for trial in range(work.trials):
            lag = work.lags[own * work.trials + trial]
            _add(locked, at(work.padded, own * work.width + work.margin - lag), work.samples)
        for sample in range(work.samples):
            locked[sample] /= work.trials


@compiled
def _fill_residue(work: Work, series: Any, own: int, trial: int, start: int, count: int) -> None:
    """Put into `work.row` the aligned trial less the other clusters, from the aligned sample `start` on."""
    source = at(series, work.lags[own * work.trials + trial] + start)
    for step in range(count):
        work.row[step] = source[step]
    shifts = at(work.shifts, (own * work.trials + trial) * (work.clusters - 1))
    for other in range(work.clusters - 1):
        placed = at(work.padded, shifts[other] + start)
        for step in range(count):
            work.row[step] -= placed[step]


@compiled
def _add(total: Any, values: Any, count: int) -> None:
    for index in range(count):
        total[index] += values[index]
