"""Group-level null distributions, drawn by picking one split per participant.

A pool is an array (participants, splits) of differences between the two sides, with NaN for no value.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ride_core.core.signals import Bools, Floats

BINS = 100
# A rate is flagged when it exceeds alpha by this factor, and chance does not explain that.
NOTABLE_INFLATION = 1.3
_RESAMPLED_POOLS = 60
_DRAWS_PER_RESAMPLED_POOL = 2000
_Z_95, _Z_99 = 1.959964, 2.575829
_FEWEST_FOR_THE_CENTRE = 12  # with fewer, a pool that is off centre by chance also has a high rate


@dataclass(frozen=True)
class FalsePositives:
    rate: float
    ci_low: float
    ci_high: float
    bins: list[tuple[int, float]]  # draws and rate
    inflated: bool
    error: float  # the rate's standard error, from the finite pool and draws


def draw_t(pool: Floats, draws: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The paired t of each draw, and its degrees of freedom. Memory does not grow with the participants."""
    count, total, squares = np.zeros((3, draws))
    for splits in pool:
        picks = rng.integers(len(splits), size=draws)
        present = np.isfinite(splits)
        values = np.where(present, splits, 0)[picks]
        count += 1 if present.all() else present[picks]
        total += values
        squares += values * values
    with np.errstate(invalid="ignore", divide="ignore"):
        return total / np.sqrt((count * squares - total**2) / (count - 1)), count - 1


def _significant(pool: Floats, draws: int, alpha: float, rng: np.random.Generator) -> Bools:
    t, df = draw_t(pool, draws, rng)
    critical = np.concatenate([[np.inf], stdtrit(np.arange(1, len(pool)), 1 - alpha / 2)])
    return np.asarray(np.abs(t) > critical[np.maximum(df, 0).astype(int)])


def false_positives(pool: Floats, draws: int, alpha: float, rng: np.random.Generator) -> FalsePositives:
    """The rate at which the t-test rejects, with an interval for the finite draws and the finite pool."""
    significant = _significant(pool, draws, alpha, rng)
    rate = float(significant.mean())
    rates = np.empty(_RESAMPLED_POOLS)
    for index in range(_RESAMPLED_POOLS):
        resampled = np.take_along_axis(pool, rng.integers(pool.shape[1], size=pool.shape), axis=1)
        rates[index] = _significant(resampled, _DRAWS_PER_RESAMPLED_POOL, alpha, rng).mean()
    # The resampled rates also vary by their own few draws, which says nothing about the pool.
    own_noise = np.mean(rates * (1 - rates)) / _DRAWS_PER_RESAMPLED_POOL
    pool_variance = max(np.mean((rates - rate) ** 2) - own_noise, own_noise / 4)
    # Agresti and Coull's adjustment keeps the interval open at a rate of 0 or 1.
    distinct = min(draws, pool.shape[1] ** len(pool))
    adjusted = (rate * distinct + 2) / (distinct + 4)
    margin = _Z_95 * np.sqrt(pool_variance + adjusted * (1 - adjusted) / (distinct + 4))
    # Resampling a single split shows no variation, though another split could give anything.
    low, high = (max(rate - margin, 0.0), min(rate + margin, 1.0)) if pool.shape[1] > 1 else (0.0, 1.0)
    bins = [(len(part), float(part.mean())) for part in np.array_split(significant, min(BINS, draws))]
    inflated = rate > NOTABLE_INFLATION * alpha and (low > alpha or _is_off_centre(pool))
    return FalsePositives(rate, float(low), float(high), bins, bool(inflated), float(margin / _Z_95))


def _is_off_centre(pool: Floats) -> bool:
    """A bias shows in the pool's mean with half the splits that the rate's interval needs."""
    rows = [own for splits in pool if len(own := splits[np.isfinite(splits)]) >= _FEWEST_FOR_THE_CENTRE]
    error = np.sqrt(sum(own.var(ddof=1) / len(own) for own in rows))
    return 2 * len(rows) > len(pool) and abs(sum(own.mean() for own in rows)) > _Z_99 * error


def permutation_p(pool: Floats, draws: int, rng: np.random.Generator) -> float:
    """Split 0 is the observed one. Doubling the smaller tail needs no null centred on 0."""
    observed = draw_t(pool[:, :1], 1, rng)[0][0]
    if not np.isfinite(observed):
        return np.nan
    null = draw_t(pool, draws, rng)[0]
    null = null[~np.isnan(null)]
    # The observed labelling counts as a draw, so p is never 0.
    smaller_tail = min(np.sum(null >= observed), np.sum(null <= observed)) + 1
    return min(1.0, 2 * float(smaller_tail) / (len(null) + 1))
