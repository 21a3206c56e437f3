"""The background of an average, judged from the average alone: its quietest samples."""

from dataclasses import dataclass

import numpy as np

from ride_core.core.signals import Bools, Floats

QUIET_SHARE, QUIET_Z = 0.25, -0.674
# Normal deviates of the power: samples below the first count as background; a peak must pass the second.
ORDINARY_Z, OUTSTANDING_Z = 2.0, 3.7
# Maps closer in time than this resemble each other even in noise.
INDEPENDENT_MS = 30.0
MOST_MAPS = 100
SHORTEST_BASELINE_MS = 80.0
# Baseline correction takes slow noise out of the baseline, and leaves it in the rest of the epoch.
BASELINE_POWER_RATIO = 3.0


@dataclass(frozen=True)
class Background:
    samples: Bools
    gfp: float  # its typical global field power
    ceiling_gfp: float  # what it rarely reaches anywhere in an epoch
    floor_gfp: float  # the least that it is taken to be, even without noise


def estimate_background(maps: Floats, gfp: Floats, floor_gfp: float, times_ms: Floats) -> Background:
    """Treat the power of noise as chi-square. `maps` are the topographies at unit length."""
    power = gfp**2 + floor_gfp**2
    quiet_power = np.quantile(power, QUIET_SHARE)
    freedom = _degrees_of_freedom(maps, times_ms, power <= quiet_power)
    level = quiet_power / _chi_square_ratio(QUIET_Z, freedom)
    samples = power <= level * _chi_square_ratio(ORDINARY_Z, freedom)
    baseline = times_ms < 0
    # Where components fill the epoch, even its quietest quarter is signal.
    if times_ms[0] <= -SHORTEST_BASELINE_MS and BASELINE_POWER_RATIO * power[baseline].mean() < level:
        level, samples = BASELINE_POWER_RATIO * power[baseline].mean(), baseline
    ceiling = level * _chi_square_ratio(OUTSTANDING_Z, freedom)
    return Background(samples, float(np.sqrt(level)), float(np.sqrt(ceiling)), floor_gfp)


def _degrees_of_freedom(maps: Floats, times_ms: Floats, quiet: Bools) -> float:
    """Random directions in n dimensions have a mean squared cosine of 1/n. Neighbouring channels lower n."""
    chosen = np.flatnonzero(quiet)
    chosen = chosen[:: len(chosen) // MOST_MAPS + 1]
    apart = np.abs(times_ms[chosen, None] - times_ms[chosen]) >= INDEPENDENT_MS
    if not apart.any():
        return 1.0
    cosines = (maps[:, chosen].T @ maps[:, chosen])[apart]
    return 1 / max(float(np.mean(cosines**2)), 1 / len(maps))


def _chi_square_ratio(z: float, freedom: float) -> float:
    """A quantile of chi-square over its mean, by Wilson and Hilferty's approximation."""
    variance = 2 / (9 * freedom)
    return float((1 - variance + z * np.sqrt(variance)) ** 3)
