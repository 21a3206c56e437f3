"""A bump with two sinusoidal flanks, fitted to a component's time course.

A ridge lies where a component sinks into the noise, not where it ends, and the largest sample of a broad
top lies wherever the noise puts it. A fit uses the whole of both flanks, and so finds the feet and the top.
"""

from dataclasses import dataclass

import numpy as np

from ride_core.core.signals import Bools, Floats
from ride_core.timing.component.map_projection import NOISE_RATIO, Course

# A quarter sine leaves the baseline at an angle, and its square, a half cosine, leaves it smoothly.
EXPONENTS = (1, 2)
MOST_STEPS = 40
SETTLED_SAMPLES = 0.01
# The fit looks beyond a ridge by this share of the flank's length.
MARGIN_SHARE = 0.6
FEWEST_FLANK_SAMPLES = 3
# The map counts as fixed while all else stays below this multiple of the background.
FIXED_MAP_RATIO = 1.2


@dataclass(frozen=True)
class Bump:
    corners: Floats  # onset, peak and offset, in samples
    height: float
    misfit: float  # the root mean square of the residuals


def fit_flanks(course: Course, corners: Floats) -> tuple[Bump, Bools] | None:
    """The best bump near the given corners, and which of its own to trust. None if no bump fits."""
    samples = np.arange(len(course.along), dtype=np.float64)
    rough = np.where(np.isnan(corners), [0, 0, samples[-1]], corners)
    if np.diff(rough).min() < FEWEST_FLANK_SAMPLES:
        return None
    if _rms(course.across[course.core]) > FIXED_MAP_RATIO * course.background_gfp:
        return None
    used, trusted = (samples >= rough[0]) & (samples <= rough[2]), np.zeros(3, dtype=bool)
    for side in (0, 2):
        beyond = (samples - rough[side]) / (rough[side] - rough[1])
        margin = (beyond > 0) & (beyond <= MARGIN_SHARE)
        # Next to another component, or to this map reversed, the ridge is the boundary and hides the foot.
        others = np.hypot(course.across, np.minimum(course.along, 0))[margin]
        if margin.any() and _rms(others) <= NOISE_RATIO * course.background_gfp:
            trusted[side] = True
            used |= margin
    if not trusted.any():
        return None
    # Half a bump does not place its top.
    trusted[1] = trusted[0] and trusted[2]
    bumps = (_fit(samples[used], course.along[used], rough, exponent) for exponent in EXPONENTS)
    bump = min(bumps, key=lambda bump: bump.misfit)
    in_order = (np.diff(np.where(trusted, bump.corners, rough)) > 0).all()
    return (bump, trusted) if in_order and bump.misfit <= NOISE_RATIO * course.noise_sd else None


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _fit(samples: Floats, course: Floats, corners: Floats, exponent: int) -> Bump:
    """Gauss-Newton steps, halved until they help."""
    parameters = np.append(corners, course.max())
    curve, slopes = _curve_and_slopes(samples, parameters, exponent)
    error, share = np.mean((course - curve) ** 2), 1.0
    for _ in range(MOST_STEPS):
        step = share * np.linalg.lstsq(slopes @ slopes.T, slopes @ (course - curve))[0]
        if np.abs(step[:3]).max() < SETTLED_SAMPLES:
            break
        proposal, share = parameters + step, share / 2
        if np.diff(proposal[:3]).min() < 1:
            continue
        new_curve, new_slopes = _curve_and_slopes(samples, proposal, exponent)
        if (new_error := np.mean((course - new_curve) ** 2)) < error:
            parameters, curve, slopes, error, share = proposal, new_curve, new_slopes, new_error, 1.0
    return Bump(parameters[:3], float(parameters[3]), float(np.sqrt(error)))


def _curve_and_slopes(samples: Floats, parameters: Floats, exponent: int) -> tuple[Floats, Floats]:
    """The bump, and its derivatives by onset, peak, offset and height."""
    onset, peak, offset, height = parameters
    rising = samples < peak
    span = np.where(rising, onset, offset) - peak
    descent = np.minimum((samples - peak) / span, 1)  # 0 at the peak, 1 from the foot on
    cosine = np.cos(np.pi / 2 * descent)
    steepness = (descent < 1) * height * exponent * cosine ** (exponent - 1) * np.sin(np.pi / 2 * descent)
    by_shift = steepness * np.pi / 2 / span
    by_foot, shape = by_shift * descent, cosine**exponent
    return height * shape, np.stack([by_foot * rising, by_shift - by_foot, by_foot * ~rising, shape])
