"""`component_timing`: a component's onset, peak and offset from its topography (Wang, Zhu and Tian)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ride_core.errors import RideError
from ride_core.signals import Floats
from ride_core.timing.background import Background, estimate_background
from ride_core.timing.checks import checked_window
from ride_core.timing.curves import global_field_power, local_maxima
from ride_core.timing.flanks import fit_bump
from ride_core.timing.ridges import first_ridge, similarity_profile
from ride_core.trials import Trials, as_trials

CORNERS = ("onset", "peak", "offset")
# A field below this share of the largest has no map to speak of.
SILENT_SHARE = 1e-3
# A peak must stand this many SDs of the noise above the troughs beside it, or it is a ripple on a slope.
PROMINENCE_SDS = 4.0
# The maps around the peak that keep this share of its power stand for the component.
CORE_SHARE = 0.8
# The fit looks beyond a ridge by this share of the flank's length.
MARGIN_SHARE = 0.6
# A stretch counts as noise up to this multiple of the background.
NOISE_RATIO = 1.5
FEWEST_FLANK_SAMPLES = 3


@dataclass(frozen=True)
class ComponentTiming:
    """What could not be found is NaN, and `reason` says why. Speeds are in the data's unit per second."""

    onset_ms: float
    peak_ms: float
    offset_ms: float
    duration_ms: float
    rise_speed_per_s: float
    fall_speed_per_s: float
    reason: str | None
    refined: tuple[str, ...]  # which of "onset", "peak" and "offset" come from the fit of the flanks
    gfp: Floats = field(repr=False)  # over the whole epoch
    times_ms: Floats = field(repr=False)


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

    Parameters
    ----------
    erp
        An array (channels, samples) with `sfreq` and `tmin_ms`, or `mne.Evoked`. Pass the whole epoch:
        its quiet parts tell how large the noise is.
    window_ms
        Must contain the whole component. An onset or offset outside it is missing.
    channels
        Indices, or names with an Evoked. By default all; of an Evoked, the good brain channels.
    refine
        Where sinusoidal flanks describe the component to within the noise, take its peak from their fit,
        and also each boundary that has only noise beyond it. False keeps the ridges and the largest sample.
    """
    average = _as_one_trial(erp, sfreq, tmin_ms)
    window, times_ms = checked_window(average, window_ms), average.times_ms
    data = average.data[0, average.channel_indices(channels, "channels")]
    if len(data) < 2:
        raise RideError("A topography needs at least 2 channels. For one channel, use estimate_latencies.")
    gfp = global_field_power(data)
    missing = ComponentTiming(*(np.nan,) * 6, reason=None, refined=(), gfp=gfp, times_ms=times_ms)  # type: ignore
    candidates = window.start + np.flatnonzero(local_maxima(gfp[None])[0, window])
    if not candidates.size:
        return replace(missing, reason="global field power has no peak in the window")

    floor = SILENT_SHARE * gfp[candidates].max()
    maps = data / (np.hypot(gfp, floor) * np.sqrt(len(data)))
    background = estimate_background(maps, np.hypot(gfp, floor), times_ms)
    peak = _outstanding_peak(data, gfp, candidates, background)
    if peak is None:
        return replace(missing, reason="no peak in the window stands out from the noise")

    core = _core(gfp, maps, peak)
    profile = similarity_profile(maps, core, average.sample_ms)
    corners = peak + np.array([-first_ridge(profile[peak::-1]), 0, first_ridge(profile[peak:])])
    heights = np.interp(corners, np.arange(len(gfp)), gfp)
    fitted = np.zeros(3, dtype=bool)
    if refine:
        corners, heights, fitted = _refined(data, gfp, core, corners, heights, background)

    found = (corners >= window.start - 0.5) & (corners <= window.stop - 0.5)
    if not found[1]:
        return replace(missing, reason="the component's peak lies outside the window")
    corners_ms = np.where(found, times_ms[0] + corners * average.sample_ms, np.nan)
    rise, fall = 1000 * (heights[1] - heights[::2]) / np.diff(corners_ms)
    absent = " or ".join(name for name, is_found in zip(CORNERS, found, strict=True) if not is_found)
    return replace(
        missing,
        onset_ms=float(corners_ms[0]),
        peak_ms=float(corners_ms[1]),
        offset_ms=float(corners_ms[2]),
        duration_ms=float(corners_ms[2] - corners_ms[0]),
        rise_speed_per_s=float(rise),
        fall_speed_per_s=float(fall),
        reason=f"no {absent} in the window: the peak's topography lasts to its edge" if absent else None,
        refined=tuple(name for name, is_fitted in zip(CORNERS, fitted & found, strict=True) if is_fitted),
    )


def _as_one_trial(erp: Any, sfreq: float | None, tmin_ms: float | None) -> Trials:
    is_mne = hasattr(erp, "get_data") and hasattr(erp, "info")
    values = np.asanyarray(erp.get_data() if is_mne else erp, dtype=None if is_mne else None)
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


def _course_and_noise(data: Floats, topography: Floats, background: Background) -> tuple[Floats, float]:
    """How much of a map each sample holds, on the scale of global field power, and the noise's SD in that."""
    course = topography @ data / (np.linalg.norm(topography) * np.sqrt(len(data)))
    # For normal noise the median absolute value is 0.6745 SD.
    noise_sd = np.median(np.abs(course[background.samples])) / 0.6745
    return course, float(max(noise_sd, SILENT_SHARE * course.max()))


