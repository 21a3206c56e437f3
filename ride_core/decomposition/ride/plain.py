"""RIDE in plain NumPy, in the steps of Ouyang, Sommer and Zhou (2016, section 2.3) and of docs/method.md.

This is the version to read. The fast one in `rounds` is tested against it, and gives way to it where the
kernel cannot run. Trials are (trials, channels, samples), or (trials, samples) for one channel; clusters are
numbered as in the layout.
"""

import numpy as np

from ride_core.core.signals import Bools, Floats, Ints, round_half_away
from ride_core.decomposition.problem import Problem
from ride_core.decomposition.ride.filters import PADDING, detrended, ends_levelled, taper
from ride_core.decomposition.ride.fit import (
    MOST_ROUNDS,
    MOST_SWEEPS,
    RETIREMENT_SHARE,
    SEPARATION_LOWPASS_HZ,
    RideSolution,
    is_last_round,
    varying_latency_channels,
)
from ride_core.decomposition.ride.layout import SampleLayout, centred, floor


def fit(problem: Problem, layout: SampleLayout) -> RideSolution:
    """Estimate first latencies; then separate the waveforms and update the latencies in turn."""
    trials = problem.trials.data[..., layout.picked]
    smooth = low(trials, floor(layout.bins(SEPARATION_LOWPASS_HZ, layout.samples)))
    picks = varying_latency_channels(problem, layout, flat=~np.asarray(smooth.any(axis=(0, 2))))
    rng = np.random.default_rng(problem.seed)
    searches = {
        cluster: LagSearch(problem, layout, cluster, trials[:, picks], rng) for cluster in layout.radii
    }
    lags = layout.known_lags.copy()
    for cluster, search in searches.items():
        lags[cluster] = search.first_lags()

    sweeps = []
    for number in range(1, MOST_ROUNDS + 1):
        last_round = is_last_round(number, [search.free for search in searches.values()])
        each = [separate(channel, lags, layout) for channel in smooth.transpose(1, 0, 2)]
        waveforms = np.stack([found for found, _ in each], axis=1)  # (clusters, channels, samples)
        sweeps.append(max(count for _, count in each))
        if last_round:
            amplitudes = measure_amplitudes(smooth, waveforms, lags, layout)
            waveforms, stimulus_locked = release_windows(trials, waveforms, lags, layout)
        used_lags = lags.copy()
        for cluster, search in searches.items():
            lags[cluster] = search.new_lags(waveforms[:, picks], lags)
        if last_round:
            break

    no_peak = {cluster: search.no_peak for cluster, search in searches.items()}
    changes = {cluster: search.changes for cluster, search in searches.items()}
    standard = problem.trials.data.mean(axis=0)
    return RideSolution(
        standard, waveforms, stimulus_locked, amplitudes, lags, used_lags, no_peak, changes, sweeps
    )


# The decomposition module (section 2.3.1).


def separate(trials: Floats, lags: Ints, layout: SampleLayout) -> tuple[Floats, int]:
    """One channel's waveforms within their windows, given all lags, and the number of sweeps."""
    waveforms = np.zeros((len(lags), layout.samples))
    changes: list[list[float]] = [[] for _ in lags]
    active = layout.sweep_order.tolist() if trials.any() else []
    sweeps = 0
    while active and sweeps < MOST_SWEEPS:
        sweeps += 1
        for own in list(active):
            first, last = layout.windows[own]
            residues = trials - others(waveforms, lags, own, layout.samples)
            waveform = median_waveform(residues, lags[own], first, last)
            changes[own].append(np.abs(waveform - waveforms[own, first : last + 1]).sum())
            waveforms[own, first : last + 1] = waveform
            if has_settled(changes[own]):
                active.remove(own)
    return waveforms, sweeps


