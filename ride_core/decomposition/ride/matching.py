"""Curves that say how well each trial matches a template at each lag.

Low-passed series are combinations of a few fixed shapes. So the correlations are worked out once for the
shapes, and trials are handled as a few coefficients each.
"""

from functools import lru_cache

import numpy as np

from ride_core.core.signals import Floats
from ride_core.decomposition.ride.filters import detrended, ends_levelled, lowpass, taper

# The table of correlations grows with the cube of the number of shapes.
MOST_TABULATED_SHAPES = 64


class Matcher:
    """Matches series given as coefficients of `trial_shapes` and of `template_shapes`, (shapes, samples)."""

    def __init__(self, trial_shapes: Floats, template_shapes: Floats, bins: int, radius: int) -> None:
        self.trial_means = trial_shapes.mean(axis=1)
        samples = trial_shapes.shape[1]
        self._half = samples // 2
        self._padded = 2 * samples
        self._trial_axes, self._trial_spectra = self._orthonormal(trial_shapes)
        self._template_axes, self._template_spectra = self._orthonormal(template_shapes)
        smoothing = lowpass(2 * self._half + 1, bins)
        self._curve_analysis = smoothing.analysis
        self._curve_shapes = ends_levelled(smoothing.basis)[:, self._half - radius : self._half + radius]
        self._table = None
        if len(trial_shapes) <= MOST_TABULATED_SHAPES:
            conjugates = self._template_spectra.conj()
            self._table = np.concatenate([self._smoothed(row * conjugates) for row in self._trial_spectra])

    def curves(self, trials: Floats, templates: Floats) -> Floats:
        """The mean correlation over channels at lags -radius to radius - 1, smoothed and detrended.

        `trials` is (trials, channels, shapes). So is `templates`, or (1, channels, shapes) for a common one.
        """
        trials, templates = _times(trials, self._trial_axes), _times(templates, self._template_axes)
        norms = np.sqrt(np.einsum("tcs,tcs->tc", trials, trials))
        norms *= np.sqrt(np.einsum("tcs,tcs->tc", templates, templates))
        # A flat channel has no correlation, and is left out of the mean.
        norms *= np.count_nonzero(norms, axis=1, keepdims=True)
        trials *= np.divide(1, norms, out=norms, where=norms > 0)[..., None]
        if self._table is not None:
            products = trials.transpose(0, 2, 1) @ templates
            return np.asarray(products.reshape(len(trials), -1) @ self._table @ self._curve_shapes)
        cross_spectra = [
            ((trial @ self._trial_spectra) * (template @ self._template_spectra).conj()).sum(axis=0)
            for trial, template in zip(
                trials, np.broadcast_to(templates, (len(trials), *templates.shape[1:])), strict=True
            )
        ]
        return self._smoothed(np.array(cross_spectra)) @ self._curve_shapes

    def _orthonormal(self, shapes: Floats) -> tuple[Floats, np.ndarray]:
        """Axes on which a mean-free series has the norm of its coefficients, and the spectra of the axes."""
        axes, coordinates = np.linalg.qr((shapes - shapes.mean(axis=1, keepdims=True)).T)
        return np.ascontiguousarray(coordinates.T), np.fft.rfft(axes.T, self._padded)

    def _smoothed(self, cross_spectra: np.ndarray) -> Floats:
        circular = np.fft.irfft(cross_spectra, self._padded)
        return np.asarray(circular[:, np.arange(-self._half, self._half + 1)] @ self._curve_analysis)


def _times(coefficients: Floats, matrix: Floats) -> Floats:
    """One large product, where NumPy would make one for each trial."""
    return (coefficients.reshape(-1, len(matrix)) @ matrix).reshape(*coefficients.shape[:-1], -1)


@lru_cache(maxsize=8)
def window_matcher(samples: int, bins: int, radius: int, template: str) -> Matcher:
    """For the first lags: trials cut to the window, detrended and tapered."""
    shapes = ends_levelled(lowpass(samples, bins).basis) * taper(samples)
    return Matcher(shapes, shapes if template == "woody" else np.hanning(samples)[None], bins, radius)


@lru_cache(maxsize=8)
def epoch_matcher(samples: int, bins: int, radius: int, first: int, last: int) -> Matcher:
    """For later lags: whole trials, detrended by the ends of the window."""
    shapes, length = lowpass(samples, bins).basis, last - first
    trial_shapes = detrended(shapes, (first, first + length // 5), (first + 4 * length // 5, last))
    return Matcher(trial_shapes, shapes, bins, radius)
