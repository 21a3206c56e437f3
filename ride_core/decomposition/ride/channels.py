"""The work that RIDE does on each channel alone, shared among threads in blocks of channels."""

from functools import partial

import numpy as np

from ride_core.core.signals import Floats, Ints
from ride_core.core.threads import Workers
from ride_core.decomposition.problem import Problem
from ride_core.decomposition.ride.filters import lowpass, taper
from ride_core.decomposition.ride.fit import SEPARATION_LOWPASS_HZ
from ride_core.decomposition.ride.kernel.work import Separation, run_kernel
from ride_core.decomposition.ride.latencies import latency_filters
from ride_core.decomposition.ride.layout import Layout, floor

# Blocks depend on the data's shape alone, so that the number of threads cannot change any rounding.
BLOCK_VALUES = 240_000


class Channels:
    """The working trials of every channel, filtered once for all rounds."""

    def __init__(self, problem: Problem, layout: Layout, workers: Workers) -> None:
        self._trials, self._layout, self._workers = problem.trials, layout, workers
        count, channels, samples = self._trials.data.shape
        size = max(1, BLOCK_VALUES // (count * layout.samples))
        self._blocks = [slice(start, min(start + size, channels)) for start in range(0, channels, size)]
        self._raw = self._working(self._trials.data)
        self._tapers = np.zeros((len(layout.windows), layout.samples))
        for row, (first, last) in zip(self._tapers, layout.windows.tolist(), strict=True):
            row[first : last + 1] = taper(last - first + 1)
        self._lowpass = lowpass(layout.samples, floor(layout.bins(SEPARATION_LOWPASS_HZ, layout.samples)))
        self._filters = {cluster: latency_filters(problem, layout, cluster) for cluster in layout.radii}
        latent_windows = layout.windows[list(layout.radii)].tobytes()
        self._filters_key = (layout.step_ms, problem.latency_lowpass_hz, latent_windows)

        self.standard = np.empty((channels, samples))
        self.flat = np.empty(channels, dtype=bool)
        self._smooth = np.empty((channels, count, layout.samples))
        # Coefficients under the latency low-pass: of each latent cluster's window, and of the whole epoch.
        self.windowed = {
            cluster: np.empty((count, channels, len(window.basis)))
            for cluster, (window, _) in self._filters.items()
        }
        self._epoch_filter = next((epoch for _, epoch in self._filters.values()), None)
        self.slow = np.empty((count, channels, len(self._epoch_filter.basis) if self._epoch_filter else 0))
        workers.map(self._prepare, self._blocks)

    def _working(self, data: Floats) -> Floats:
        return data if data.shape[2] == self._layout.samples else data.take(self._layout.picked, axis=2)

    def _prepare(self, block: slice) -> None:
        self.standard[block] = self._trials.data[:, block].mean(axis=0)
        key = (self._filters_key, block.start, block.stop)
        coefficients, *for_latencies = self._trials.trial_by_trial(key, partial(self._analyse, block))
        self.flat[block] = ~coefficients.any(axis=(0, 2))
        np.matmul(coefficients.transpose(1, 0, 2), self._lowpass.basis, out=self._smooth[block])
        if self._epoch_filter:
            for target, values in zip([self.slow, *self.windowed.values()], for_latencies, strict=True):
                target[:, block] = values

    def _analyse(self, block: slice, data: Floats) -> list[Floats]:
        """Coefficients (trials, channels, shapes) for the separation, for `slow`, and for `windowed`."""
        working = self._working(data[:, block]).transpose(1, 0, 2)
        # The low-pass ignores an offset. Without it, a flat trial gives exactly zero, not rounding noise.
        trials = np.subtract(working, working[..., :1], order="C")
        found = [trials @ self._lowpass.analysis]
        if self._epoch_filter:
            found.append(trials @ self._epoch_filter.analysis)
        for cluster, (window, _) in self._filters.items():
            first, last = self._layout.windows[cluster]
            found.append((working[..., first : last + 1] - working[..., first : first + 1]) @ window.analysis)
        return [coefficients.transpose(1, 0, 2) for coefficients in found]

    def separate(self, lags: Ints, last_round: bool) -> Separation:
        """The waveforms, given all lags. In the last round they are released from their windows."""
        channels, count, samples = self._smooth.shape
        shape = (channels, len(lags), samples)
        out = Separation(
            np.empty(shape), np.empty(channels, np.int64), np.zeros(shape), np.empty((*shape[:2], count))
        )
        plan = (lags, self._layout.windows, self._layout.sweep_order, self._tapers, last_round)
        self._workers.map(
            lambda block: run_kernel(block, self._smooth, self._raw, *plan, out),
            self._workers.shares(channels),
        )
        return out
