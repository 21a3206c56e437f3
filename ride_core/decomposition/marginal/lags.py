"""The prior and the posterior of each trial's lag and gain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ride_core.core.signals import Floats

# Weak half-normal hyperpriors, which matter only where the data say next to nothing.
_RESIDUAL_SCALE_MS = 150.0
_GAIN_SCALE = 0.3  # as a share of C's size
# The prior SDs of the slope on RT, and of its bend. A long RT is often slow for other reasons than C.
_SLOPE_SCALES_MS = np.array([150.0, 10.0])
_LARGEST_GAIN_SD = 0.7  # beyond it, many trials would have a C of the wrong sign
_DAMPING = 0.7  # the parameters move together, and full steps overshoot
_LEAST_RELIABILITY = 0.1  # steps are divided by it, and must stay finite


@dataclass(frozen=True)
class Match:
    """The products w r'Σ⁻¹c of each trial with C at each lag, and w c'Σ⁻¹c: (trials, lags)."""

    product: Floats
    energy: Floats


@dataclass(frozen=True)
class Posterior:
    """Arrays are (trials, lags)."""

    lags_ms: Floats
    probability: Floats
    gain: Floats  # its mean, given the lag
    gain_variance: Floats
    log_evidence: Floats  # (trials,): against a C of size 0

    @classmethod
    def of(
        cls, lags_ms: Floats, log_prior: Floats, match: Match, gain: float | Floats, variance: float | Floats
    ) -> "Posterior":
        """The gain, whose normal prior has this mean and variance, is integrated out in closed form."""
        widening = 1 + variance * match.energy
        left, excess = variance / widening, match.product - gain * match.energy
        log_likelihood = gain * excess + (gain**2 * match.energy + left * excess**2 - np.log(widening)) / 2
        probability, log_evidence = normalised(log_likelihood + log_prior)
        return cls(lags_ms, probability, gain + left * excess, left, log_evidence)

    @cached_property
    def mean_ms(self) -> Floats:
        return self.probability @ self.lags_ms

    @cached_property
    def variance_ms2(self) -> Floats:
        return np.maximum(self.probability @ self.lags_ms**2 - self.mean_ms**2, 0)

    @cached_property
    def loading(self) -> Floats:
        """The expected amount of C at each lag."""
        return self.probability * self.gain

    @cached_property
    def squared_loading(self) -> Floats:
        return self.probability * (self.gain**2 + self.gain_variance)

    @property
    def jitter_ms(self) -> float:
        """The SD of all trials' posteriors pooled. A fitted prior has this total SD."""
        return float(np.sqrt(self.mean_ms.var() + self.variance_ms2.mean()))


@dataclass(frozen=True)
class LagPrior:
    """Lags are normal around a line in RT, cut off at the ends of the grid. Gains are normal around 1."""

    lags_ms: Floats
    rt_scores: Floats
    slopes_ms: Floats  # one for each column of scores
    variance_ms2: float
    gain_variance: float

    @classmethod
    def first(cls, lags_ms: Floats, rt_scores: Floats) -> "LagPrior":
        return cls(lags_ms, rt_scores, np.zeros(rt_scores.shape[1]), min(50.0, lags_ms[-1] / 2) ** 2, 0.0)

    @cached_property
    def _log_probability(self) -> Floats:
        exponents = (self.lags_ms - (self.rt_scores @ self.slopes_ms)[:, None]) ** 2 / (
            -2 * self.variance_ms2
        )
        return exponents - normalised(exponents)[1][:, None]

    @cached_property
    def expectation(self) -> Posterior:
        """The posterior of trials that have not been seen."""
        probability = _exp(self._log_probability)
        return Posterior(self.lags_ms, probability, np.ones(1), np.zeros(1), np.zeros(len(probability)))

    def posterior(self, match: Match) -> Posterior:
        return Posterior.of(self.lags_ms, self._log_probability, match, 1.0, self.gain_variance)

    def refitted(self, match: Match, seen: Posterior, learn_gain: bool) -> "LagPrior":
        """One step of Fisher scoring. Plain EM would crawl, since noisy trials mostly repeat their prior."""
        unseen, n_trials = self.expectation, len(self.rt_scores)
        moves_ms, centres_ms = seen.mean_ms - unseen.mean_ms, self.rt_scores @ self.slopes_ms
        learnt_ms2 = max((unseen.variance_ms2 - seen.variance_ms2).mean(), (moves_ms**2).mean())
        reliability = np.clip(learnt_ms2 / self.variance_ms2, _LEAST_RELIABILITY, 1)

        squares = (self.lags_ms - centres_ms[:, None]) ** 2 / self.variance_ms2
        before, after = (np.vecdot(lags.probability, squares) for lags in (unseen, seen))
        gradient = (after - before).mean() - self.variance_ms2 / _RESIDUAL_SCALE_MS**2 / n_trials
        observed = np.vecdot(unseen.probability - seen.probability, squares**2) - before**2 + after**2
        # The larger of the expected and the observed curvature keeps the step from overshooting.
        curvature = max(reliability**2, observed.mean() / 2 + 2 * abs(gradient))
        variance_ms2 = self.variance_ms2 * (1 + _DAMPING * gradient / curvature)
        radius_ms, step_ms = self.lags_ms[-1], self.lags_ms[1] - self.lags_ms[0]
        ridges = self.variance_ms2 / _SLOPE_SCALES_MS**2
        pulls_ms = moves_ms @ self.rt_scores - ridges * self.slopes_ms
        slopes_ms = self.slopes_ms + _DAMPING * pulls_ms / (n_trials * reliability + ridges)

        widening = 1 + self.gain_variance * match.energy
        score, information = (match.product - match.energy) / widening, match.energy / widening
        gain_gradient = np.vdot(seen.probability, score**2 - information) - _GAIN_SCALE**-2
        gain_information = np.vdot(seen.probability, information**2) + _GAIN_SCALE**-4
        return LagPrior(
            self.lags_ms,
            self.rt_scores,
            slopes_ms.clip(-radius_ms, radius_ms),
            float(np.clip(variance_ms2, (step_ms / 2) ** 2, radius_ms**2)),
            float(
                np.clip(
                    self.gain_variance + _DAMPING * gain_gradient / gain_information,
                    0,
                    learn_gain * _LARGEST_GAIN_SD**2,
                )
            ),
        )


def _exp(exponents: Floats) -> Floats:
    # Subnormal numbers would slow every product that they enter.
    return np.exp(np.maximum(exponents, -60))


def normalised(exponents: Floats) -> tuple[Floats, Floats]:
    """Each row's exponentials scaled to sum to 1, and the logarithm of their sum."""
    top = exponents.max(axis=1, keepdims=True)
    values = _exp(exponents - top)
    total = values.sum(axis=1, keepdims=True)
    return values / total, (top + np.log(total))[:, 0]
