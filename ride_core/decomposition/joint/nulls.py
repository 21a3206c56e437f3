"""New trials from each condition's own residues, with a C whose size or jitter is the same in all."""

from dataclasses import replace

import numpy as np

from ride_core.core.signals import Floats
from ride_core.core.threads import single_threaded_blas
from ride_core.decomposition.joint.estimates import LastStep
from ride_core.decomposition.joint.hierarchy import Priors, ScoringStep
from ride_core.decomposition.joint.lags import drawn_indices
from ride_core.decomposition.joint.result import Estimate, JointFit
from ride_core.decomposition.marginal.solver import SHORTEST_HANDOVER_MS
from ride_core.decomposition.problem import Problem


class Rebuilder:
    """One condition, whose C is to be `truth`. `known` is that of `Scalp`."""

    def __init__(
        self,
        last: LastStep,
        index: int,
        problem: Problem,
        known: Floats,
        result: JointFit,
        name: str,
        truth: Estimate,
    ) -> None:
        fit, layout, times_ms = last.fit, last.fit.layout, result.times_ms
        own, gains = result.estimates[name], last.parameters[:, layout.gain]
        scale = np.linalg.norm([each.size for each in result.estimates.values()]) / np.linalg.norm(gains)
        size_per_gain = np.copysign(scale, own.size * gains[index])
        # The rounds' parameters would leave in the residues what the last step adds to a difference.
        self._fitted = last.likelihood_at(index, own.size / size_per_gain, own.jitter_ms)
        self.likelihood = last.likelihood_at(index, truth.size / size_per_gain, truth.jitter_ms)
        self._topography, self.truth = result.topography, truth
        (median_ms, _), by_lag = self.likelihood.lags.median_and_sd()
        self.slopes = np.zeros((3, len(layout)))  # of size, latency and jitter
        self.slopes[0, layout.gain], self.slopes[1:, layout.lag] = size_per_gain, by_lag

        lags_ms, shape = fit.model.lags_ms[:, None], result._shape
        self._old_waves = size_per_gain * shape.at(times_ms - shape.peak_ms - lags_ms)
        self._new_waves = size_per_gain * shape.at(times_ms - truth.latency_ms + median_ms - lags_ms)
        self._fixed, self._residues = _fixed_and_residues(last, index, problem, known, result, name)

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The trials, and the gradient of their likelihood at the truth."""
        seen, count = self._fitted.posterior, len(self._fixed)
        # Taking out the likeliest C would take noise with it. A draw from the posterior leaves all of it.
        old_lags = drawn_indices(seen.probability, rng.random(count))
        at = np.arange(count), old_lags
        old_gains = seen.gain[at] + np.sqrt(seen.gain_variance[at]) * rng.standard_normal(count)
        new_lags = drawn_indices(self.likelihood.lags.probability, rng.random(count))
        new_gains = self.likelihood.gain * (
            1 + np.sqrt(self.likelihood.gain_spread) * rng.standard_normal(count)
        )
        # Fitting took the noise out of the residues' mean. Random signs put it back, afresh in each draw.
        order, signs = rng.permutation(count), rng.choice([-1.0, 1.0], (count, 1))

        old = old_gains[:, None] * self._old_waves[old_lags]
        waves = new_gains[:, None] * self._new_waves[new_lags] - signs * (old - old.mean(axis=0))[order]
        trials = self._fixed.copy()
        for trial, source, sign, wave in zip(trials, order, signs, waves, strict=True):
            trial += sign * self._residues[source] + self._topography[:, None] * wave
        noise = self._fitted.residues - old_gains[:, None] * self._fitted.at_lags[old_lags]
        virtual = signs * noise[order] + new_gains[:, None] * self.likelihood.at_lags[new_lags]
        return trials, self.likelihood.gradient_of(virtual, self._fitted.weights[order])


class Equalised:
    """Draws of rebuilt conditions. Each comes with its joint fit, in which shape and topography stay."""

    def __init__(self, rebuilders: dict[str, Rebuilder], last: LastStep, result: JointFit) -> None:
        self._rebuilders, self._result = rebuilders, result
        self._informations = np.array([each.likelihood.information() for each in rebuilders.values()])
        variances = last.priors.variances.copy()
        variances[last.fit.layout.shape] *= 1e-12
        self._priors = Priors(np.zeros_like(variances), variances, last.priors.deviation_variances)

    def draw(self, rng: np.random.Generator) -> tuple[dict[str, Floats], JointFit]:
        """Each condition's (trials, channels, samples), with the RTs that it had, and their fit."""
        with single_threaded_blas():
            data, gradients = zip(*(each.draw(rng) for each in self._rebuilders.values()), strict=True)
            origin = np.zeros_like(gradients)
            step = ScoringStep(
                origin[0], origin, np.array(gradients), self._informations, self._priors, origin[:1]
            )
        result, estimates = self._result, {}
        for (name, each), move in zip(self._rebuilders.items(), step.shared + step.deviations, strict=True):
            fitted = np.maximum(each.truth + each.slopes @ move, [-np.inf, -np.inf, 0])
            known = np.isfinite([result.size[name], result.latency_ms[name], result.jitter_ms[name]])
            estimates[name] = Estimate(*np.where(known, fitted, each.truth).tolist())
        trials = dict(zip(self._rebuilders, data, strict=True))

        def updated(field: str) -> dict[str, float]:
            old = getattr(result, field)
            return dict(
                old | {name: getattr(own, field) for name, own in estimates.items() if np.isfinite(old[name])}
            )

        return trials, replace(
            result,
            size=updated("size"),
            latency_ms=updated("latency_ms"),
            jitter_ms=updated("jitter_ms"),
            estimates=result.estimates | estimates,
            standard=result.standard | {name: own.mean(axis=0) for name, own in trials.items()},
        )


