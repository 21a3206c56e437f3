"""Regression on markers: equations 1 to 3 of Ouyang and Zhou (2020), with a ridge penalty.

The unknowns are the samples in each cluster's window. All channels share the design, and X'X and X'y are
counted and summed directly, so the design matrix of every trial's every sample is never built.
"""

from dataclasses import dataclass

import numpy as np

from ride_core.core.errors import RideError, listing
from ride_core.core.signals import Floats, Ints, clipped_window, round_half_away
from ride_core.core.trials import Trials
from ride_core.decomposition.problem import Cluster, Problem
from ride_core.decomposition.result import Convergence, Decomposition

# The penalty counts per trial, so this shrinks a well-determined waveform by 0.1% however many there are.
DEFAULT_RIDGE = 1e-3
# Warn where some waveform is this many times noisier than a plain average of the same trials.
WARNING_GAIN = 5.0
SINGULAR = 1e-9


@dataclass(frozen=True)
class _Regressor:
    """Where one cluster's unknowns lie: in the solution, in the epoch, and in each trial."""

    unknowns: slice
    window: slice
    lags: Ints
    # Per trial: the unknowns that fall inside the epoch, and the samples on which they fall.
    placements: list[tuple[slice, slice]]


def solve(problem: Problem) -> Decomposition:
    trials, data = problem.trials, problem.trials.data
    ridge = DEFAULT_RIDGE if problem.ridge is None else problem.ridge
    regressors = _regressors(trials, problem.clusters)
    designs = {name: _mean_design(regressor, data.shape[-1]) for name, regressor in regressors.items()}
    gram, moments = _normal_equations(data, list(regressors.values()))
    latencies_ms = {
        name: regressor.lags * np.float64(trials.sample_ms) for name, regressor in regressors.items()
    }
    jitter_ms = {name: float(ms.std(ddof=1)) if ms.any() else 0.0 for name, ms in latencies_ms.items()}
    warnings = _conditioning_warnings(gram, ridge, jitter_ms)
    solution = np.linalg.solve(gram + ridge * np.eye(len(gram)), moments.T).T.astype(np.float64, order="C")

    standard = data.mean(axis=0)
    components, stimulus_locked = {}, {}
    for name, regressor in regressors.items():
        components[name] = np.zeros_like(standard)
        components[name][:, regressor.window] = solution[:, regressor.unknowns]
        stimulus_locked[name] = solution[:, regressor.unknowns] @ designs[name]
    # What the windows leave out of the average is stimulus-locked, so it belongs to S.
    residue, first = standard - sum(stimulus_locked.values()), problem.clusters[0].name
    components[first] += residue
    stimulus_locked[first] += residue
    return Decomposition(
        method="regression",
        standard=standard,
        reconstructed=np.sum(list(components.values()), axis=0),
        components=components,
        stimulus_locked=stimulus_locked,
        latencies_ms=latencies_ms,
        amplitudes=_amplitudes(data, solution, regressors),
        jitter_ms=jitter_ms,
        convergence=Convergence(rounds=1, converged=True),
        trials=trials,
        warnings=warnings,
    )


def _regressors(trials: Trials, clusters: tuple[Cluster, ...]) -> dict[str, _Regressor]:
    count, _, samples = trials.data.shape
    times_ms, regressors, first = trials.times_ms, {}, 0
    for cluster in clusters:
        window = clipped_window(times_ms, cluster.window_ms, f"windows_ms['{cluster.name}']")
        marker = np.zeros(count) if cluster.marker_ms is None else cluster.marker_ms / trials.sample_ms
        lags = round_half_away(marker - np.median(marker))
        starts, stops = np.clip([window.start + lags, window.stop + lags], 0, samples).tolist()
        to_unknowns = (first - window.start - lags).tolist()
        placements = [
            (slice(start + shift, stop + shift) if stop > start else slice(0, 0), slice(start, stop))
            for start, stop, shift in zip(starts, stops, to_unknowns, strict=True)
        ]
        unknowns = slice(first, first + window.stop - window.start)
        regressors[cluster.name], first = _Regressor(unknowns, window, lags, placements), unknowns.stop
    return regressors


def _mean_design(regressor: _Regressor, samples: int) -> Floats:
    """(unknowns, samples): the share of trials in which an unknown falls on a sample."""
    shares = np.bincount(regressor.lags + samples, minlength=2 * samples) / len(regressor.lags)
    return shares[np.arange(samples) - np.arange(samples)[regressor.window, None] + samples]


def _normal_equations(data: Floats, regressors: list[_Regressor]) -> tuple[Floats, Floats]:
    """X'X, and X'y as (channels, unknowns), both divided by the number of trials."""
    count, channels, samples = data.shape
    size = regressors[-1].unknowns.stop
    moments, indices = np.zeros((channels, size)), np.arange(size)
    # Each cluster's unknown at each trial's each sample; `size` stands for none.
    active = np.full((len(regressors), count, samples), size)
    for regressor, cluster_active in zip(regressors, active, strict=True):
        for trial, (unknowns, reached) in enumerate(regressor.placements):
            moments[:, unknowns] += data[trial, :, reached]
            cluster_active[trial, reached] = indices[unknowns]
    pairs = np.bincount((active[:, None] * (size + 1) + active).ravel(), minlength=(size + 1) ** 2)
    return pairs.reshape(size + 1, -1)[:size, :size] / count, moments / count


def _conditioning_warnings(gram: Floats, ridge: float, jitter_ms: dict[str, float]) -> tuple[str, ...]:
    """Along an eigenvector of X'X / n, the noise of a plain average is divided by the eigenvalue's root."""
    try:
        np.linalg.cholesky(gram - np.eye(len(gram)) / WARNING_GAIN**2)
    except np.linalg.LinAlgError:
        smallest = max(float(np.linalg.eigvalsh(gram)[0]), 0.0)
    else:
        return ()
    spreads = listing(f"{name} {ms:.0f} ms" for name, ms in jitter_ms.items())
    cause = f"The markers vary too little against one another to separate their clusters (SD: {spreads})"
    if smallest + ridge < SINGULAR:
        raise RideError(f"{cause}. Set ridge above 0, make the windows overlap less, or use method 'ride'.")
    effect = (
        "only the ridge penalty decides how their overlap is shared"
        if smallest < SINGULAR
        else f"least squares amplifies noise up to {smallest**-0.5:.0f}-fold, which ridge trades for bias"
    )
    return (f"{cause}: {effect}. Make the windows overlap less, or use method 'ride'.",)


def _amplitudes(data: Floats, solution: Floats, regressors: dict[str, _Regressor]) -> dict[str, Floats]:
    """As for RIDE: the window's mean of the waveform times the aligned trial less the other clusters."""
    amplitudes = {name: np.empty(data.shape[:2]) for name in regressors}
    for index, trial in enumerate(data):
        placements = {name: regressor.placements[index] for name, regressor in regressors.items()}
        residue = trial.copy()
        for unknowns, reached in placements.values():
            residue[:, reached] -= solution[:, unknowns]
        for name, (unknowns, reached) in placements.items():
            waveform, window = solution[:, unknowns], regressors[name].window
            products = np.vecdot(waveform, residue[:, reached] + waveform)
            amplitudes[name][index] = products / (window.stop - window.start)
    return amplitudes
