"""The distribution of a condition's lags: a bell, which may be skewed, around a line in RT."""

from dataclasses import dataclass

import numpy as np

from ride_core.core.signals import Floats, Ints
from ride_core.decomposition.marginal.lags import normalised

_SKEW_CENTRING = 1.88  # keeps a little skew from moving the mean


@dataclass(frozen=True)
class LagDistribution:
    """Equation (3) of docs/joint.md. Arrays are (trials, lags)."""

    lags_ms: Floats
    log_probability: Floats
    probability: Floats
    scores: Floats  # (trials, lags, parameters): the derivatives of the log probability

    @classmethod
    def of(cls, lags_ms: Floats, rt_scores: Floats, parameters: Floats) -> "LagDistribution":
        centre_ms, slopes_ms, sd_ms, skew = (
            parameters[0],
            parameters[1:3],
            np.exp(parameters[3]),
            parameters[4],
        )
        z = (lags_ms - centre_ms - (rt_scores @ slopes_ms)[:, None]) / sd_ms
        root = np.sqrt(1 + z**2)
        lean = z * (root - _SKEW_CENTRING)
        exponents = skew * lean - z**2 / 2
        probability, log_total = normalised(exponents)
        by_centre = (z - skew * (root + z**2 / root - _SKEW_CENTRING)) / sd_ms
        by_slopes = (by_centre * column[:, None] for column in rt_scores.T)
        scores = np.stack([by_centre, *by_slopes, by_centre * z * sd_ms, lean], axis=-1)
        scores -= probability[:, None] @ scores
        return cls(lags_ms, exponents - log_total[:, None], probability, scores)

    @property
    def shares(self) -> Floats:
        """Of all trials, at each lag."""
        return np.asarray(self.probability.mean(axis=0))

    def median_and_sd(self) -> tuple[Floats, Floats]:
        """Over all trials, and their derivatives by the parameters: (2,) and (2, parameters)."""
        shares, step_ms = self.shares, self.lags_ms[1] - self.lags_ms[0]
        changes = np.einsum("tl,tlp->pl", self.probability, self.scores) / len(self.probability)
        median_ms = np.interp(0.5, shares.cumsum() - shares / 2, self.lags_ms)
        below = np.clip((median_ms - self.lags_ms) / step_ms + 0.5, 0, 1)
        by_median = changes @ below
        # Dividing by what a shift does, not by the density, spares the grid's rounding.
        by_median /= min(by_median[0], -1e-4)
        squares = (self.lags_ms - shares @ self.lags_ms) ** 2
        sd_ms = np.sqrt(shares @ squares)
        return np.array([median_ms, sd_ms]), np.array([by_median, changes @ squares / (2 * sd_ms)])


def drawn_indices(probability: Floats, quantiles: Floats) -> Ints:
    """For each row of probabilities, the index at its quantile."""
    return np.asarray((probability.cumsum(axis=-1)[..., :-1] < quantiles[..., None]).sum(axis=-1))
