"""The competing accounts of a difference, as columns of one regression. Each coefficient is standard normal.

An account has a movement (of the whole wave, of each person's fitted component, or of one part) with a delay,
a blur, both or neither; perhaps an added wave; and other smooth differences of some size.
"""

from dataclasses import dataclass, replace

import numpy as np

from ride_core.core.signals import Floats, Ints
from ride_core.decomposition.joint.group.averages import Averages
from ride_core.decomposition.joint.group.moving import (
    GAIN_SD,
    VARIANCES_MS2,
    Movement,
    delay_sd_ms,
    search,
    timing_columns,
)

WHOLE, COMPONENT, PART = range(3)
# Lengths of time are at the anchor's scale of 1. A ramp is where it ends, from the window's start, and its
# length.
RAMPS_MS = ((-50, 250), (-150, 250), (-50, 100), (25, 250))
_PART_SDS_MS = (25, 40, 60, 85, 120)  # from a sharp peak to a P3, each about 1.5 times the last
_ADDED_SDS_MS = (30, 50, 80, 130)  # likewise
_ADDED_REACH_MS = 150  # a wave that peaks outside the window still reaches into it
PART_HEIGHT, _ADDED_HEIGHT = 0.6, 0.7  # as shares of the wave's height
_PART_VARIANCE_MS2 = 4000.0  # a jitter of about 60 ms, as is usual for a late wave
# Sharp early waves are timed far better than the measure's, and a small shift of theirs says nothing of it.
_EARLY_DELAY_MS, _EARLY_VARIANCE = 8.0, 0.5
# The priors. Half of all accounts have no movement, and the rest is shared out alike among the kinds.
_STILL, _ADDED = 0.5, 0.4
OTHERS = {0.0: 0.7, 0.15: 0.15, 0.5: 0.15}  # by their size, as a share of the wave's height
# A ramp of the wrong shape mistakes this share of a delay for a blur, or of a blur for a delay.
_CONFUSION = 0.1
# Each person's own fit is biased by noise and by added waves: by about this variance, and this share.
_FIT_BIAS_MS2, _FIT_BIAS_SHARE = 1000.0, 0.2


@dataclass(frozen=True)
class Movements:
    """Each is a pair of columns, for a delay and for a blur. Arrays have one row for each."""

    kinds: Ints
    units: Floats  # (movements, 2): the ms and the ms² that a coefficient of 1 stands for
    log_priors: Floats
    confusion: Floats  # (2,): the doubt, in those units, that the whole wave's other change adds