def _outstanding_peak(data: Floats, gfp: Floats, candidates: Any, background: Background) -> int | None:
    """The largest of the local maxima that noise does not explain."""
    for peak in candidates[np.argsort(-gfp[candidates])]:
        if gfp[peak] <= background.ceiling_gfp:
            break
        troughs = [side[: _run_length(side <= gfp[peak])].min() for side in (gfp[peak::-1], gfp[peak:])]
        _, noise_sd = _course_and_noise(data, data[:, peak], background)
        if gfp[peak] - max(troughs) > PROMINENCE_SDS * noise_sd:
            return int(peak)
    return None


def _core(gfp: Floats, maps: Floats, peak: int) -> slice:
    strong = maps[:, peak] @ maps * gfp >= CORE_SHARE * gfp[peak]
    return slice(peak + 1 - _run_length(strong[peak::-1]), peak + _run_length(strong[peak:]))


def _run_length(flags: Any) -> int:
    """How many flags are true before the first that is not."""
    return int(np.append(flags, False).argmin())


def _refined(
    data: Floats, gfp: Floats, core: slice, corners: Floats, heights: Floats, background: Background
) -> tuple[Floats, Floats, Any]:
    """The corners and their heights, replaced by those of a fit where that holds, and which were."""
    unchanged = corners, heights, np.zeros(3, dtype=bool)
    rough = np.where(np.isnan(corners), [0, 0, len(gfp) - 1], corners)
    if np.diff(rough).min() < FEWEST_FLANK_SAMPLES:
        return unchanged
    samples = np.arange(len(gfp), dtype=np.float64)
    course, noise_sd = _course_and_noise(data, data[:, core].mean(axis=1), background)
    used = (samples >= rough[0]) & (samples <= rough[2])
    fitted = np.array([False, True, False])
    for side in (0, 2):
        beyond = (samples - rough[side]) / (rough[side] - rough[1])
        margin = (beyond > 0) & (beyond <= MARGIN_SHARE)
        # Next to another component the ridge is the boundary, and the foot cannot be seen.
        others = gfp[margin] ** 2 - np.maximum(course[margin], 0) ** 2
        if margin.any() and others.mean() <= (NOISE_RATIO * background.gfp) ** 2:
            fitted[side] = True
            used |= margin
    bump = fit_bump(samples[used], course[used], rough)
    new_corners = np.where(fitted, bump.corners, corners)
    if bump.misfit > NOISE_RATIO * noise_sd or (np.diff(new_corners) <= 0).any():
        return unchanged
    return new_corners, np.where(fitted, [0, bump.height, 0], heights), fitted
