"""Peak-picking (Smulders, Kenemans and Kok 1994): the largest local maximum after a low-pass."""

from ride_core.timing.curves import NOWHERE, largest_peak, largest_peaks
from ride_core.timing.trials.search import NO_PEAK, NOISE_WINS, Picks, Search, first_reasons

DEFAULTS = {"polarity": "positive", "lowpass_hz": 3.4, "noise_window_ms": None}


def pick(search: Search) -> Picks:
    waveforms = search.waveforms()
    samples, heights = largest_peaks(waveforms, search.window)
    rejections = {NO_PEAK: samples == NOWHERE}
    if search.noise_window is not None:
        rejections[NOISE_WINS] = heights <= largest_peaks(waveforms, search.noise_window)[1]
    return Picks(samples, first_reasons(rejections), largest_peak(waveforms.mean(axis=0), search.window))
