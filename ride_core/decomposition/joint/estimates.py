"""From the rounds' fit to each condition's size, latency and jitter, with their errors.

The rounds draw the conditions towards each other. One step of Fisher scoring under loose priors takes that
pull out. The step is linear in scores whose mean is 0 whatever the noise and the number of trials, so it adds
no difference between equal conditions, which a separate maximum for each would do.
"""

from dataclasses import dataclass

import numpy as np

from ride_core.core.signals import Floats
from ride_core.decomposition.joint.fit import Fit
from ride_core.decomposition.joint.hierarchy import Step
from ride_core.decomposition.joint.result import Shape

_PEAK_STEP_MS = 0.5


class LastStep:
    def __init__(self, fit: Fit) -> None:
        self.fit, self.likelihoods = fit, fit.likelihoods()
        self.gradients, self.informations, self.priors = fit.last_step(self.likelihoods)
        self.held = fit.held(self.informations, [fit.layout.gain, fit.layout.centre])
        self.step = Step(
            fit.shared, fit.deviations, self.gradients, self.informations, self.priors, self.held
        )
        self.parameters = self.step.shared + self.step.deviations


@dataclass(frozen=True)
class Estimates:
    """Arrays are (quantities, conditions), in the order size, latency, jitter, and in the virtual channel."""

    shape: Shape
    values: Floats
    drawn_together: Floats  # as the rounds left them
    covariances: Floats  # (quantities, conditions, conditions)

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
        return cls(
            Shape(sines, coefficients / peak, float(times_ms[top])),
            np.vstack([peak * gains, before + moves]),
            np.vstack([peak * fit.parameters[:, layout.gain], before]),
            np.array([last.step.covariance(each) for each in slopes]),
        )


def _peak_slopes(basis: Floats, wave: Floats, top: int) -> Floats:
    """How the peak's time follows each coefficient, judged over its crown, since its tip may be flat."""
    crown = np.flatnonzero(wave < 0.9)
    before, after = crown[crown < top].max(initial=0), crown[crown > top].min(initial=len(wave) - 1)
    reach = max(1, min((after - before) // 2, top, len(wave) - 1 - top))
    bend = max(2 - wave[top - reach] - wave[top + reach], 1e-3)
    return np.asarray((basis[:, top + reach] - basis[:, top - reach]) * reach * _PEAK_STEP_MS / (2 * bend))
