"""An estimate, its interval and its p, from a weighted mixture of t distributions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtr, stdtrit

from ride_core.core.signals import Floats


class Quantity(NamedTuple):
    """A difference, first side less second, with its 95% interval and its two-sided, uncorrected p."""

    estimate: float
    ci_low: float
    ci_high: float
    p: float

    def scaled(self, factor: float) -> "Quantity":
        """By a positive factor."""
        return Quantity(self.estimate * factor, self.ci_low * factor, self.ci_high * factor, self.p)


UNKNOWN = Quantity(np.nan, np.nan, np.nan, np.nan)


def student(estimate: float, variance: float, df: float) -> Quantity:
    if not variance > 1e-20 * estimate**2:
        return UNKNOWN._replace(estimate=float(estimate))
    error = np.sqrt(variance)
    reach, p = error * stdtrit(df, 0.975), 2 * stdtr(df, -abs(estimate) / error)
    return Quantity(float(estimate), float(estimate - reach), float(estimate + reach), float(p))


def mixture(
    weights: Floats, estimates: Floats, variances: Floats, dfs: Floats, fitted_for: Callable[[float], Floats]
) -> Quantity:
    """The estimate is the median. `fitted_for(x)` is what each part would estimate were the quantity x.

    It is odd and rises, and has a row for each equally likely way to turn the one into the other.
    """
    errors = np.sqrt(variances)

    def below(value: float, share: float = 0) -> float:
        return float((stdtr(dfs, (fitted_for(value) - estimates) / errors) @ weights).mean() - share)

    reach = 1e7  # far beyond any length of time in ms
    if not below(-reach) < 0.025 < 0.975 < below(reach):
        return UNKNOWN
    median, low, high = (brentq(below, -reach, reach, (share,), xtol=1e-6) for share in (0.5, 0.025, 0.975))
    tails = (float(stdtr(dfs, sign * estimates / errors) @ weights) for sign in (1, -1))
    return Quantity(median, low, high, min(2 * min(tails), 1.0))
