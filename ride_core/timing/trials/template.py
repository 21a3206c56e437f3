"""Template matching (Smulders, Kenemans and Kok 1994): where a half sine fits a trial best."""

import numpy as np
from scipy.special import stdtrit

from ride_core.timing.curves import DoesNotFitError, SlidingFit, largest_peak, nearest_odd
from ride_core.timing.trials.search import NO_FIT, NOISE_WINS, Picks, Search, first_reasons

DEFAULTS = {
    "polarity": "positive",
    "lowpass_hz": 3.4,
    "template_ms": 730.0,
    "fit": "covariance",
    "noise_window_ms": None,
}
ALPHA = 0.05
# The paper's sampling step. Counting finer samples would make its significance rule depend on the rate.
PAPER_SAMPLE_MS = 10.0
FEWEST_POINTS = 5


def pick(search: Search) -> Picks:
    trials, template_ms = search.trials, search.template_ms
    step_ms = max(trials.sample_ms, PAPER_SAMPLE_MS)
    epoch_ms = trials.data.shape[-1] * trials.sample_ms
    if not FEWEST_POINTS * step_ms <= template_ms <= epoch_ms:
        raise DoesNotFitError(
            f"template_ms is {template_ms:g}. On these epochs it must be from {FEWEST_POINTS * step_ms:g} ms "
            f"to their length, {epoch_ms:g} ms. Choose about the component's duration."
        )
    half = nearest_odd(template_ms / trials.sample_ms) // 2
    half_sine = np.cos(np.pi * np.arange(-half, half + 1) * trials.sample_ms / template_ms)

    waveforms = search.waveforms()

    def sliding(window: slice) -> SlidingFit:
        return SlidingFit(waveforms, len(half_sine), range(window.start - half, window.stop - half))

    fit_in_window = sliding(search.window)
    fits, correlations = fit_in_window(half_sine, search.fit), fit_in_window(half_sine, "correlation")
    rejections = {NO_FIT: correlations.max(axis=1) <= _critical_correlation(template_ms / step_ms)}
    if search.noise_window is not None:
        noise_fits = sliding(search.noise_window)(half_sine, search.fit)
        rejections[NOISE_WINS] = fits.max(axis=1) <= noise_fits.max(axis=1)
    samples = search.window.start + fits.argmax(axis=1)
    return Picks(samples, first_reasons(rejections), largest_peak(waveforms.mean(axis=0), search.window))


def _critical_correlation(points: float) -> float:
    t = stdtrit(points - 2, 1 - ALPHA)
    return float(t / np.sqrt(points - 2 + t**2))
