"""From everyone's sides to the effect, what timing leaves of it, and the differences in timing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ride_core.core.signals import Floats
from ride_core.decomposition.joint.group.accounts import PART, PART_HEIGHT, WHOLE, Accounts
from ride_core.decomposition.joint.group.anchor import Anchor
from ride_core.decomposition.joint.group.averages import Averages, Sides
from ride_core.decomposition.joint.group.intervals import UNKNOWN, Quantity, mixture, student
from ride_core.decomposition.joint.group.own_fit import OwnFit
from ride_core.decomposition.joint.group.weighing import BLUR, DELAY, TIMING, Fitted, Weighed

# No account is exactly true. These shares of a delay, a variance, the timing's part, and a difference in
# the people's own fitted jitters are added as errors.
_MODEL_ERRORS, _PART_ERROR, _FIT_ERROR = (0.06, 0.15), 0.2, 0.2
_MODEL_DF = 4  # in timing, the noise of the trials counts as this many people beside their scatter
# The averages show a part's height times its delay, and the sides' difference in variance. Turning those
# into ms takes the part's height and the steadier side's jitter, which may be any of these.
_PART_HEIGHTS = np.array([0.25, 0.4, 0.6, 1.0]) / PART_HEIGHT
_KNOWN_JITTERS, _GUESSED_JITTERS = np.array([0.8, 1.0, 1.2]), np.array([0.1, 0.5, 1.1])
_USUAL_JITTER_MS = 50.0  # taken where the epoch allows no fit of single trials
_MOSTLY = 0.75  # with fewer people whose single trials show a C, nobody's are used
_FIT_REACH_MS = 100  # a misfit further from the window says little about the measure


@dataclass(frozen=True)
class Explained:
    """Waves are (people, K), and between groups the same for everyone."""

    effect: Quantity
    amplitude: Quantity
    latency_ms: Quantity
    jitter_ms: Quantity
    variance_ms2: float  # the difference in the squared jitter
    ramp: Floats
    pooled: Floats
    share: float  # of the first side in `pooled`
    timing: Floats  # the part of the difference that is due to timing
    fitted: Floats  # the whole difference, as the accounts have it
    misfits: Floats  # each person's mean square whitened residue, which noise alone makes 1
    group_misfit: tuple[float, float]  # the same of their mean; and its size near the window, as a share


def explained(anchor: Anchor, sides: Sides, polarity: int, fits: Sequence[OwnFit | None]) -> Explained:
    """`fits` has one for each person: between groups, the first group's and then the second's."""
    averages = Averages(anchor, sides)
    weighed = Weighed(accounts := Accounts(averages, polarity, *_from_single_trials(sides, fits)))
    measures = ([side.erp[anchor.window].mean() for side in own] for own in (sides.first, sides.second))
    effects = sides.contrast(*map(np.array, measures))
    every = weighed.fitted(np.ones(len(weighed.columns), dtype=bool))
    later, blurred = (weighed.fitted(weighed.columns[:, slot] != accounts.none_at) for slot in (DELAY, BLUR))

    def summed(slots: list[int] | slice) -> Floats:
        amounts = every.weights[:, None] * (every.coefficients * every.scales)[:, slots]
        return accounts.columns @ np.bincount(
            every.at[:, slots].ravel(), amounts.ravel(), accounts.columns.shape[-1]
        )

    variance_ms2 = float(blurred.weights @ _timing(accounts, blurred, BLUR)[0])
    heights = np.where(accounts.movements.kinds[later.movements] == PART, _PART_HEIGHTS[:, None], 1)
    residues = np.tensordot(every.weights, every.residues, 1)[:, :-1]
    return Explained(
        student(effects.mean(), *map(float, sides.variance_and_df(effects))),
        _amplitude(accounts, every, effects),
        mixture(later.weights, *_timing(accounts, later, DELAY), lambda delay_ms: delay_ms * heights),
        _jitter(accounts, blurred, fits, variance_ms2) if sides.paired else _jitter_of_groups(sides, fits),
        variance_ms2,
        accounts.ramp,
        accounts.pooled,
        averages.share,
        summed(TIMING),
        fitted := summed(slice(None)),
        (residues**2).mean(axis=1),
        (float(len(residues) * (residues.mean(axis=0) ** 2).mean()), _share_left(accounts, fitted)),
    )


def _from_single_trials(sides: Sides, fits: Sequence[OwnFit | None]) -> tuple[Floats | None, Floats | None]:
    """Everyone's C and difference in its squared jitter, but only where single trials show a C in most."""
    if not _mostly_determined(fits):
        return None, None
    waves = np.array([fit.component for fit in fits if fit])
    squares = np.array([fit.jitter_ms for fit in fits if fit]) ** 2
    if sides.paired:
        return waves, sides.contrast(*squares.T)
    groups = np.split(squares[:, 0], [len(sides.first)])
    return np.broadcast_to(waves.mean(axis=0), waves.shape), sides.contrast(*groups)


