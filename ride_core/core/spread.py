"""The 95% intervals of mean waveforms."""

import numpy as np
from scipy.special import stdtrit

from ride_core.core.signals import Floats


def half_width(values: Floats) -> Floats:
    """Of the 95% interval of the mean over the first axis; NaN for one participant."""
    n = len(values)
    if n < 2:
        return np.full(values.shape[1:], np.nan)
    return np.asarray(stdtrit(n - 1, 0.975) * values.std(axis=0, ddof=1) / np.sqrt(n))


def within_half_width(values: Floats) -> Floats:
    """The same for (participants, conditions, ...) less each participant's mean (Cousineau, Morey)."""
    conditions = values.shape[1]
    return np.asarray(
        half_width(values - values.mean(axis=1, keepdims=True)) * np.sqrt(conditions / (conditions - 1))
    )
