"""A component's boundaries: ridges in the Scharr gradient of the similarity between topographies."""

import numpy as np

from ride_core.core.signals import Bools, Floats
from ride_core.timing.curves import gaussian_smoothed, global_field_power, held

# A field below this share of the largest has no map to speak of.
SILENT_SHARE = 1e-3
SCHARR_ACROSS = np.array([3, 10, 3]) / 16
# The kernel spans three samples, so at a high rate it would answer to noise alone.
SMOOTHING_SD_MS = 4.0
# Similarity must fall by this much, in one descent, for the map to count as changed.
SMALLEST_FALL = 0.2


def unit_maps(erp: Floats, floor_gfp: float) -> Floats:
    """Each sample's map at unit length, fading to nothing where the field is below the floor."""
    lengths = np.hypot(global_field_power(erp), floor_gfp) * np.sqrt(len(erp))
    return np.divide(erp, lengths, out=np.zeros_like(erp), where=lengths > 0)


def scharr_gradient(maps: Floats, sample_ms: float) -> Floats:
    """(samples, samples): the size of the similarity's gradient per ms, smoothed as for the boundaries."""
    across = np.array([np.convolve(held(row, 1), SCHARR_ACROSS, mode="valid") for row in maps])
    along = np.array([gaussian_smoothed(row, SMOOTHING_SD_MS / sample_ms) for row in maps])
    slopes = across.T @ np.gradient(along, sample_ms, axis=1)
    return np.hypot(slopes, slopes.T)


def similarity_profile(maps: Floats, core: slice, sample_ms: float) -> Floats:
    """The mean of the similarity matrix's rows `core`, weighted across the rows as by Scharr's kernel.

    Its central difference is those rows' mean Scharr gradient along time. Both steps are linear, so the
    matrix itself, of samples by samples, is never needed.
    """
    rows = np.zeros(maps.shape[1])
    rows[core] = 1
    weights = np.convolve(rows, SCHARR_ACROSS)[1:-1]
    profile = maps @ (weights / weights.sum()) @ maps
    return gaussian_smoothed(profile, SMOOTHING_SD_MS / sample_ms)


def first_ridge(outward: Floats, over: Bools) -> float:
    """The distance in samples to the first ridge of a profile that starts at the peak; NaN if it has none.

    Noise makes ridges too, so one counts only if the component is `over` before the next descent begins.
    """
    if len(outward) < 3:
        return np.nan
    falling = -np.gradient(outward)
    descents = np.flatnonzero(np.diff(falling > 1e-6, prepend=False, append=False)).reshape(-1, 2)
    for (start, stop), next_start in zip(descents, [*descents[1:, 0], len(outward)], strict=False):
        lowest = outward[start : stop + 1].min()
        # A descent that only undoes a rise has not left the peak's map.
        if min(outward[max(start - 1, 0)], outward[0]) - lowest < SMALLEST_FALL:
            continue
        if not over[start:next_start].any():
            continue
        steepest = start + int(falling[start:stop].argmax())
        if not 0 < steepest < len(outward) - 1:
            return np.nan
        before, top, after = falling[steepest - 1 : steepest + 2]
        return float(steepest + 0.5 * (before - after) / (before - 2 * top + after))
    return np.nan