def _mostly_determined(fits: Sequence[OwnFit | None]) -> bool:
    return all(fits) and sum(fit.determined for fit in fits if fit) >= _MOSTLY * len(fits)


def _amplitude(accounts: Accounts, fit: Fitted, effects: Floats) -> Quantity:
    """(5) of docs/answer-method.md: each person's effect less their timing's part."""
    anchor = accounts.averages.anchor
    in_window = anchor.at_samples[anchor.window].mean(axis=0) @ accounts.columns
    slopes = np.zeros((len(effects), *fit.at.shape))
    slopes[..., TIMING] = in_window[:, fit.at[:, TIMING]]
    parts = np.vecdot(slopes, fit.coefficients)
    pulls, _, bias = fit.errors(slopes.mean(axis=0))
    values = effects[:, None] - parts - len(effects) * pulls
    variances, dfs = accounts.averages.sides.variance_and_df(values)
    estimates = values.mean(axis=0)
    estimate = fit.weights @ estimates
    variances = variances + bias + (_PART_ERROR * parts.mean(axis=0)) ** 2 + (estimates - estimate) ** 2
    return student(estimate, float(fit.weights @ variances), float(fit.weights @ dfs))


def _timing(accounts: Accounts, fit: Fitted, slot: int) -> tuple[Floats, Floats, Floats]:
    """Each account's delay in ms or variance in ms², with that estimate's variance and degrees of freedom."""
    movements, slopes = accounts.movements, np.zeros(fit.at.shape)
    slopes[:, slot] = movements.units[fit.movements, slot]
    estimates = np.vecdot(slopes, fit.coefficients)
    pulls, expected, bias = fit.errors(slopes)
    seen, dfs = accounts.averages.sides.variance_and_df(len(pulls) * pulls)
    variances = (
        (dfs * seen + _MODEL_DF * expected) / (dfs + _MODEL_DF)
        + bias
        + (_MODEL_ERRORS[slot] * estimates) ** 2
    )
    variances += (movements.kinds[fit.movements] == WHOLE) * movements.confusion[slot] ** 2
    return estimates, variances, dfs + _MODEL_DF


def _jitter(accounts: Accounts, fit: Fitted, fits: Sequence[OwnFit | None], variance_ms2: float) -> Quantity:
    """A jitter that exceeds the steadier side's b by x has a variance that is x² + 2xb larger."""
    steadier = [own.jitter_ms[int(variance_ms2 > 0)] for own in fits if own]
    of_a_part = accounts.movements.kinds[fit.movements] == PART
    known = _mostly_determined(fits) & ~of_a_part
    bases_ms = np.where(known, _KNOWN_JITTERS[:, None], _GUESSED_JITTERS[:, None])
    bases_ms *= np.median(steadier) if steadier else _USUAL_JITTER_MS
    heights = np.where(of_a_part, _PART_HEIGHTS[:, None, None], 1)
    return mixture(
        fit.weights, *_timing(accounts, fit, BLUR), lambda ms: heights * ms * (abs(ms) + 2 * bases_ms)
    )


def _jitter_of_groups(sides: Sides, fits: Sequence[OwnFit | None]) -> Quantity:
    """From single trials alone: a group's average is blurred as much by its people's different latencies."""
    groups = fits[: len(sides.first)], fits[len(sides.first) :]
    if not all(map(_mostly_determined, groups)):
        return UNKNOWN
    values = sides.contrast(*(np.array([fit.jitter_ms[0] for fit in own if fit]) for own in groups))
    variance, df = map(float, sides.variance_and_df(values))
    return student(values.mean(), variance + (_FIT_ERROR * values.mean()) ** 2, df)


def _share_left(accounts: Accounts, fitted: Floats) -> float:
    anchor = accounts.averages.anchor
    near = anchor.at_nodes[anchor.near(_FIT_REACH_MS)]
    seen = accounts.columns[..., accounts.difference_at[1]].mean(axis=0)
    return float((near @ (seen - fitted.mean(axis=0))).std() / ((near @ seen).std() + np.finfo(float).tiny))
