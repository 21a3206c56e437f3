"""Stationary noise with a smooth spectrum, and a size of its own in each trial."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from ride_core.core.signals import Floats
from ride_core.decomposition.marginal.basis import Band
from ride_core.decomposition.marginal.lags import Posterior

# Close where the alpha rhythm needs it, and far apart where a free spectrum could pass for jitter.
KNOTS_HZ = (0.25, 1.0, 3.0, 4.5, 6.0, 7.5, 9.0, 10.0, 11.0, 12.5, 15.0, 20.0)
# Filtered data have next to no noise in some bands, where the least misfit would count as evidence.
_FLOOR_SHARE = 0.001  # of the power in _MIDDLE_HZ
_MIDDLE_HZ = (1.5, 4.5)  # which no usual filter touches
# Noise falls only gradually, so that clean data settle the coarse shapes before the fine ones.
_LEAST_FACTOR = 0.5
_TRIAL_WEIGHT_DOF = 10.0  # mild, so that only gross artefacts lose weight


class Spectrum:
    """Σ, equation (5) of docs/joint.md: the summed covariances of overlapping slices of 1/f noise."""

    def __init__(self, band: Band, deviations: Floats, least_variance: float) -> None:
        """Start from 1/f noise as large as the trials' deviations, raised where they hold more."""
        spacing_hz = band.frequencies_hz[0] / 2
        hz = np.arange(spacing_hz / 2, band.frequencies_hz[-1] + 8 * spacing_hz, spacing_hz)
        phases = 2 * np.pi * np.outer(hz, band.nodes_ms) / 1000
        waves = np.concatenate([np.cos(phases), np.sin(phases)]) @ band.from_nodes
        knots = np.log(KNOTS_HZ[: np.searchsorted(KNOTS_HZ, band.frequencies_hz[-1]) + 1])
        slices = [np.tile(np.interp(np.log(hz), knots, peak) / hz, 2) for peak in np.eye(len(knots))]
        self.kernels = np.array([((waves.T * power) @ waves).ravel() for power in slices if power.any()])
        self._middle = (band.frequencies_hz >= _MIDDLE_HZ[0]) & (band.frequencies_hz <= _MIDDLE_HZ[1])
        self._identity = np.eye(len(band.frequencies_hz))
        scatter = deviations.T @ deviations / len(deviations)
        size = scatter.trace() / (self.kernels @ self._identity.ravel()).sum()
        self.powers = np.full(len(self.kernels), size)
        self.whitener = self.whitener_at(self.powers, least_variance)
        self.refit(scatter, least_variance)

    def refit(self, scatter: Floats, least_variance: float) -> None:
        """Move towards the likeliest spectrum, given the mean outer product of the residues."""
        for _ in range(2):
            precision = self.whitener @ self.whitener.T
            seen = self.kernels @ (precision @ scatter @ precision).ravel()
            expected = self.kernels @ precision.ravel()
            self.powers *= np.maximum(seen / expected, _LEAST_FACTOR)
            self.whitener = self.whitener_at(self.powers, least_variance)

    def whitener_at(self, powers: Floats, least_variance: float) -> Floats:
        """Upper triangular, so the first whitened cosines depend on the lowest frequencies only."""
        covariance = (powers @ self.kernels).reshape(self._identity.shape)
        floor = _FLOOR_SHARE * covariance.diagonal()[self._middle].mean() + least_variance
        return np.asarray(dtrtri(dpotrf(covariance + floor * self._identity)[0])[0])


def refit_noise(spectrum: Spectrum, errors: Floats, at_lags: Floats, lags: Posterior, power: float) -> Floats:
    """Refit the spectrum to whitened `errors` (trials, cosines), and return the trials' weights.

    `at_lags` is the whitened C at each lag.
    """
    expected = lags.loading @ at_lags
    doubts = lags.squared_loading @ (at_lags**2).sum(axis=1) - (expected**2).sum(axis=1)
    weights = trial_weights((errors**2).sum(axis=1) + doubts, errors.shape[1])
    scatter = (errors.T * weights) @ errors - (expected.T * weights) @ expected
    scatter += (at_lags.T * (weights @ lags.squared_loading)) @ at_lags
    colour = np.linalg.inv(spectrum.whitener)
    # Noise so weak that a posterior falls between two lags of the grid would freeze the fit.
    middle = len(at_lags) // 2
    least_variance = (((at_lags[middle + 1] - at_lags[middle]) @ colour) ** 2).sum() / 4
    spectrum.refit(colour.T @ scatter @ colour / len(errors), least_variance + 1e-8 * power)
    return weights


def trial_weights(white_energies: Floats, n_cosines: int) -> Floats:
    """Each trial's noise precision under Student's t, so that an artefact counts for little."""
    weights = (_TRIAL_WEIGHT_DOF + n_cosines) / (_TRIAL_WEIGHT_DOF + white_energies)
    return weights / weights.mean()
