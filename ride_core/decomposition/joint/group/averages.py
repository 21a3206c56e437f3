"""The two sides' averages and their noise, for the same people or for two groups."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ride_core.core.signals import Floats
from ride_core.decomposition.joint.group.anchor import Anchor
from ride_core.decomposition.joint.group.sides import Side
from ride_core.decomposition.joint.group.smoothing import Smoother

_OUTLYING = 2.0  # a trial with more than this many times the median energy counts for less
_COMMON_TRIALS = 100  # a person's noise is drawn towards everyone's, as if by this many trials
# Filtered or clean data have next to no noise in places, where the least misfit would count as evidence.
_FLOOR_OF_NOISE, _FLOOR_OF_HEIGHT = 1e-3, 0.003
_SMOOTH_MS, _SMOOTH_WAVES = 80, 14  # as broad as a late wave, and enough waves to fill an epoch
_HEIGHT_REACH_MS = 100  # the peak may lie just outside the window


@dataclass(frozen=True)
class Sides:
    """Everyone on the first side and on the second. Where `paired`, they are the same people in one order."""

    first: Sequence[Side]
    second: Sequence[Side]
    paired: bool

    def contrast(self, first: Floats, second: Floats) -> Floats:
        """One value or wave for each person, whose mean is the first side's less the second's."""
        if self.paired:
            return first - second
        count, difference = len(first) + len(second), first.mean(axis=0) - second.mean(axis=0)
        own = [
            (each - each.mean(axis=0)) * sign * count / len(each) for each, sign in ((first, 1), (second, -1))
        ]
        return np.asarray(difference + np.concatenate(own))

    def variance_and_df(self, values: Floats) -> tuple[Floats, Floats]:
        """Of the mean of what `contrast` gave, (people, ...): as the paired test has them, or as Welch's."""
        groups = [values] if self.paired else np.split(values, [len(self.first)])
        parts = np.array([len(own) * own.var(axis=0, ddof=1) for own in groups]) / len(values) ** 2
        shares = (parts + np.finfo(float).tiny) / (parts + np.finfo(float).tiny).sum(axis=0)
        spread = np.sum(
            [own**2 / (len(group) - 1) for own, group in zip(shares, groups, strict=True)], axis=0
        )
        return parts.sum(axis=0), 1 / spread


class Averages:
    """Waves are (people, K). Whitening divides out each person's noise, and leaves (people, K - 1).

    It drops the first cosine, the wave's mean, and with it the baseline.
    """

    def __init__(self, anchor: Anchor, sides: Sides) -> None:
        self.anchor, self.sides, count = anchor, sides, len(sides.first)
        everyone = [*sides.first, *sides.second]
        grand = np.mean([side.shares @ side.quiet for side in everyone], axis=0)
        near = anchor.at_nodes[anchor.near(_HEIGHT_REACH_MS)] @ grand - anchor.level(grand)
        self.height = float(max(np.abs(near).max(), np.ptp(near)))  # the unit of every assumed size
        means, levels, shapes, counts = _robust_averages(everyone)
        self._first, self._second = means[:count], means[count:]
        self.smooth_waves = _smooth_waves(anchor)

        common = np.average(shapes, axis=0, weights=counts + 1e-9)
        totals = counts[:, None, None] * shapes
        if sides.paired:
            totals, counts = (np.concatenate([each[:count] + each[count:]] * 2) for each in (totals, counts))
        shapes = (totals + _COMMON_TRIALS * common) / (counts + _COMMON_TRIALS)[:, None, None]
        floors = _FLOOR_OF_NOISE * levels * common.trace() + (_FLOOR_OF_HEIGHT * self.height) ** 2
        noise = levels[:, None, None] * shapes + floors[:, None, None] * np.eye(len(common)) / len(common)
        sizes = noise.trace(axis1=1, axis2=2)
        if sides.paired:
            # With these shares, the noise in the pooled wave is independent of that in the difference.
            self._shares = (sizes[count:] / (sizes[:count] + sizes[count:]))[:, None]
            self._noise = noise[:count] + noise[count:]
            self._smoother = Smoother(anchor, self._noise * (self._shares * (1 - self._shares))[..., None])
            self.share = float(np.average(self._shares[:, 0], weights=1 / (sizes[:count] + sizes[count:])))
            self.allow_for(self._first - self._second)
        else:
            self._smoother = Smoother(anchor, noise)
            centred = np.concatenate([each - each.mean(axis=0) for each in (self._first, self._second)])
            between = self._smoother.between_people(centred)
            doubts = [(between + own.mean(axis=0)) / len(own) for own in (noise[:count], noise[count:])]
            self.share = float(doubts[1].trace() / (doubts[0] + doubts[1]).trace())
            covariance = len(everyone) * (doubts[0] + doubts[1])[1:, 1:]
            whitener = np.linalg.inv(np.linalg.cholesky(covariance))
            self._whiteners = np.broadcast_to(whitener, (len(everyone), *whitener.shape))

    def aligned(self, delays_ms: Floats) -> tuple[Floats, Floats, float]:
        """The difference d and the smoothed pooled wave m, once each side has gone half of this delay (T,).

        Moving the sides also pairs their noise anew. The last value is what that adds to d's whitened energy.
        """
        first, second = (
            each @ self.anchor.delay(sign * delays_ms / 2).T
            for each, sign in ((self._first, -1), (self._second, 1))
        )
        difference = self.sides.contrast(first, second)
        both = np.array([difference, self.sides.contrast(self._first, self._second)])
        noise = both = both - both.mean(axis=1, keepdims=True)
        if self.sides.paired:
            met = self._shares * first + (1 - self._shares) * second
            pooled, noise = self._smoother(met), self._smoother.without_signal(both, met)
        else:
            gap = difference.mean(axis=0)
            met = np.concatenate([first - (1 - self.share) * gap, second + self.share * gap])
            pooled = np.broadcast_to(self._smoother(met).mean(axis=0), difference.shape)
        after, before = np.vecdot(*(self.white(np.dstack([*each])).T for each in (both, noise)))
        # What people's noise gains or loses, that of their mean does too.
        return difference, pooled, float(after - before) * len(difference) / (len(difference) - 1)

    def allow_for(self, unexplained: Floats) -> None:
        """People's effects differ. That counts as smooth noise, as large as is likeliest for these waves."""
        if not self.sides.paired:
            return
        plain = np.linalg.inv(np.linalg.cholesky(self._noise[:, 1:, 1:]))
        axes, sizes, _ = np.linalg.svd(plain @ self.smooth_waves[1:], full_matrices=False)
        mean = np.average(unexplained, axis=0, weights=1 / self._noise.trace(axis1=1, axis2=2))
        seen = (
            (axes.mT @ plain @ (unexplained - mean)[:, 1:, None])[..., 0] ** 2 * len(axes) / (len(axes) - 1)
        )
        tried = 1 + np.multiply.outer(
            np.r_[0, np.geomspace(0.03, 1000, 19)], (sizes / np.median(sizes[:, 0])) ** 2
        )
        best = tried[(np.log(tried) + seen / tried).sum(axis=(1, 2)).argmin()]
        self._whiteners = plain - (axes * (1 - best**-0.5)[:, None]) @ axes.mT @ plain
        # A covariance from few trials flatters the noise, and would make all evidence seem stronger.
        level = np.median(
            (self.white((unexplained - mean)[..., None]).reshape(len(axes), -1) ** 2).mean(axis=1)
        )
        self._whiteners = self._whiteners / np.sqrt(max(level * len(axes) / (len(axes) - 1), 1))

    def white(self, columns: Floats) -> Floats:
        """(people, K, columns), or (K, columns) for all alike, to (people × (K - 1), columns)."""
        return np.asarray(self._whiteners @ columns[..., 1:, :]).reshape(-1, columns.shape[-1])


