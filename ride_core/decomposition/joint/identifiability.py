"""Which of a condition's size, latency and jitter the data determine.

Two rules look at a value that they withhold, so the values that remain are a biased choice. A group's test
therefore takes those too: see `participant.joint_values`.
"""

import numpy as np

from ride_core.core.signals import Floats
from ride_core.decomposition.joint.estimates import Estimates, LastStep
from ride_core.decomposition.joint.result import QUANTITIES, TOO_VARIABLE, TOO_WEAK
from ride_core.decomposition.marginal.model import FEWEST_TRIALS

# In standard errors. The shape is fitted too, so noise alone gives several.
_LEAST_PRESENCE = 4.5
_LEAST_FOR_LATENCY = 3.0  # in one condition, once the shape is known from all
_LEAST_FOR_JITTER = 4.0  # a spread needs more signal than a centre
_LEAST_PEAK_SHARE = 0.4  # the side lobes that filtering and a baseline give a wave stay below this


def clarity(last: LastStep) -> tuple[float, Floats]:
    """C's size in standard errors, were its lags known: over all conditions, and in each."""
    fit, layout = last.fit, last.fit.layout
    priors, rows = fit.assumptions.for_rounds(fit.power), np.r_[layout.known, layout.gain]
    gains, informations = fit.parameters[:, layout.gain], last.informations[:, rows][:, :, rows]
    scales = np.ones((len(gains), len(rows)))
    scales[:, -1] = gains
    pooled = (scales[:, :, None] * informations * scales[:, None]).sum(axis=0)

    def left(information: Floats, variances: Floats) -> float:
        explained = np.linalg.solve(information[:-1, :-1] + np.diag(1 / variances), information[:-1, -1])
        return float(np.sqrt(max(information[-1, -1] - information[-1, :-1] @ explained, 0)))

    own = [left(each, priors.deviation_variances[layout.known]) for each in informations]
    return left(pooled, last.priors.variances[layout.known]), np.minimum(
        np.abs(gains), np.abs(last.parameters[:, layout.gain])
    ) * own


def why_undetermined(last: LastStep, estimates: Estimates) -> list[dict[str, str]]:
    """For each condition: the cause and the remedy, by quantity."""
    fit, (presence, each) = last.fit, clarity(last)
    radius_ms = fit.model.lags_ms[-1]
    found = []
    for rows, clear, jitter_ms in zip(fit.rows, each, estimates.drawn_together[2], strict=True):
        count = rows.stop - rows.start
        rules = [
            (
                count < FEWEST_TRIALS,
                0,
                f"There are only {count} trials, and at least {FEWEST_TRIALS} are needed.",
            ),
            (
                presence < _LEAST_PRESENCE,
                0,
                f"{TOO_WEAK}, or cannot be told from the other clusters. Use more trials, or windows that "
                "overlap less.",
            ),
            (
                estimates.peak_share < _LEAST_PEAK_SHARE,
                0,
                "C has no clear peak of the polarity that was asked for, only one of the other. Change the "
                "polarity, or C's window.",
            ),
            (
                not fit.converged,
                0,
                "The fit did not settle. Check that C's window holds one clear component.",
            ),
            (clear < _LEAST_FOR_LATENCY, 1, "C is too weak in this condition to be timed. Use more trials."),
            (
                clear < _LEAST_FOR_JITTER,
                2,
                "C is too weak in this condition to tell how its latency varies. Use more trials.",
            ),
            (
                jitter_ms > radius_ms / 2,
                0,
                f"{TOO_VARIABLE} of ±{radius_ms:g} ms. Widen its window, or raise max_lag_ms.",
            ),
        ]
        reasons: dict[str, str] = {}
        for applies, first, reason in rules:
            if applies:
                reasons = dict.fromkeys(QUANTITIES[first:], reason) | reasons
        found.append({quantity: reasons[quantity] for quantity in QUANTITIES if quantity in reasons})
    return found
