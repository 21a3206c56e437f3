"""The difference that a delay and a blur make of a wave, and the search for the delay that fits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ride_core.core.signals import Floats
from ride_core.decomposition.joint.group.averages import Averages

DELAY_SD_MS = 50.0  # of the prior: experiments move late waves by tens of ms
GAIN_SD = 0.5  # of the prior: a wave may be half as large again
# Blur wipes out the fast waves first, so its size changes the shape of a difference. Each is tried.
VARIANCES_MS2 = np.array([200.0, 800.0, 2500.0, 6500.0])
_FIRST_DELAYS = (0, -0.5, 0.5, -1, 1, -1.6, 1.6)  # in SDs; sharp waves repeat, so one start is not enough
_LARGEST_DELAY = 3.0  # in SDs; further off, a wave would be matched with its neighbour
_ROUNDS = 4  # the ramp is chosen twice, and the delay refined after each choice
_OTHER_DIFFERENCES = 0.1  # their size during the search, as a share of the wave's height


@dataclass(frozen=True)
class Movement:
    """Where the difference is linearised, and the waves that go with that."""

    ramp: Floats  # (T,): the share of a trial's lag that has built up at each time
    delay_ms: float = 0.0
    log_gain: float = 0.0
    blurred_side: float = 1.0  # 1 for the first, -1 for the second


@dataclass(frozen=True)
class Moved:
    """The fit at one movement."""

    cost: float  # twice the negative log evidence
    luck: float  # what aligning the noise added to the difference's energy
    next: Movement
    variance_ms2: float
    difference: Floats  # (people, K)
    pooled: Floats
    unexplained: Floats


def timing_columns(averages: Averages, waves: Floats, at: Movement, aligned: bool = True) -> Floats:
    """(variances, people, K, 2): what a delay of one SD adds to the difference, and what each variance adds.

    Equation (2) of docs/answer-method.md. Both columns are secants through no difference, so that a
    coefficient of 0 is exactly that. Unless the sides were `aligned`, the blur acts on waves that lie apart.
    """
    anchor, share, delay_ms = averages.anchor, averages.share, at.delay_ms if abs(at.delay_ms) > 1 else 1
    later, earlier = (anchor.delay(sign * at.ramp * delay_ms / 2) for sign in (1, -1))
    blurs = np.multiply.outer(VARIANCES_MS2, np.outer(at.ramp**2, anchor.rates**2)) * at.blurred_side / 2
    ratios, gain = np.exp(np.clip(at.log_gain - blurs, -30, 30)), np.exp(at.log_gain)
    pooled = share * ratios + 1 - share
    # What only one side still has cannot show a delay.
    by_delay = (later - earlier) @ anchor.filter(ratios / pooled**2) * delay_sd_ms(averages) / delay_ms
    unblurred = share * gain + 1 - share
    by_blur = anchor.filter((ratios - 1) / pooled - (gain - 1) / unblurred)
    if not aligned:
        # The rest of the delay's effect, which exists only together with a blur.
        both = (
            (ratios + 1) / (2 * pooled)
            - ratios / pooled**2
            - (gain + 1) / (2 * unblurred)
            + gain / unblurred**2
        )
        by_blur = (later + earlier) / 2 @ by_blur + (later - earlier) @ anchor.filter(both)
    by_blur *= at.blurred_side
    return np.stack([waves @ by_delay.mT, waves @ by_blur.mT], axis=-1)


def delay_sd_ms(averages: Averages) -> float:
    return DELAY_SD_MS * averages.anchor.scale


def search(
    averages: Averages, ramps: Sequence[Floats], component: Floats | None = None, blurred_side: float = 0
) -> tuple[Movement, Moved]:
    """The likeliest movement of each person's whole wave, or else of their `component`.

    A `blurred_side` other than 0 is taken as known.
    """

    def best(tried: list[Movement]) -> tuple[Movement, Moved]:
        tried = [replace(at, blurred_side=blurred_side or at.blurred_side) for at in tried]
        return min(((at, _fitted(averages, at, component)) for at in tried), key=lambda pair: pair[1].cost)

    starts = _FIRST_DELAYS if component is None else (0,)
    at, found = best([Movement(ramps[0], start * delay_sd_ms(averages)) for start in starts])
    for round_ in range(_ROUNDS):
        if round_ == 1 and component is None:
            averages.allow_for(found.unexplained)
        moved = found.next
        tried = [moved.ramp] if round_ % 2 else ramps
        at, found = best([replace(moved, ramp=ramp) for ramp in tried])
    return at, found


def _fitted(averages: Averages, at: Movement, component: Floats | None) -> Moved:
    # Pooling waves that lie apart would cancel the very parts that show the delay, so they are aligned first.
    aligned_ms = at.delay_ms if component is None else 0
    left, pooled, luck = averages.aligned(aligned_ms * at.ramp)
    waves, sd_ms = pooled if component is None else component, delay_sd_ms(averages)
    gains = GAIN_SD * np.stack([waves] if component is None else [waves, pooled], axis=-1)
    others = np.hstack(
        [averages.white(gains), averages.white(averages.smooth_waves) * averages.height * _OTHER_DIFFERENCES]
    )
    fits = []
    for variance_ms2, columns in zip(
        VARIANCES_MS2, timing_columns(averages, waves, at, component is None), strict=True
    ):
        difference = left + columns[..., 0] * aligned_ms / sd_ms
        white = np.hstack([averages.white(np.dstack([difference, columns])), others])
        gram = white.T @ white
        precision = gram[1:, 1:] + np.eye(len(gram) - 1)
        fitted = np.linalg.solve(precision, gram[1:, 0])
        gain = 0.99 * np.clip(GAIN_SD * fitted[2], -1, 1)
        following = Movement(
            at.ramp,
            float(np.clip(fitted[0], -_LARGEST_DELAY, _LARGEST_DELAY) * sd_ms),
            float(np.log((1 + (1 - averages.share) * gain) / (1 - averages.share * gain))),
            float(np.copysign(1, fitted[1])),
        )
        cost = gram[0, 0] - luck - gram[0, 1:] @ fitted + np.linalg.slogdet(precision)[1]
        unexplained = difference - columns @ fitted[:2] - gain * waves
        fits.append(Moved(cost, luck, following, fitted[1] * variance_ms2, difference, pooled, unexplained))
    return min(fits, key=lambda fit: fit.cost)
