"""From a fit to the result: the components on the data's samples, and the reconstructed ERP (section 2.4)."""

from itertools import combinations

import numpy as np

from ride_core.core.signals import Floats
from ride_core.decomposition.checks import BASELINE_END_MS
from ride_core.decomposition.problem import Problem
from ride_core.decomposition.result import Convergence, Decomposition
from ride_core.decomposition.ride.fit import MOST_SWEEPS, RideSolution
from ride_core.decomposition.ride.layout import SampleLayout, floor

# Single trials without a peak are normal, and flagged. Beyond this share, chance shapes the result.
NO_PEAK_WARNING_SHARE = 0.1
# The rounds are fixed in number, so a few trials may still move in the last. More is not convergence.
CONVERGED_MOVING_SHARE = 0.1


def reconstruct(problem: Problem, layout: SampleLayout, fit: RideSolution) -> Decomposition:
    names = [cluster.name for cluster in problem.clusters]
    components, stimulus_locked, residue = _final_forms(problem, layout, fit)
    latencies = dict(zip(names, fit.lags * layout.step_ms, strict=True))
    moving_share = float((fit.lags != fit.used_lags).mean(axis=1).max())
    return Decomposition(
        method="ride",
        standard=fit.standard,
        reconstructed=components.sum(axis=0),
        components=dict(zip(names, components, strict=True)),
        stimulus_locked=dict(zip(names, stimulus_locked, strict=True)),
        latencies_ms=latencies,
        amplitudes=dict(zip(names, fit.amplitudes.copy(), strict=True)),
        jitter_ms={name: float(ms.std(ddof=1)) if ms.any() else 0.0 for name, ms in latencies.items()},
        convergence=Convergence(
            rounds=len(fit.sweeps),
            converged=fit.sweeps[-1] < MOST_SWEEPS and moving_share <= CONVERGED_MOVING_SHARE,
            latency_change_ms={
                names[cluster]: [change * layout.step_ms for change in changes]
                for cluster, changes in fit.lag_changes.items()
            },
            sweeps=fit.sweeps,
        ),
        trials=problem.trials,
        no_peak={names[cluster]: flags for cluster, flags in fit.no_peak.items()},
        max_lag_ms={names[cluster]: radius * layout.step_ms for cluster, radius in layout.radii.items()},
        warnings=_warnings(names, fit),
        _residue=residue,
    )


def _final_forms(problem: Problem, layout: SampleLayout, fit: RideSolution) -> tuple[Floats, Floats, Floats]:
    """The aligned and the stimulus-locked components, each (clusters, channels, samples), and the residue."""
    trials, standard = problem.trials, fit.standard
    if len(problem.clusters) == 1:
        return standard[None].copy(), standard[None].copy(), np.zeros_like(standard)
    forms = np.array([fit.waveforms, fit.stimulus_locked])
    if layout.samples != standard.shape[1]:
        from scipy.interpolate import CubicSpline

        forms = np.ascontiguousarray(CubicSpline(layout.picked, forms, axis=-1)(np.arange(standard.shape[1])))
    start, stop = (floor((time_ms - trials.tmin_ms) / trials.sample_ms) for time_ms in (0, BASELINE_END_MS))

    def baseline(waveforms: Floats) -> Floats:
        return np.asarray(waveforms[..., start:stop].mean(axis=-1, keepdims=True))

    forms -= baseline(forms)
    residue = standard - forms[1].sum(axis=0)
    forms[:, 0] += baseline(standard)
    forms[:, layout.sweep_order[0]] += residue - baseline(residue)
    return forms[0], forms[1], residue


def _warnings(names: list[str], fit: RideSolution) -> tuple[str, ...]:
    messages = [
        f"In {flags.sum()} of {len(flags)} trials the match with '{names[cluster]}' had no peak, so a "
        "latency was drawn at random. Widen max_lag_ms or the window, or check that the cluster exists."
        for cluster, flags in fit.no_peak.items()
        if flags.mean() > NO_PEAK_WARNING_SHARE
    ]
    messages += [
        f"The latencies of '{names[one]}' and '{names[other]}' do not vary against each other, so only their "
        "windows tell them apart. Check their times, or leave one of them out."
        for one, other in combinations(range(len(names)), 2)
        if np.ptp(fit.lags[one] - fit.lags[other]) == 0
    ]
    return tuple(messages)
