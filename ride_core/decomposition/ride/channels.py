"""The work that RIDE does on each channel alone, shared among threads in blocks of channels."""

import numpy as np

from ride_core.decomposition.kernel.work import Separation, run_kernel
from ride_core.decomposition.problem import Problem
from ride_core.decomposition.ride.filters import lowpass, taper
from ride_core.decomposition.ride.latencies import latency_filters
from ride_core.decomposition.ride.layout import Layout, floor
from ride_core.signals import Ints
from ride_core.threads import Workers

SEPARATION_LOWPASS_HZ = 20
# Blocks depend on the data's shape alone, so that the number of threads cannot change any rounding.
BLOCK_VALUES = 40_000


class Channels:
    """The working trials of every channel, filtered once for all rounds."""

    def __init__(self, problem: Problem, layout: Layout, workers: Workers) -> None:
        self._data, self._layout, self._workers = problem.trials.data, layout, workers
        count, channels, samples = self._data.shape
        size = max(1, BLOCK_VALUES // (count * layout.samples))
        self._blocks = [slice(start, min(start + size, channels)) for start in range(0, channels, size)]
        self._raw = self._data if layout.samples == samples else self._data.take(layout.picked, axis=2)
        self._tapers = np.zeros((len(layout.windows), layout.samples))
        for row, (first, last) in zip(self._tapers, layout.windows.tolist(), strict=True):
            row[first : last + 1] = taper(last - first + 1)
        self._lowpass = lowpass(layout.samples, floor(layout.bins(SEPARATION_LOWPASS_HZ, layout.samples)))
        self._filters = {cluster: latency_filters(problem, layout, cluster) for cluster in layout.radii}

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

    def _prepare(self, block: slice) -> None:
        self.standard[block] = self._data[:, block].mean(axis=0)
        working = self._raw[:, block].transpose(1, 0, 2)
        # The low-pass ignores an offset. Without it, a flat trial gives exactly zero, not rounding noise.
        trials = np.subtract(working, working[..., :1], order="C")
        coefficients = trials @ self._lowpass.analysis
        self.flat[block] = ~coefficients.any(axis=(1, 2))
        np.matmul(coefficients, self._lowpass.basis, out=self._smooth[block])
        if self._epoch_filter:
            self.slow[:, block] = (trials @ self._epoch_filter.analysis).transpose(1, 0, 2)
        for cluster, (window, _) in self._filters.items():
            first, last = self._layout.windows[cluster]
            cut = working[..., first : last + 1] - working[..., first : first + 1]
            self.windowed[cluster][:, block] = (cut @ window.analysis).transpose(1, 0, 2)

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
