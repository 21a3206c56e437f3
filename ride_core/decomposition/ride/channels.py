"""The work that RIDE does on each channel alone, shared among threads in blocks of channels."""

from itertools import accumulate, pairwise, starmap

import numpy as np

from ride_core.core.signals import Bools, Floats, Ints
from ride_core.core.threads import Workers
from ride_core.decomposition.problem import Problem
from ride_core.decomposition.ride.filters import lowpass, taper
from ride_core.decomposition.ride.fit import SEPARATION_LOWPASS_HZ
from ride_core.decomposition.ride.kernel.work import LANES, Separation, room_for_smooth_trials, run_kernel
from ride_core.decomposition.ride.latencies import latency_filters
from ride_core.decomposition.ride.layout import SampleLayout, floor

# Blocks depend on the data's shape alone, so that the number of threads cannot change any rounding.
BLOCK_VALUES = 500_000


def _blocks(count: int, values_each: int) -> list[slice]:
    size = max(1, BLOCK_VALUES // values_each)
    return [slice(start, start + size) for start in range(0, count, size)]


def _constant(series: Floats) -> Bools:
    """Along the last axis. Only series whose ends agree are read in full."""
    found: Bools = series[..., 0] == series[..., -1]
    if found.any():
        found[found] = np.ptp(series[found], axis=-1) == 0
    return found


class Filtered:
    """Trials under all of RIDE's low-passes. Nothing here depends on which of them are separated together."""

    def __init__(self, data: Floats, problem: Problem, layout: SampleLayout, workers: Workers) -> None:
        count, channels, samples = data.shape
        separation = lowpass(layout.samples, floor(layout.bins(SEPARATION_LOWPASS_HZ, layout.samples)))
        filters = {cluster: latency_filters(problem, layout, cluster) for cluster in layout.radii}
        parts = [(separation, slice(None))]
        parts += [(epoch, slice(None)) for _, epoch in filters.values()][:1]
        parts += [(window, slice(*(layout.windows[n] + (0, 1)))) for n, (window, _) in filters.items()]
        # All low-passes side by side, each reading its own samples, so that the trials are read once.
        edges = list(accumulate((len(part.basis) for part, _ in parts), initial=0))
        columns = list(starmap(slice, pairwise(edges)))
        analysis = np.zeros((layout.samples, edges[-1]))
        for (part, read), own in zip(parts, columns, strict=True):
            analysis[read, own] = part.analysis
        found = np.empty((count, channels, edges[-1]))
        coefficients = [found[..., own] for own in columns]
        self.constant = np.empty((count, channels), dtype=bool)

        def analyse(block: slice) -> None:
            working = data[block] if samples == layout.samples else data[block].take(layout.picked, axis=2)
            np.matmul(working.reshape(-1, layout.samples), analysis, out=found[block].reshape(-1, edges[-1]))
            for (_, read), target in zip(parts, coefficients, strict=True):
                target[block][_constant(working[..., read])] = 0  # exactly, not to rounding
            self.constant[block] = _constant(working)

        def smooth(block: slice) -> None:
            by_channel = coefficients[0][:, block].transpose(1, 0, 2).reshape(-1, len(separation.basis))
            np.matmul(
                by_channel, separation.basis, out=self.smooth.smooth[block].reshape(len(by_channel), -1)
            )

        self.smooth = room_for_smooth_trials(channels, count, layout.samples)
        workers.map(analyse, _blocks(count, channels * samples))
        workers.map(smooth, _blocks(channels, count * layout.samples))
        # (trials, channels, shapes), under the latency low-pass: of the epoch, and of each latent window.
        self.slow = coefficients[1] if filters else np.empty((count, channels, 0))
        self.windowed = dict(zip(filters, coefficients[2:], strict=True))


class ChannelWork:
    """The working trials of every channel, filtered once for all rounds, and for all splits of a pool."""

    def __init__(self, problem: Problem, layout: SampleLayout, workers: Workers) -> None:
        self._layout, self._workers, data = layout, workers, problem.trials.data
        key = (layout.step_ms, problem.latency_lowpass_hz, tuple(layout.radii))
        self.filtered, self._rows = problem.trials.shared(
            (key, layout.windows[list(layout.radii)].tobytes()),
            lambda pool: Filtered(pool, problem, layout, workers),
        )
        self.flat: Bools = np.asarray(self.filtered.constant[self._rows].all(axis=0))
        self._raw = np.ascontiguousarray(
            data if data.shape[2] == layout.samples else data[..., layout.picked]
        )
        self._tapers = np.zeros((len(layout.windows), layout.samples + LANES))
        for row, (first, last) in zip(self._tapers, layout.windows.tolist(), strict=True):
            row[: last - first + 1] = taper(last - first + 1)

    def own(self, coefficients: Floats, picks: Ints) -> Floats:
        """Of what is in `filtered`, these trials on some channels."""
        return coefficients[self._rows[:, None], picks]

    def separate(self, lags: Ints, picks: Ints | None) -> Separation:
        """The waveforms of some channels within their windows or, with None, those of all released."""
        count, channels, samples = self._raw.shape
        shape = (channels, len(lags), samples)
        out = Separation(
            np.empty(shape), np.zeros(channels, np.int64), np.empty(shape), np.empty((*shape[:2], count))
        )
        wanted = np.arange(channels) if picks is None else picks
        trials = (self.filtered.smooth, self._rows, self._raw)
        plan = (lags, self._layout.windows, self._layout.sweep_order, self._tapers, picks is None)
        arguments = (*trials, *plan, out)
        self._workers.map(
            lambda share: run_kernel(wanted[share], *arguments), self._workers.shares(len(wanted))
        )
        return out
