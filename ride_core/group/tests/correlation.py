"""Pearson's correlation across participants."""

from ride_core.core.results import Row
from ride_core.core.signals import Floats
from ride_core.group.values import varies

# Fisher's interval needs one more than three.
LEAST_PARTICIPANTS = 4


def correlation(x: Floats, y: Floats) -> Row:
    """r with its p and Fisher's 95% interval, or a note."""
    if not (varies(x) and varies(y)):
        return {"note": "No correlation exists: one of the two does not vary."}
    from scipy.stats import pearsonr

    found = pearsonr(x, y)
    low, high = found.confidence_interval()
    return {"r": float(found.statistic), "ci_low": low, "ci_high": high, "p": found.pvalue}
