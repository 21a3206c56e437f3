"""New trials of a condition from its own residues, with a C whose size and jitter can be set."""

import numpy as np

from ride_core.core.signals import Floats
from ride_core.decomposition.joint.estimates import LastStep
from ride_core.decomposition.joint.lags import drawn_indices
from ride_core.decomposition.joint.result import Estimate, JointFit
from ride_core.decomposition.problem import Problem


class Rebuilder:
    """`known` is (coefficients, channels) of S, the drift and the markers, in the unit of the data."""

    def __init__(
        self, last: LastStep, index: int, problem: Problem, known: Floats, result: JointFit, name: str
    ) -> None:
        self._likelihood, self._result, self._name = last.likelihoods[index], result, name
        self._size_per_gain = result.estimates[name].size / (
            last.parameters[index, last.fit.layout.gain] or 1
        )
        data, present = problem.trials.data, {cluster.name for cluster in problem.clusters}
        self._fixed = np.zeros_like(data)
        for term in last.fit.model.terms:
            if term.lags_ms is not None and term.name in present:
                sines = term.sines.at(result.times_ms - term.lags_ms[last.fit.rows[index], None])
                self._fixed += known[term.rows].T @ sines.transpose(1, 0, 2)
        # Whatever else the average holds is the same in every trial, and counts as S.
        self._fixed += result.standard[name] - self._fixed.mean(axis=0) - result.expected_c(name)
        self._with_c = data - self._fixed

    def draw(self, truth: Estimate, rng: np.random.Generator) -> Floats:
        likelihood, shape, times_ms = self._likelihood, self._result._shape, self._result.times_ms
        seen, count = likelihood.posterior, len(self._fixed)
        # Taking out the likeliest C would take noise with it. A draw from the posterior leaves all of it.
        chosen = np.arange(count), drawn_indices(seen.probability, rng.random(count))
        gains = seen.gain[chosen] + np.sqrt(seen.gain_variance[chosen]) * rng.standard_normal(count)
        old = (
            self._size_per_gain
            * gains[:, None]
            * shape.at(times_ms - shape.peak_ms - seen.lags_ms[chosen[1], None])
        )

        z = self._result._lags[self._name][0][drawn_indices(likelihood.lags.probability, rng.random(count))]
        sizes = truth.size * (1 + np.sqrt(likelihood.gain_spread) * rng.standard_normal(count))
        new = sizes[:, None] * shape.at(times_ms - truth.latency_ms - truth.jitter_ms * z[:, None])

        # Fitting took the noise out of the residues' mean. Random signs put it back, afresh in each draw.
        order, signs = rng.permutation(count), rng.choice([-1.0, 1.0], count)
        trials = self._with_c[order]
        trials *= signs[:, None, None]
        trials += self._fixed
        for trial, wave in zip(trials, new - signs[:, None] * old[order], strict=True):
            trial += self._result.topography[:, None] * wave
        return np.asarray(trials)
