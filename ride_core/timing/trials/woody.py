"""Woody's adaptive filter (1967): match the trials to their average, realign them, and repeat."""

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.signals import Floats, Ints
from ride_core.timing.curves import NOWHERE, SlidingFit, largest_peak
from ride_core.timing.trials.search import NO_FIT, NO_PEAK, Picks, Search, first_reasons

DEFAULTS = {"polarity": "positive", "lowpass_hz": 3.4, "fit": "covariance"}
MOST_ROUNDS = 30
# Rounding makes latencies step to and fro by a sample, and a rare trial has two equally good ones.
RESTLESS_SHARE = 0.02


def pick(search: Search) -> Picks:
    waveforms, window = search.waveforms(), search.window
    if len(waveforms) < 3:
        raise RideError("Woody's filter needs at least 3 trials. Use method='peak' or 'template' on fewer.")
    average_peak = largest_peak(waveforms.mean(axis=0), window)
    if average_peak == NOWHERE:
        return Picks.without_template(search)

    # A lag may take the average's peak anywhere in the window.
    length, earliest_lag = window.stop - window.start, window.start - average_peak
    first = window.start + earliest_lag
    sliding_fit = SlidingFit(waveforms, length, range(first, first + length))
    lags, aligned = np.zeros(len(waveforms), dtype=np.int64), waveforms[:, window]
    for _ in range(MOST_ROUNDS):
        # A trial would match its own noise in the template, and stay where it is.
        fits = sliding_fit(aligned.sum(axis=0) - aligned, search.fit)
        matched, found = fits.max(axis=1) > 0, earliest_lag + fits.argmax(axis=1)
        # Centring keeps the template from drifting out of the window.
        centre = int(np.median(found[matched])) if matched.any() else 0
        previous, lags = lags, np.where(matched, found - centre, 0)
        moved_share = np.mean(np.abs(lags - previous) > 1)
        if moved_share <= RESTLESS_SHARE:
            break
        # Half steps, because all trials move at once and could otherwise swap places for ever.
        aligned = (aligned + _aligned(waveforms, lags)[:, window]) / 2

    summit = largest_peak(_aligned(waveforms, lags).mean(axis=0), window)
    if summit == NOWHERE:
        return Picks.without_template(search)
    samples = np.clip(summit + lags, window.start, window.stop - 1)
    rejections = {NO_FIT: ~matched, NO_PEAK: samples != summit + lags}
    warning = (
        f"Woody's filter did not settle in {MOST_ROUNDS} rounds: the last one moved {moved_share:.0%} of the "
        "latencies. Compare with method='template'."
    )
    warnings = (warning,) if moved_share > RESTLESS_SHARE else ()
    return Picks(samples, first_reasons(rejections), average_peak, warnings)


def _aligned(waveforms: Floats, lags: Ints) -> Floats:
    count = waveforms.shape[1]
    return np.take_along_axis(waveforms, np.clip(np.arange(count) + lags[:, None], 0, count - 1), axis=1)
