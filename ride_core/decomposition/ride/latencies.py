"""The lags of a cluster of unknown latency, from its first estimate to its last."""

import numpy as np

from ride_core.core.signals import Floats, Ints, round_half_away
from ride_core.decomposition.problem import Problem
from ride_core.decomposition.ride.filters import Lowpass, lowpass
from ride_core.decomposition.ride.layout import SampleLayout, centred, floor
from ride_core.decomposition.ride.matching import epoch_matcher, window_matcher


def latency_filters(problem: Problem, layout: SampleLayout, cluster: int) -> tuple[Lowpass, Lowpass]:
    """The low-pass for a cluster's window, and that for the whole epoch."""
    samples, window_bins, epoch_bins = _sizes(problem, layout, cluster)
    return lowpass(samples, window_bins), lowpass(layout.samples, epoch_bins)


def _sizes(problem: Problem, layout: SampleLayout, cluster: int) -> tuple[int, int, int]:
    first, last = layout.windows[cluster].tolist()
    samples, hz = last - first + 1, problem.latency_lowpass_hz
    return samples, floor(layout.bins(hz, samples)), floor(layout.bins(hz, layout.samples) + 0.5)


class LatencySearch:
    """One cluster's search. Trials come as low-pass coefficients, (trials, latency channels, shapes)."""

    def __init__(
        self, problem: Problem, layout: SampleLayout, cluster: int, windowed: Floats, rng: np.random.Generator
    ) -> None:
        self._cluster, self._peak, self._rng = cluster, problem.peak, rng
        self._radius = layout.radii[cluster]
        samples, window_bins, epoch_bins = _sizes(problem, layout, cluster)
        self._analysis = lowpass(layout.samples, epoch_bins).analysis
        self._matcher = epoch_matcher(
            layout.samples, epoch_bins, self._radius, *layout.windows[cluster].tolist()
        )
        count = len(windowed)
        self.free = np.ones(count, dtype=bool)
        self.no_peak = np.zeros(count, dtype=bool)
        self.changes: list[float] = []  # the mean absolute change of the lags in each round
        self._best_scores = np.full(count, -np.inf)
        self._curves = np.empty((count, 2 * self._radius))
        self._earlier_lags: Ints | None = None

        matcher = window_matcher(samples, window_bins, self._radius, problem.template)
        if problem.template == "woody":
            templates = windowed.sum(axis=0) - windowed  # a correlation ignores the divisor of the mean
        else:
            templates = (windowed.mean(axis=0) @ matcher.trial_means)[None, :, None]
        self.lags = centred(self._pick(matcher.curves(windowed, templates), np.zeros(count, dtype=np.int64)))

    def update(self, trials: Floats, waveforms: Floats, lags: Ints) -> None:
        """Match the trials, less the other clusters, to this one's waveform, and move the lags.

        `waveforms` is (clusters, latency channels, samples), and `lags` is (clusters, trials).
        """
        if self.free.any():
            residues = trials[self.free]
            for other, waveform in enumerate(waveforms):
                if other != self._cluster:
                    residues -= self._placed(waveform, lags[other, self.free])
            template = waveforms[self._cluster] @ self._analysis
            self._curves[self.free] = self._matcher.curves(residues, template[None])
        positions = self._pick(self._curves, self.lags)
        scores = self._curves[np.arange(len(positions)), positions]
        proposals = centred(positions)
        if self._earlier_lags is not None:
            # A trial that stops or turns back is settled, which keeps the search from oscillating.
            self.free &= (proposals - self.lags) * (self.lags - self._earlier_lags) > 0
            proposals = np.where(self.free & (scores > self._best_scores), proposals, self.lags)
        self._best_scores = np.maximum(self._best_scores, scores)
        self._earlier_lags, self.lags = self.lags, centred(proposals)
        self.changes.append(float(np.abs(self.lags - self._earlier_lags).mean()))

    def _placed(self, waveform: Floats, lags: Ints) -> Floats:
        """The low-pass coefficients of a waveform at each lag; for a single distinct lag, only once."""
        earliest = int(lags.min())
        occurs = np.bincount(lags - earliest) > 0
        distinct = np.flatnonzero(occurs) + earliest
        used = np.flatnonzero(waveform.any(axis=0))
        start, stop = (int(used[0]), int(used[-1]) + 1) if used.size else (0, 0)
        samples, shapes = self._analysis.shape
        placed = np.zeros((len(distinct), len(waveform), shapes))
        for coefficients, lag in zip(placed, distinct.tolist(), strict=True):
            begin, end = max(start, -lag), min(stop, samples - lag)
            if begin < end:
                np.matmul(waveform[:, begin:end], self._analysis[begin + lag : end + lag], out=coefficients)
        return placed if len(distinct) == 1 else placed.take(occurs.cumsum()[lags - earliest] - 1, axis=0)

    def _pick(self, curves: Floats, lags: Ints) -> Ints:
        """Each curve's peak. A curve without one gets a random position, and its trial is flagged."""
        length, centre = curves.shape[1], self._radius - 1
        if self._peak == "largest":
            positions, found = curves.argmax(axis=1), curves.any(axis=1)
        else:
            peaks = (curves[:, 1:-1] > curves[:, :-2]) & (curves[:, 1:-1] > curves[:, 2:])
            distances = np.abs(np.arange(1, length - 1) - (lags + centre)[:, None])
            positions = np.where(peaks, distances, np.iinfo(np.int64).max).argmin(axis=1) + 1
            found = peaks.any(axis=1)
        if not found.all():
            spread = positions[found].std(ddof=1) if found.sum() > 1 else 0.0
            drawn = centre + spread * self._rng.standard_normal(np.count_nonzero(~found))
            positions[~found] = round_half_away(drawn).clip(0, length - 1)
            self.no_peak |= ~found
        return np.asarray(positions)
