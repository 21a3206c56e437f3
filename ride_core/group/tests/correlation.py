"""Pearson's correlation across participants."""

import numpy as np
from scipy.special import ndtri, stdtr

from ride_core.core.signals import Floats
from ride_core.group.values import varies
from ride_core.outputs.writing import Row

# Fisher's interval needs one more than three.
LEAST_PARTICIPANTS = 4


def correlation(x: Floats, y: Floats) -> Row:
    """r with its p and Fisher's 95% interval, or a note."""
    if not (varies(x) and varies(y)):
        return {"note": "No correlation exists: one of the two does not vary."}
    n, r = len(x), float(np.clip(np.corrcoef(x, y)[0, 1], -1 + 1e-15, 1 - 1e-15))
    low, high = np.tanh(np.arctanh(r) + np.array([-1, 1]) * ndtri(0.975) / np.sqrt(n - 3))
    p = 2 * stdtr(n - 2, -abs(r) * np.sqrt((n - 2) / (1 - r**2)))
    return {"r": r, "ci_low": low, "ci_high": high, "p": p}
