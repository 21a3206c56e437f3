"""Woody's adaptive filter (1967): match the trials to their average, realign them, and repeat."""

import numpy as np

from ride_core.errors import RideError
from ride_core.signals import Floats, Ints
from ride_core.timing.curves import NOWHERE, largest_peak, sliding_fits
from ride_core.timing.search import NO_FIT, Picks, Search, first_reasons

DEFAULTS = {"polarity": "positive", "lowpass_hz": 3.4, "fit": "covariance"}
MOST_ROUNDS = 30
# Latencies are whole samples, so a few may step to and fro for ever.
SETTLED_SAMPLES = 0.25


def pick(search: Search) -> Picks:
    waveforms, window = search.waveforms(), search.window
    if len(waveforms) < 3:
        raise RideError("Woody's filter needs at least 3 trials. Use method='peak' or 'template' on fewer.")
    average_peak = anchor = largest_peak(waveforms.mean(axis=0), window)
    if anchor == NOWHERE:
        return Picks.without_template(search)

    samples = np.full(len(waveforms), anchor)
    for _ in range(MOST_ROUNDS):
        # The anchor stays put, so the template cannot drift out of the window.
        aligned = _aligned(waveforms, samples - anchor)
        total = aligned.sum(axis=0)
        summit = largest_peak(total, window)
        if summit == NOWHERE:
            return Picks.without_template(search)
        # A trial would match its own noise in the template, and stay where it is.
        templates = (total - aligned)[:, window]
        fits = sliding_fits(waveforms, templates, summit - window.start, window)[search.fit]
        previous, samples = samples, window.start + fits.argmax(axis=1)
        change = samples - previous
        change_samples = np.abs(change - np.median(change)).mean()
        if change_samples <= SETTLED_SAMPLES:
            break

    warning = (
        f"Woody's filter did not settle in {MOST_ROUNDS} rounds: the last one moved the latencies by "
        f"{change_samples * search.trials.sample_ms:.1f} ms on average. Compare with method='template'."
    )
    warnings = (warning,) if change_samples > SETTLED_SAMPLES else ()
    return Picks(samples, first_reasons({NO_FIT: fits.max(axis=1) <= 0}), average_peak, warnings)


def _aligned(waveforms: Floats, lags: Ints) -> Floats:
    count = waveforms.shape[1]
    return np.take_along_axis(waveforms, np.clip(np.arange(count) + lags[:, None], 0, count - 1), axis=1)
