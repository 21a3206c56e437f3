"""Building blocks on time courses, which lie along the last axis: smoothing, peaks and template fits."""

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.signals import Bools, Floats, Ints

# A moving average of T seconds halves the power at this many cycles per T.
HALF_POWER_CYCLES = 0.443
# A change below this share of a curve's size is rounding error.
ROUNDING = 1e-10
NOWHERE = -1


class DoesNotFitError(RideError):
    """A filter or template is too long for the epoch, or too short for its sampling rate."""


def global_field_power(erp: Floats) -> Floats:
    """The root mean square over channels, in the data's own reference."""
    return np.asarray(np.sqrt(np.mean(np.square(erp), axis=0)))


def nearest_odd(samples: float) -> int:
    """An odd length has a centre sample, so a filter of that length shifts nothing."""
    return 2 * int(samples / 2) + 1


def lowpass(curves: Floats, lowpass_hz: float, sfreq: float) -> Floats:
    """The moving average whose -3 dB point is nearest to `lowpass_hz`; 0 leaves the curves alone."""
    if lowpass_hz == 0:
        return curves
    samples = curves.shape[-1]
    length = nearest_odd(HALF_POWER_CYCLES * sfreq / lowpass_hz)
    if not 3 <= length <= samples:
        lowest_hz, highest_hz = HALF_POWER_CYCLES * sfreq / (samples - 1), HALF_POWER_CYCLES * sfreq / 2
        raise DoesNotFitError(
            f"lowpass_hz is {lowpass_hz:g}. A moving average on these epochs reaches from {lowest_hz:.2f} "
            f"to {highest_hz:.1f} Hz. Choose a value in that range, or 0 for no filter."
        )
    return _moving_sum(held(curves, length // 2), length) / length


def gaussian_smoothed(curve: Floats, sd_samples: float) -> Floats:
    reach = int(3 * sd_samples)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sd_samples) ** 2)
    return np.convolve(held(curve, reach), kernel / kernel.sum(), mode="valid")


def run_length(flags: Bools) -> int:
    """How many flags are true before the first that is not."""
    return int(np.append(flags, False).argmin())


def held(curves: Floats, samples: int) -> Floats:
    """The curves made longer at both ends by holding their first and last values."""
    return np.pad(curves, [(0, 0)] * (curves.ndim - 1) + [(samples, samples)], mode="edge")


def local_maxima(curves: Floats) -> Bools:
    """Flags for (curves, samples) where a rise turns into a fall. A flat top counts once, at its middle."""
    steps = np.diff(curves)
    moving = np.abs(steps) > ROUNDING * np.abs(curves).max(axis=1, keepdims=True)
    rows, columns = np.nonzero(moving)
    rising = steps[moving] > 0
    turns = np.flatnonzero(rising[:-1] & ~rising[1:] & (rows[:-1] == rows[1:]))
    flags = np.zeros(curves.shape, dtype=bool)
    flags[rows[turns], (columns[turns] + 1 + columns[turns + 1]) // 2] = True
    return flags


def largest_peaks(curves: Floats, window: slice) -> tuple[Ints, Floats]:
    """The sample and height of each curve's largest local maximum in a window, or NOWHERE and -inf."""
    candidates = np.where(local_maxima(curves)[:, window], curves[:, window], -np.inf)
    heights = candidates.max(axis=1)
    return np.where(heights > -np.inf, candidates.argmax(axis=1) + window.start, NOWHERE), heights


def largest_peak(curve: Floats, window: slice) -> int:
    return int(largest_peaks(curve[None], window)[0][0])


class SlidingFit:
    """Fits of templates of one length to the curves, at each start in a range. A flat stretch fits with 0."""

    def __init__(self, curves: Floats, length: int, starts: range) -> None:
        first = length + starts.start
        reach = held(curves, length)[:, first : first + len(starts) + length - 1]
        size = np.abs(reach).max(axis=1, keepdims=True)
        reach = reach - reach.mean(axis=1, keepdims=True)
        variance = _moving_sum(reach**2, length) / length - (_moving_sum(reach, length) / length) ** 2
        varies = variance > ROUNDING * reach.var(axis=1, keepdims=True) + (ROUNDING * size) ** 2
        self._sds = np.sqrt(np.where(varies, variance, 0))
        self._fft_length = 64 * (reach.shape[1] // 64 + 1)
        self._spectra = np.fft.rfft(reach, self._fft_length)

    def __call__(self, templates: Floats, fit: str) -> Floats:
        """(curves, starts): the "covariance" or "correlation" with one template, or with one per curve."""
        templates = templates - templates.mean(axis=-1, keepdims=True)
        spectra = self._spectra * np.fft.rfft(templates, self._fft_length).conj()
        covariance = np.fft.irfft(spectra, self._fft_length)[:, : self._sds.shape[1]] / templates.shape[-1]
        if fit == "covariance":
            return np.where(self._sds > 0, covariance, 0)
        scale = self._sds * templates.std(axis=-1, keepdims=True)
        return np.divide(covariance, scale, out=np.zeros_like(scale), where=scale > 0)


def _moving_sum(curves: Floats, length: int) -> Floats:
    sums = np.cumsum(curves, axis=-1)
    moving = sums[..., length - 1 :].copy()
    moving[..., 1:] -= sums[..., :-length]
    return moving
