"""Find blinks: brief peaks of one polarity, in an eye channel or over the forehead."""

from collections.abc import Mapping, Sequence

import numpy as np

from ride_core.cleaning.traces import in_blocks, moving_mean
from ride_core.core.signals import Bools, Floats
from ride_core.core.trials import channel_key

HALF_BLINK_S = 0.25
_SMOOTHING_S = 0.05
_LEAST_HEIGHT_UV = 40.0
# Peaks of the other polarity are noise. A blink is this many times the largest of them in a typical second.
_TIMES_THE_NOISE = 2.5
_FOREHEAD = (("fp1", "fp2", "fpz"), ("af7", "af8", "af3", "af4", "afz"))
_FRONTAL = ("fz", "f3", "f4", "f1", "f2", "f7", "f8")
_LEAST_FORWARD_M = 0.06


def frontal_channels(names: Sequence[str], positions_m: Mapping[str, Sequence[float]]) -> list[str]:
    """Those nearest the eyes, by their names or else by their positions."""
    for sites in (*_FOREHEAD, _FRONTAL):
        if found := [name for name in names if channel_key(name) in sites]:
            return found
    forward = [name for name in names if name in positions_m and positions_m[name][1] > _LEAST_FORWARD_M]
    return sorted(forward, key=lambda name: -positions_m[name][1])[:3]


def is_on_forehead(name: str) -> bool:
    return any(channel_key(name) in sites for sites in _FOREHEAD)


def forehead_trace(scalp: Floats, frontal: list[int]) -> Floats:
    """The frontal channels against the others, so that the reference does not matter."""
    others = scalp.shape[-2] - len(frontal)
    weights = np.full(scalp.shape[-2], -1 / max(others, 1))
    weights[frontal] = 1 / len(frontal)
    return np.asarray(weights @ scalp)


def find_blinks(scalp: Floats, eyes: Floats, frontal: list[int], sfreq: float) -> Bools:
    """Marks each blink's peak in a recording (channels, samples) or in epochs (epochs, channels, samples)."""
    # An eye channel may be wired either way round, and the forehead always goes positive.
    traces = [sign * eye for eye in np.moveaxis(eyes, -2, 0) for sign in (1, -1)]
    traces += [forehead_trace(scalp, frontal)] if frontal else []
    best, clearest = 0.0, np.zeros((*scalp.shape[:-2], scalp.shape[-1]), dtype=bool)
    for trace in traces if clearest.size else []:
        smooth = moving_mean(trace, _SMOOTHING_S * sfreq)
        up, down = _heights(smooth, sfreq), _heights(-smooth, sfreq)
        noise_uv = np.median(in_blocks(down, min(round(sfreq), down.shape[-1])).max(axis=-1))
        least_uv = max(_LEAST_HEIGHT_UV, _TIMES_THE_NOISE * noise_uv)
        # Capped, so that a few huge artefacts do not outweigh many blinks.
        ups, downs = (np.minimum(side[side > least_uv], 4 * least_uv).sum() for side in (up, down))
        if ups > 2 * downs and ups - downs > best:
            best, clearest = ups - downs, _tops(np.where(up > least_uv, up, 0), sfreq)
    return clearest


def _flanks(samples: int, sfreq: float) -> list[np.ndarray]:
    reach = round(HALF_BLINK_S * sfreq)
    return [np.clip(np.arange(samples) + shift, 0, samples - 1) for shift in (-reach, reach)]


def _heights(trace: Floats, sfreq: float) -> Floats:
    """Above the higher flank, so that neither drift nor the step of a saccade counts."""
    before, after = _flanks(trace.shape[-1], sfreq)
    return np.asarray(trace - np.maximum(trace[..., before], trace[..., after]))


def _tops(heights: Floats, sfreq: float) -> Bools:
    tops, reach = heights > 0, round(HALF_BLINK_S * sfreq)
    for shift in range(1, min(reach, heights.shape[-1] - 1) + 1):
        tops[..., shift:] &= heights[..., shift:] > heights[..., :-shift]
        tops[..., :-shift] &= heights[..., :-shift] >= heights[..., shift:]
    return tops


def blink_sizes(epochs: Floats, blinks: Bools, sfreq: float) -> Floats:
    """Each blink's height over its flanks, as (blinks, channels)."""
    epoch, sample = np.nonzero(blinks)
    before, after = (epochs[epoch, :, flank[sample]] for flank in _flanks(epochs.shape[-1], sfreq))
    return np.asarray(epochs[epoch, :, sample] - (before + after) / 2)
