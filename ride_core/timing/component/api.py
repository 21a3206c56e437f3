"""`component_timing`: a component's onset, peak and offset from its topography (Wang, Zhu and Tian)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.signals import Bools, Floats, Ints
from ride_core.core.trials import Trials, as_trials
from ride_core.timing.checks import checked_window
from ride_core.timing.component.background import Background, estimate_background
from ride_core.timing.component.map_projection import Course, trace_course
from ride_core.timing.component.onset_offset_fit import fit_flanks
from ride_core.timing.component.result import CORNERS, ComponentTiming
from ride_core.timing.component.similarity_edges import (
    SILENT_SHARE,
    first_ridge,
    similarity_profile,
    unit_maps,
)
from ride_core.timing.curves import global_field_power, local_maxima, run_length

# A local maximum is a ripple on a slope, unless it is the highest this far to either side, or stands this
# many SDs of the noise above the troughs beside it.
NEIGHBOURHOOD_MS = 50.0
PROMINENCE_SDS = 4.0


def component_timing(
    erp: Any,
    *,
    window_ms: tuple[float, float],
    channels: Sequence[int | str] | None = None,
    sfreq: float | None = None,
    tmin_ms: float | None = None,
    refine: bool = True,
) -> ComponentTiming:
    """Time the largest component in a window: its peak of global field power, and where its map ends.

    Args:
        erp: An array (channels, samples), or `mne.Evoked`. Pass the whole epoch, since its quiet parts tell
            how large the noise is.
        window_ms: Should contain the whole component. An onset or offset outside it is missing.
        channels: Indices or names. By default all of an array, and the good brain channels of an Evoked.
        sfreq: The sampling rate of an array, in Hz.
        tmin_ms: The time of an array's first sample.
        refine: Where a boundary has only noise beyond it and sinusoidal flanks fit, take it from that fit;
            where both do, the peak too. False always keeps the ridges and the largest sample.

    Raises:
        RideError: For bad input, naming the cause and the remedy.
    """
    average = _as_one_trial(erp, sfreq, tmin_ms)
    window, times_ms = checked_window(average, window_ms), average.times_ms
    picked = average.channel_indices(channels, "channels")
    data = average.data[0, picked]
    if len(data) < 2:
        raise RideError("A topography needs at least 2 channels. For one channel, use estimate_latencies.")
    gfp = global_field_power(data)
    missing = ComponentTiming(
        gfp=gfp,
        times_ms=times_ms,
        erp=np.array(average.data[0]),
        window_ms=(float(times_ms[window][0]), float(times_ms[window][-1])),
        channels=tuple(picked.tolist()),
        source=average.without_data(),
    )
    candidates = window.start + np.flatnonzero(local_maxima(gfp[None])[0, window])
    if not candidates.size:
        return replace(missing, reason="global field power has no peak in the window")

    floor = SILENT_SHARE * gfp[candidates].max()
    maps = unit_maps(data, floor)
    background = estimate_background(maps, gfp, floor, times_ms)
    component = _outstanding_component(data, gfp, candidates, background, average.sample_ms)
    if component is None:
        return replace(missing, reason="no peak in the window stands out from the noise")

    peak, course = component
    profile = similarity_profile(maps, course.core, average.sample_ms)
    back, forth = (first_ridge(profile[peak::step], course.over[peak::step]) for step in (-1, 1))
    corners = peak + np.array([-back, 0, forth])
    heights = np.interp(corners, np.arange(len(gfp)), gfp)
    fitted = np.zeros(3, dtype=bool)
    if refine and (flanks := fit_flanks(course, corners)):
        bump, fitted = flanks
        corners = np.where(fitted, bump.corners, corners)
        heights = np.where(fitted, [0, bump.height, 0], heights)

    return _measured(missing, corners, heights, fitted, window)


def _measured(
    missing: ComponentTiming, corners: Floats, heights: Floats, fitted: Bools, window: slice
) -> ComponentTiming:
    """Fill in what follows from those corners, given in samples, that lie in the window."""
    found = (corners >= window.start - 0.5) & (corners <= window.stop - 0.5)
    if not found[1]:
        return replace(missing, reason="the component's peak lies outside the window")
    first_ms, second_ms = missing.times_ms[:2]
    corners_ms = np.where(found, first_ms + corners * (second_ms - first_ms), np.nan)
    speeds = 1000 * (heights[1] - heights[::2]) / np.diff(corners_ms)
    reasons = []
    if absent := list(compress(CORNERS, ~found)):
        reasons.append(f"no {' or '.join(absent)} in the window: the peak's topography lasts to its edge")
    if (speeds <= 0).any():
        reasons.append("a neighbour makes the field larger at a boundary than at the peak")
    rise, fall = np.where(speeds > 0, speeds, np.nan)
    return replace(
        missing,
        onset_ms=float(corners_ms[0]),
        peak_ms=float(corners_ms[1]),
        offset_ms=float(corners_ms[2]),
        duration_ms=float(corners_ms[2] - corners_ms[0]),
        rise_speed_per_s=float(rise),
        fall_speed_per_s=float(fall),
        reason="; ".join(reasons) or None,
        refined=tuple(compress(CORNERS, fitted & found)),
    )


def _as_one_trial(erp: Any, sfreq: float | None, tmin_ms: float | None) -> Trials:
    is_mne = hasattr(erp, "get_data") and hasattr(erp, "info")
    try:
        values = np.asanyarray(erp.get_data() if is_mne else erp)
    except ValueError:
        raise RideError("erp must be an array (channels, samples) of numbers, or an mne.Evoked.") from None
    if values.ndim != 2:
        raise RideError(
            f"erp has shape {values.shape}. It must be (channels, samples) or an mne.Evoked: average first."
        )
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        raise RideError("erp holds NaN or infinity. Leave out the channels or samples that do.")
    if not is_mne:
        return as_trials(values[None], sfreq, tmin_ms)
    return as_trials(_OneEpoch(values[None], erp.info, erp.ch_names, erp.times), sfreq, tmin_ms)


@dataclass(frozen=True)
class _OneEpoch:
    """An Evoked in the shape of Epochs, so that it passes the same checks."""

    values: Floats
    info: Any
    ch_names: list[str]
    times: Floats

    def get_data(self, verbose: str) -> Floats:
        return self.values


def _outstanding_component(
    data: Floats, gfp: Floats, candidates: Ints, background: Background, sample_ms: float
) -> tuple[int, Course] | None:
    """The largest of the local maxima that noise does not explain, and its course."""
    for peak in candidates[np.argsort(-gfp[candidates])]:
        if gfp[peak] <= background.ceiling_gfp:
            break
        slopes = [side[: run_length(side <= gfp[peak])] for side in (gfp[peak::-1], gfp[peak:])]
        course = trace_course(data, peak, background, sample_ms)
        # Noise is stronger in some maps than in others, so the peak must also beat it in its own.
        margin = PROMINENCE_SDS * course.noise_sd
        if gfp[peak] - background.gfp > margin and (
            min(len(slope) for slope in slopes) * sample_ms > NEIGHBOURHOOD_MS
            or gfp[peak] - max(slope.min() for slope in slopes) > margin
        ):
            return int(peak), course
    return None