def median_waveform(residues: Floats, lags: Ints, first: int, last: int) -> Floats:
    """Align the residues, detrend each, and take their tapered lower median over the window."""
    length, indices = last - first, np.arange(first, last + 1) + lags[:, None]
    aligned = detrended(read(residues, indices), (1, 1 + length // 5), (4 * length // 5, length))
    aligned[(indices < 0) | (indices >= residues.shape[-1])] = 0
    return np.asarray(np.sort(aligned, axis=0)[(len(aligned) - 1) // 2] * taper(length + 1))


def has_settled(changes: list[float]) -> bool:
    if len(changes) < 3:
        return False
    progress = changes[-2] - changes[-1]
    return progress == 0 or progress < RETIREMENT_SHARE * (changes[1] - changes[2])


def measure_amplitudes(trials: Floats, waveforms: Floats, lags: Ints, layout: SampleLayout) -> Floats:
    """The mean product of each waveform and each aligned residue, as (clusters, trials, channels)."""
    amplitudes = []
    for own, (first, last) in enumerate(layout.windows):
        residues = trials - others(waveforms, lags, own, layout.samples)
        aligned = read(residues, np.arange(first, last + 1) + lags[own][:, None])
        amplitudes.append((aligned * waveforms[own, :, first : last + 1]).mean(axis=-1))
    return np.array(amplitudes)


def release_windows(
    trials: Floats, waveforms: Floats, lags: Ints, layout: SampleLayout
) -> tuple[Floats, Floats]:
    """Make each waveform the mean of its unfiltered residues. Returns them aligned and stimulus-locked."""
    samples, reach = layout.samples, int(np.abs(lags).max())
    wide = np.pad(waveforms, ((0, 0), (0, 0), (reach, reach)))
    for turn, own in enumerate([*layout.sweep_order, layout.sweep_order[0]]):
        residues = trials - others(wide, lags, own, samples)
        wide[own] = read(residues, np.arange(-reach, samples + reach) + lags[own][:, None]).mean(axis=0)
        if turn == 0:
            # What precedes the lead's window is left for the other clusters to claim first.
            first, last = layout.windows[own] + reach
            half = (last - first + 1) // 2
            wide[own, :, :first] = 0
            wide[own, :, first : first + half] *= taper(last - first + 1)[:half]
    locked = [placed(waveform, own, samples).mean(axis=0) for waveform, own in zip(wide, lags, strict=True)]
    return wide[..., reach : reach + samples], np.array(locked)


# The latency estimation module (section 2.3.2).


class LagSearch:
    """The lags of one cluster of unknown latency, from the trials of the latency channels."""

    def __init__(
        self, problem: Problem, layout: SampleLayout, cluster: int, trials: Floats, rng: np.random.Generator
    ) -> None:
        self._problem, self._layout, self._cluster, self._trials = problem, layout, cluster, trials
        self._rng, self._radius = rng, layout.radii[cluster]
        self.free = np.ones(len(trials), dtype=bool)
        self.no_peak = np.zeros(len(trials), dtype=bool)
        self.changes: list[float] = []
        self._curves = np.zeros((len(trials), 2 * self._radius))
        self._best_scores = np.full(len(trials), -np.inf)
        self._earlier_lags: Ints | None = None

    def first_lags(self) -> Ints:
        """Woody's method: match each trial's window to the mean of the other trials, or to a bump."""
        first, last = self._layout.windows[self._cluster]
        samples = last - first + 1
        bins = floor(self._layout.bins(self._problem.latency_lowpass_hz, samples))
        trials = ends_levelled(low(self._trials[..., first : last + 1], bins)) * taper(samples)
        if self._problem.template == "hann":
            templates = np.hanning(samples) * trials.mean(axis=(0, 2))[:, None]
        else:
            templates = (trials.sum(axis=0) - trials) / (len(trials) - 1)
        curves = self._smoothed(match(trials, templates), bins)
        return centred(self._pick(curves, np.zeros(len(trials), dtype=np.int64)))

    def new_lags(self, waveforms: Floats, all_lags: Ints) -> Ints:
        """Match each trial, less the other clusters, to this cluster's waveform."""
        layout, own, lags = self._layout, self._cluster, all_lags[self._cluster].copy()
        first, last = layout.windows[own]
        bins = floor(layout.bins(self._problem.latency_lowpass_hz, layout.samples) + 0.5)
        residues = low(self._trials - others(waveforms, all_lags, own, layout.samples), bins)
        early, late = (first, first + (last - first) // 5), (first + 4 * (last - first) // 5, last)
        curves = self._smoothed(match(detrended(residues, early, late), low(waveforms[own], bins)), bins)
        self._curves[self.free] = curves[self.free]

        positions = self._pick(self._curves, lags)
        scores, proposals = self._curves[np.arange(len(lags)), positions], centred(positions)
        if self._earlier_lags is not None:
            # A trial that stops or turns back is settled, which keeps the search from oscillating.
            self.free &= (proposals - lags) * (lags - self._earlier_lags) > 0
            proposals = np.where(self.free & (scores > self._best_scores), proposals, lags)
        self._best_scores, self._earlier_lags = np.maximum(self._best_scores, scores), lags
        self.changes.append(float(np.abs(centred(proposals) - lags).mean()))
        return centred(proposals)

    def _smoothed(self, curves: Floats, bins: int) -> Floats:
        middle = curves.shape[1] // 2
        return ends_levelled(low(curves, bins))[:, middle - self._radius : middle + self._radius]

    def _pick(self, curves: Floats, lags: Ints) -> Ints:
        """Each curve's peak. A curve without one gets a random position, and its trial is flagged."""
        centre, positions = self._radius - 1, np.full(len(curves), -1)
        for trial, curve in enumerate(curves):
            peaks = 1 + np.flatnonzero((curve[1:-1] > curve[:-2]) & (curve[1:-1] > curve[2:]))
            if self._problem.peak == "largest" and curve.any():
                positions[trial] = curve.argmax()
            elif peaks.size:
                positions[trial] = peaks[np.abs(peaks - lags[trial] - centre).argmin()]
        lacking: Bools = positions < 0
        spread = positions[~lacking].std(ddof=1) if (~lacking).sum() > 1 else 0
        drawn = centre + spread * self._rng.standard_normal(lacking.sum())
        positions[lacking] = round_half_away(drawn).clip(0, curves.shape[1] - 1)
        self.no_peak |= lacking
        return positions


def match(trials: Floats, templates: Floats) -> Floats:
    """Each trial's correlation with its template at lags up to half its length, averaged over channels."""
    samples, half = trials.shape[-1], trials.shape[-1] // 2
    trials, templates = (series - series.mean(axis=-1, keepdims=True) for series in (trials, templates))
    norms = np.linalg.norm(trials, axis=-1) * np.linalg.norm(templates, axis=-1)
    # A flat channel has no correlation, and is left out of the mean.
    norms *= np.count_nonzero(norms, axis=1, keepdims=True)
    weights = np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0)[..., None]
    spectra = np.fft.rfft(trials, 2 * samples) * np.fft.rfft(templates, 2 * samples).conj()
    return np.fft.irfft((weights * spectra).sum(axis=1), 2 * samples)[:, np.arange(-half, half + 1)]


# Building blocks.


def low(series: Floats, bins: int) -> Floats:
    """Remove the mean, pad with zeros, keep Fourier bins 1 to `bins`, and cut back to length."""
    if series.ndim > 2:  # the padding takes much memory
        return np.array([low(trial, bins) for trial in series])
    samples = series.shape[-1]
    spectrum = np.fft.rfft(series - series.mean(axis=-1, keepdims=True), PADDING * samples)
    spectrum[..., 0] = spectrum[..., bins + 1 :] = 0
    varies = np.ptp(series, axis=-1, keepdims=True) > 0
    return np.asarray(np.fft.irfft(spectrum, PADDING * samples)[..., :samples] * varies)


def read(trials: Floats, indices: Ints) -> Floats:
    """Each trial's samples at its own row of indices, with 0 for those outside the epoch."""
    indices = indices if trials.ndim == 2 else indices[:, None]
    inside = (indices >= 0) & (indices < trials.shape[-1])
    return np.asarray(np.take_along_axis(trials, indices * inside, axis=-1) * inside)


def placed(waveform: Floats, lags: Ints, samples: int) -> Floats:
    """A waveform at each trial's lag. One that is longer than the epoch overhangs it equally at both ends."""
    reach = int(np.abs(lags).max())
    padded = np.pad(waveform, [(0, 0)] * (waveform.ndim - 1) + [(reach, reach)])
    starts = (padded.shape[-1] - samples) // 2 - lags
    return np.array([padded[..., start : start + samples] for start in starts.tolist()])


def others(waveforms: Floats, lags: Ints, own: int, samples: int) -> Floats | int:
    """What all clusters but one add to each trial."""
    return sum(placed(waveforms[other], lags[other], samples) for other in range(len(lags)) if other != own)