def locked_to_events(last: LastStep, index: int, problem: Problem, known: Floats) -> Floats:
    """R and the markers in each of a condition's trials. `known` is that of `Scalp`."""
    present, locked = {cluster.name for cluster in problem.clusters}, np.zeros_like(problem.trials.data)
    for term in last.fit.model.terms:
        if term.lags_ms is not None and term.name in present:
            sines = term.sines.at(problem.trials.times_ms - term.lags_ms[last.fit.rows[index], None])
            locked += known[term.rows].T @ sines.transpose(1, 0, 2)
    return locked


def _fixed_and_residues(
    last: LastStep, index: int, problem: Problem, known: Floats, result: JointFit, name: str
) -> tuple[Floats, Floats]:
    """What every draw keeps of each trial, and the trial's deviation from the average, C's included."""
    fit, times_ms, data = last.fit, result.times_ms, problem.trials.data
    locked = locked_to_events(last, index, problem, known)
    pooled = sum(known[term.rows].T @ term.sines.at(times_ms) for term in fit.model.terms[:2])
    # Before C, what else the average holds is the condition's own S. Later it would be a difference that the
    # null does not mean, so the conditions' common waveform takes over.
    own = result.standard[name] - locked.mean(axis=0) - result.expected_c(name)
    start_ms, stop_ms = fit.model.terms[-1].sines.window_ms[0], fit.model.terms[0].sines.window_ms[1]
    # The fitted waveforms have no level. Each condition's own would carry its noise into every draw.
    early = times_ms <= max(start_ms, times_ms[0])
    pooled += (np.mean(list(result.standard.values()), axis=0) - pooled)[:, early].mean(axis=1, keepdims=True)
    handover = np.interp(times_ms, (start_ms, max(stop_ms, start_ms + SHORTEST_HANDOVER_MS)), (0, 1))
    residues = data - locked
    return locked + own + handover * (pooled - own), residues - residues.mean(axis=0)
