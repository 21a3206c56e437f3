"""The waves in the average of all trials together, named as the field does. No contrast has a say in them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ride_core.core.records.session import Session
from ride_core.core.signals import Floats
from ride_core.core.trials import find_channel

_SMOOTHING_MS = 12  # the SD of a Gaussian, which halves 16 Hz
_LEAST_T = 3.0
_LEAST_PROMINENCE = 0.25  # as a share of the peak: less is a ripple on another wave
_LEAST_HALF_WIDTH_MS = 20


class Known(NamedTuple):
    sign: int
    peak_ms: tuple[int, int]  # where its peak may lie
    channels: str  # where it is usually measured
    others: str = ""  # where it may be, if those do not show it


_KNOWN = {
    "P1": Known(1, (70, 140), "O1 O2 Oz PO7 PO8"),
    "N1": Known(-1, (70, 160), "Fz FCz Cz"),
    "N170": Known(-1, (130, 220), "PO7 PO8 P7 P8 P9 P10 T5 T6"),
    "P2": Known(1, (140, 270), "Fz FCz Cz"),
    "N2": Known(-1, (200, 350), "Fz FCz"),
    "P3": Known(1, (260, 700), "Pz CPz POz", "P3 P4 Cz"),
}


class FoundWave(NamedTuple):
    name: str
    channel: str
    window_ms: tuple[int, int]  # where it has over half its height
    peak_ms: float
    peak_uv: float


def halves_of(epochs: Floats) -> Floats:
    """A session's two averages, of its odd and its even epochs, without the tenth that are the
    most disturbed.
    """
    sizes = np.array([np.ptp(epoch, axis=-1).max() for epoch in epochs])
    calm = np.flatnonzero(sizes <= np.quantile(sizes, 0.9, method="higher"))
    return np.array([epochs[own].mean(axis=0) for own in (calm[::2], calm[1::2]) if own.size])


def find_waves(ground: Session, averages: Sequence[Floats]) -> list[FoundWave]:
    """`averages` are independent ones (channels, samples), at the channels and times of `ground`."""
    from scipy.ndimage import gaussian_filter1d
    from scipy.signal import find_peaks

    if len(averages) < 2:
        return []
    smooth = gaussian_filter1d(np.array(averages), _SMOOTHING_MS * ground.sfreq / 1000, axis=-1)
    erp, errors = smooth.mean(axis=0), smooth.std(axis=0, ddof=1) / np.sqrt(len(smooth))
    found, times_ms = [], ground.times_ms
    for name, known in _KNOWN.items():
        peaks = []
        for site in [*known.channels.split(), *known.others.split()]:
            if (channel := find_channel(site, ground.ch_names)) is None:
                continue
            upright = known.sign * erp[channel]
            tops, about = find_peaks(upright, prominence=0)
            peaks += [
                (site in known.channels.split(), upright[top], channel, top)
                for top, prominence in zip(tops, about["prominences"], strict=True)
                if known.peak_ms[0] <= times_ms[top] <= known.peak_ms[1]
                and _LEAST_T * errors[channel, top] < upright[top] < prominence / _LEAST_PROMINENCE
            ]
        if peaks:
            *_, channel, top = max(peaks)
            window_ms = _window_ms(known.sign * erp[channel], times_ms, top, known.peak_ms)
            found.append(
                FoundWave(name, ground.ch_names[channel], window_ms, times_ms[top], erp[channel, top])
            )
    return found


def _window_ms(upright: Floats, times_ms: Floats, top: int, usual_ms: tuple[int, int]) -> tuple[int, int]:
    low_ms, peak_ms = times_ms[upright < upright[top] / 2], times_ms[top]
    start_ms = min(low_ms[low_ms < peak_ms].max(initial=usual_ms[0]), peak_ms - _LEAST_HALF_WIDTH_MS)
    stop_ms = max(low_ms[low_ms > peak_ms].min(initial=usual_ms[1]), peak_ms + _LEAST_HALF_WIDTH_MS)
    return 10 * round(start_ms / 10), 10 * min(round(stop_ms / 10), int(times_ms[-1] // 10))