def _robust_averages(everyone: list[Side]) -> tuple[Floats, Floats, Floats, Floats]:
    """Each side's average; the level and the shape of that average's covariance; and its trials less one."""
    residues = [(side.quiet - side.shares @ side.quiet)[:, 1:] for side in everyone]
    sizes = np.array([np.median((each**2).sum(axis=1)) for each in residues])
    sizes += 1e-6 * sizes.mean() + np.finfo(float).tiny
    scatter = sum(each.T @ each / size for each, size in zip(residues, sizes, strict=True))
    identity = np.eye(residues[0].shape[1])
    precision = np.linalg.inv(scatter + _FLOOR_OF_NOISE * (np.trace(scatter) / len(identity) + 1) * identity)
    means, covariances = [], []
    for side, own, size in zip(everyone, residues, sizes, strict=True):
        energies = np.vecdot(own @ precision, own) / size + 1e-12
        weights = side.shares * np.minimum(1, _OUTLYING * np.median(energies) / energies)
        weights /= weights.sum()
        means.append(weights @ side.quiet)
        parts = weights[:, None] * (side.quiet - means[-1])
        covariances.append(parts.T @ parts * len(own) / max(len(own) - 1, 1))
    stacked = np.array(covariances)
    levels = np.tensordot(stacked[:, 1:, 1:], precision) + np.finfo(float).tiny ** 0.5
    return (
        np.array(means),
        levels,
        stacked / levels[:, None, None],
        np.array([len(own) - 1.0 for own in residues]),
    )


def _smooth_waves(anchor: Anchor) -> Floats:
    """(K, waves): their sum with standard normal weights is any smooth wave of size 1 after the stimulus."""
    times_ms = anchor.nodes_ms
    onset = np.clip(2 * times_ms / anchor.middle_ms, 0, 1) if anchor.middle_ms > 0 else np.ones(len(times_ms))
    kernel = np.outer(onset, onset) * np.exp(
        -(((times_ms[:, None] - times_ms) / _SMOOTH_MS / anchor.scale) ** 2) / 2
    )
    variances, axes = np.linalg.eigh(anchor.from_nodes @ kernel @ anchor.from_nodes.T)
    count = min(_SMOOTH_WAVES, len(variances) - 1)
    return np.asarray(axes[:, -count:] * np.sqrt(np.maximum(variances[-count:], 0)))