class Accounts:
    """`columns` is (people, K, columns). The attributes that end in `_at` are indices of its last axis.

    `white` has the same shape: the whitened waves, and then a value for what the single trials show.
    """

    def __init__(
        self, averages: Averages, polarity: int, components: Floats | None, variances_ms2: Floats | None
    ) -> None:
        """The last two come from single trials: each person's C, and the difference in its jitter²."""
        anchor, self.averages = averages.anchor, averages
        self._blocks: list[Floats] = []
        plain, self.pooled, _ = averages.aligned(np.zeros(len(anchor.nodes_ms)))
        ramps = [anchor.ramp(*ramp) for ramp in RAMPS_MS]
        at, moved = search(averages, ramps)
        self.ramp, self.luck, sd_ms = at.ramp, moved.luck, delay_sd_ms(averages)
        per_variance = np.column_stack([np.full(len(VARIANCES_MS2), sd_ms), VARIANCES_MS2])

        columns = [timing_columns(averages, moved.pooled, replace(at, ramp=ramp)) for ramp in ramps]
        found = [
            (
                WHOLE,
                np.concatenate(columns),
                np.tile(per_variance, (len(ramps), 1)),
                np.zeros(len(ramps) * len(per_variance)),
            )
        ]
        if components is not None and variances_ms2 is not None:
            side = self._blurred_side(variances_ms2)
            own_at = search(averages, [np.ones(len(anchor.nodes_ms))], components, side)[0]
            found.append(
                (
                    COMPONENT,
                    timing_columns(averages, components, own_at, aligned=False),
                    per_variance,
                    np.zeros(len(per_variance)),
                )
            )
        found.append((PART, *self._parts(polarity)))
        for _, pairs, *_ in found:
            self._add(np.moveaxis(pairs, 0, -2).reshape(*pairs.shape[1:-1], -1))
        self.movements = Movements(
            np.concatenate([np.full(len(pairs), kind) for kind, pairs, *_ in found]),
            np.concatenate([units for *_, units, _ in found]),
            np.concatenate([_normalised(priors) for *_, priors in found]) - np.log(len(found)),
            _CONFUSION * np.array([np.sqrt(abs(moved.variance_ms2)), at.delay_ms**2]),
        )
        self.none_at = int(self._add(np.zeros((len(anchor.rates), 1)))[0])
        self._added_at, self._added_priors = self._added_waves(components)
        self.response_at = int(self._add(self._response()[..., None])[0])
        self.others_at = self._add(averages.smooth_waves * averages.height)
        early = 1 - anchor.ramp(0, 100)
        by_early = timing_columns(averages, moved.pooled, Movement(early))[0]
        self.early_at = self._add(by_early * [_EARLY_DELAY_MS / sd_ms, _EARLY_VARIANCE])
        # The first is for the whole wave, whose sides were aligned, and the second for all other accounts.
        self.gain_at = self._add(GAIN_SD * np.dstack([moved.pooled, self.pooled]))
        self.difference_at = self._add(np.dstack([moved.difference, plain]))
        self.bias_at = int(self._add(np.zeros((len(anchor.rates), 1)))[0])
        self.columns = np.dstack(
            [np.broadcast_to(each, (*plain.shape, each.shape[-1])) for each in self._blocks]
        )
        white = averages.white(self.columns).reshape(len(plain), -1, self.columns.shape[-1])
        self.white = np.hstack([white, self._single_trials(variances_ms2)[:, None]])

    def listed(self) -> tuple[Ints, Ints, Floats]:
        """Each account's movement or -1; its columns of delay, blur and added wave; and its log prior."""
        count, none = len(self.movements.kinds), self.none_at
        index, absent = np.arange(count), np.full(count, none)
        movements = np.r_[index, index, index, -1]
        delays, blurs = (
            np.r_[2 * index, absent, 2 * index, none],
            np.r_[absent, 2 * index + 1, 2 * index + 1, none],
        )
        priors = np.r_[np.tile(self.movements.log_priors + np.log((1 - _STILL) / 3), 3), np.log(_STILL)]
        each = len(self._added_at)
        columns = np.column_stack(
            [delays.repeat(each), blurs.repeat(each), np.tile(self._added_at, len(delays))]
        )
        return movements.repeat(each), columns, (priors[:, None] + self._added_priors).ravel()

    def _blurred_side(self, variances_ms2: Floats) -> float:
        """Beside a large delay the averages can mistake it, so single trials decide where they are clear."""
        error = np.hypot(
            _FIT_BIAS_MS2 * self.averages.anchor.scale**2,
            variances_ms2.std(ddof=1) / np.sqrt(len(variances_ms2)),
        )
        return float(np.sign(variances_ms2.mean()) * (abs(variances_ms2.mean()) > error))

    def _add(self, block: Floats) -> Ints:
        first = sum(each.shape[-1] for each in self._blocks)
        self._blocks.append(block)
        return first + np.arange(block.shape[-1])

    def _bumps(self, sds_ms: tuple[int, ...], reach_ms: float) -> tuple[Floats, Floats, Floats]:
        """Gaussians half an SD apart: their peaks from the window's middle, their SDs, and (bumps, T) z."""
        anchor = self.averages.anchor
        grid = [
            (step * sd_ms / 2, sd_ms)
            for sd_ms in anchor.scale * np.array(sds_ms)
            for step in range(-int(2 * reach_ms / sd_ms), int(2 * reach_ms / sd_ms) + 1)
        ]
        peaks_ms, widths_ms = np.array(grid).T
        return (
            peaks_ms,
            widths_ms,
            (anchor.nodes_ms - anchor.middle_ms - peaks_ms[:, None]) / widths_ms[:, None],
        )

    def _parts(self, polarity: int) -> tuple[Floats, Floats, Floats]:
        """A part of the wave's sign that moves adds its slope, and one that is blurred half its curvature."""
        anchor, width_ms = self.averages.anchor, max(self.averages.anchor.width_ms, 1)
        peaks_ms, sds_ms, z = self._bumps(_PART_SDS_MS, 0.75 * width_ms)
        # A part as it is seen already holds its blur, which therefore cannot be much wider than it is.
        largest = delay_sd_ms(self.averages), _PART_VARIANCE_MS2 * anchor.scale**2
        units = np.minimum(largest, np.column_stack([sds_ms, sds_ms**2]))
        bumps = polarity * PART_HEIGHT * self.averages.height * np.exp(-(z**2) / 2)
        changes = np.dstack([bumps * z / sds_ms[:, None], bumps * (z**2 - 1) / sds_ms[:, None] ** 2 / 2])
        return (
            anchor.from_nodes @ (changes * units[:, None]),
            units,
            np.log(sds_ms) - 2 * (peaks_ms / width_ms) ** 2,
        )

    def _added_waves(self, components: Floats | None) -> tuple[Ints, Floats]:
        anchor = self.averages.anchor
        peaks_ms, sds_ms, z = self._bumps(_ADDED_SDS_MS, anchor.width_ms / 2 + _ADDED_REACH_MS * anchor.scale)
        at = self._add(anchor.from_nodes @ np.exp(-(z.T**2) / 2) * _ADDED_HEIGHT * self.averages.height)
        priors = _normalised(np.log(sds_ms) - (peaks_ms / (anchor.width_ms / 2 + 50 * anchor.scale)) ** 2 / 2)
        if components is not None:
            at, priors = np.r_[at, self._add(GAIN_SD * components[..., None])], np.r_[priors, 0] - np.log(2)
        return np.r_[at, self.none_at], np.r_[priors + np.log(_ADDED), np.log(1 - _ADDED)]

    def _single_trials(self, variances_ms2: Floats | None) -> Floats:
        """(people, columns). An added wave can mimic a blur in the averages, but not the trials' scatter."""
        values, movements = np.zeros(self.columns.shape[::2]), self.movements
        if variances_ms2 is None:
            return values
        least_ms2 = _FIT_BIAS_MS2 * self.averages.anchor.scale**2
        shares = np.where(movements.kinds == PART, PART_HEIGHT, 1)
        values[:, 1 : 2 * len(shares) : 2] = shares * movements.units[:, 1]
        values[:, self.bias_at] = np.hypot(least_ms2, _FIT_BIAS_SHARE * variances_ms2.mean())
        values[:, self.difference_at] = variances_ms2[:, None]
        return np.asarray(values / max(variances_ms2.std(ddof=1), least_ms2 / 2))

    def _response(self) -> Floats:
        """What the sides' different response times make of the same R."""
        sides, waves = self.averages.sides, np.zeros(self.pooled.shape)
        for wave, first, second in zip(waves, sides.first, sides.second, strict=False):
            if sides.paired and first.response is not None and second.response is not None:
                wave += first.shares @ first.response - second.shares @ second.response
        return waves


def _normalised(log_weights: Floats) -> Floats:
    return np.asarray(log_weights - np.logaddexp.reduce(log_weights))
