"""From the rounds' fit to each condition's size, latency and jitter, with their errors.

The rounds draw the conditions towards each other. One step of Fisher scoring under loose priors takes that
pull out. The step is linear in scores whose mean is 0 whatever the noise and the number of trials, so it adds
no difference between equal conditions, which a separate maximum for each would do.
"""

from dataclasses import dataclass, replace

import numpy as np

from ride_core.core.signals import Floats
from ride_core.decomposition.joint.fit import JointRounds
from ride_core.decomposition.joint.hierarchy import ScoringStep
from ride_core.decomposition.joint.likelihood import Likelihood
from ride_core.decomposition.joint.result import Shape

_PEAK_STEP_MS = 0.5  # far below any latency's standard error
_PEAK_DRAWS = 100  # they give one part of a variance to within a seventh


class LastStep:
    def __init__(self, fit: JointRounds) -> None:
        self.fit, self.likelihoods = fit, fit.likelihoods()
        self.gradients = np.array([each.gradient() for each in self.likelihoods])
        self.informations = np.array([each.information() for each in self.likelihoods])
        self.priors = fit.assumptions.for_last_step(fit.power)
        self.held = fit.held(self.informations, [fit.layout.gain, fit.layout.centre])
        self.step = ScoringStep(
            fit.shared, fit.deviations, self.gradients, self.informations, self.priors, self.held
        )
        self.parameters = self.step.shared + self.step.deviations

    def likelihood_at(self, index: int, gain: float, jitter_ms: float) -> Likelihood:
        """A condition's likelihood with this gain and jitter, and all else as the step leaves it."""
        layout, before, after = self.fit.layout, self.fit.parameters[index], self.parameters[index].copy()
        (_, sd_ms), by_lag = self.likelihoods[index].lags.median_and_sd()
        move, stretch = after - before, jitter_ms / sd_ms
        # The step is linear in the variances, of which the parameters are the logarithms.
        for rows in (layout.log_gain_variance, layout.noise_level, layout.noise_knots):
            after[rows] = before[rows] + np.log1p(np.maximum(move[rows], -0.9))
        after[layout.gain], after[layout.log_gain_variance] = gain, min(after[layout.log_gain_variance], 0)
        after[layout.lag] = before[layout.lag]
        after[layout.centre] += np.clip(by_lag[0] @ move[layout.lag], -sd_ms, sd_ms)
        after[layout.slopes] *= stretch
        after[layout.log_sd] = max(before[layout.log_sd] + np.log(max(stretch, 1e-3)), self.fit.least_log_sd)
        return self.fit.likelihood(index, after)


@dataclass(frozen=True)
class Estimates:
    """Arrays are (quantities, conditions), in the order size, latency, jitter, and in the virtual channel."""

    shape: Shape
    values: Floats
    drawn_together: Floats  # as the rounds left them
    covariances: Floats  # (quantities, conditions, conditions)
    peak_share: float  # the peak, as a share of the shape's largest of either sign

    @classmethod
    def of(cls, last: LastStep, sign: float | None) -> "Estimates":
        """The peak is the shape's largest of this `sign`, or of either."""
        fit, layout, sines = last.fit, last.fit.layout, last.fit.model.terms[-1].sines
        coefficients, gains = last.step.shared[layout.shape], last.parameters[:, layout.gain]
        times_ms = np.arange(*sines.window_ms, _PEAK_STEP_MS)
        basis = sines.at(times_ms)
        wave = coefficients @ basis
        top = int(np.argmax(np.abs(wave) if sign is None else sign * wave).clip(1, len(wave) - 2))
        peak = wave[top] or np.finfo(float).tiny

        slopes = np.zeros((3, len(gains), len(layout)))
        slopes[0, :, layout.gain], slopes[0, :, layout.shape] = peak, np.outer(gains, basis[:, top])
        slopes[1, :, layout.shape] = _peak_slopes(basis, wave / peak, top) / peak
        summaries = [each.lags.median_and_sd() for each in last.likelihoods]
        slopes[1:, :, layout.lag] = np.array([by_parameters for _, by_parameters in summaries]).transpose(
            1, 0, 2
        )
        before = np.array([values for values, _ in summaries]).T + np.array([[times_ms[top]], [0]])
        moves = np.vecdot(slopes[1:, :, layout.lag], (last.parameters - fit.parameters)[:, layout.lag])
        covariances = np.array([last.step.covariance(each) for each in slopes])
        of_shape = last.step.shared_covariance[layout.shape, layout.shape] / peak**2
        covariances[1] += _peak_scatter(
            basis, top, coefficients / peak, of_shape, slopes[1, 0, layout.shape] * peak
        )
        return cls(
            Shape(sines, coefficients / peak, float(times_ms[top])),
            np.vstack([peak * gains, np.maximum(before + moves, [[-np.inf], [0.0]])]),
            np.vstack([peak * fit.parameters[:, layout.gain], before]),
            covariances,
            float((abs(peak) if sign is None else sign * peak) / (np.abs(wave).max() or 1)),
        )

    def scaled(self, factor: float, variance: float) -> "Estimates":
        """In a real channel, whose C is this uncertain factor times the virtual channel's."""
        factors = np.array([[factor], [1], [1]])
        covariances = self.covariances * factors[..., None] ** 2
        covariances[0] += variance * np.outer(self.values[0], self.values[0])
        return replace(
            self,
            values=self.values * factors,
            drawn_together=self.drawn_together * factors,
            covariances=covariances,
        )


def _peak_scatter(basis: Floats, top: int, coefficients: Floats, covariance: Floats, slopes: Floats) -> float:
    """The variance of the peak's time beyond its slopes: on a broad top, another bump may be the peak."""
    variances, axes = np.linalg.eigh(covariance)
    normal = np.random.default_rng(0).standard_normal((_PEAK_DRAWS, len(variances)))
    # A variance that is 0 but for rounding would, through its root, differ between machines.
    changes = normal @ (axes * np.sqrt(np.where(variances > 1e-12 * variances[-1], variances, 0))) @ axes.T
    low = np.flatnonzero(coefficients @ basis < 0.3)
    lobe = np.arange(low[low < top].max(initial=0), low[low > top].min(initial=basis.shape[1] - 1) + 1, 4)
    moves_ms = (lobe[((coefficients + changes) @ basis[:, lobe]).argmax(axis=1)] - top) * _PEAK_STEP_MS
    return float(((moves_ms - changes @ slopes) ** 2).mean())


def _peak_slopes(basis: Floats, wave: Floats, top: int) -> Floats:
    """How the peak's time follows each coefficient, judged where it is over 90%, since its tip
    may be flat.
    """
    lower = np.flatnonzero(wave < 0.9)
    before, after = lower[lower < top].max(initial=0), lower[lower > top].min(initial=len(wave) - 1)
    reach = max(1, min((after - before) // 2, top, len(wave) - 1 - top))
    bend = max(2 - wave[top - reach] - wave[top + reach], 1e-3)
    return np.asarray((basis[:, top + reach] - basis[:, top - reach]) * reach * _PEAK_STEP_MS / (2 * bend))
