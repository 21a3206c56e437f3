"""The Gaussian prior of the waveforms, whose sizes and corners are fitted to the data."""

import numpy as np

from ride_core.core.signals import Floats
from ride_core.decomposition.marginal.model import Term

# How far a term's size and corner may stray from the first guess: SDs of their logarithms.
_LOG_SD = (1.4, 0.7)
_LARGEST_STEP = 0.5  # in a logarithm; further off, the information no longer holds
_DAMPING = 0.8  # the waveforms move too, and full steps overshoot


def average_power(signal: Floats) -> float:
    """The mean square of the average of (trials, cosines); never less than noise alone would give."""
    return float(max((signal.mean(axis=0) ** 2).sum(), (signal**2).sum() / len(signal) ** 2) / 2)


class WaveformPrior:
    """Each coefficient's variance, as a share of the mean square of the average."""

    def __init__(self, terms: tuple[Term, ...]) -> None:
        self._terms = terms
        self._squared_ratios = [(term.sines.frequencies_hz / term.spread.corner_hz) ** 2 for term in terms]
        self._log_factors = np.zeros((len(terms), 2))
        self._tightness = np.tile(np.power(_LOG_SD, -2.0), len(terms))
        self.variances, self._slopes = self._evaluate()
        self.first_variances = self.variances

    def refit(self, coefficients: Floats, covariance: Floats, precisions: Floats) -> None:
        """One step of Fisher scoring on the evidence, given the posterior under the current `precisions`."""
        scales = np.sqrt(precisions)
        standardised = coefficients * scales
        resolution = np.eye(len(scales)) - scales * covariance * scales[:, None]
        gradient = self._slopes @ (standardised**2 - resolution.diagonal()) / 2
        gradient -= self._tightness * self._log_factors.ravel()
        information = self._slopes @ resolution**2 @ self._slopes.T / 2 + np.diag(self._tightness)
        step = _DAMPING * np.linalg.solve(information, gradient)
        self._log_factors += step.clip(-_LARGEST_STEP, _LARGEST_STEP).reshape(-1, 2)
        self.variances, self._slopes = self._evaluate()

    def _evaluate(self) -> tuple[Floats, Floats]:
        """The variances, and the derivatives of their logarithms by the log factors."""
        variances = np.empty(self._terms[-1].rows.stop)
        slopes = np.zeros((len(self._terms), 2, len(variances)))
        for index, term in enumerate(self._terms):
            size_factor, corner_factor = np.exp(self._log_factors[index])
            squared = self._squared_ratios[index] / corner_factor**2
            shares = (1 + squared) ** -term.spread.steepness
            shares /= shares.sum()
            variances[term.rows] = 2 * term.spread.size * size_factor * shares
            by_corner = 2 * term.spread.steepness * squared / (1 + squared)
            slopes[index, 0, term.rows] = 1
            slopes[index, 1, term.rows] = by_corner - shares @ by_corner
        return variances, slopes.reshape(-1, len(variances))
