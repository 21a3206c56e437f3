"""Stationary noise with a smooth spectrum, and a size of its own in each trial."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from ride_core.decomposition.marginal.basis import Band
from ride_core.signals import Floats

# Close where the alpha rhythm needs it, and far apart where a free spectrum could pass for jitter.
KNOTS_HZ = (0.25, 1.0, 3.0, 6.0, 8.0, 10.0, 12.0, 15.0, 20.0)
# Filtered data have next to no noise in some bands, where the least misfit would count as evidence.
_FLOOR_SHARE = 1e-4
_TRIAL_WEIGHT_DOF = 10.0


class Spectrum:
    """A covariance among the band's cosines: a positive sum of those of overlapping slices of 1/f noise."""

    def __init__(self, band: Band) -> None:
        spacing_hz = band.frequencies_hz[0] / 2
        hz = np.arange(spacing_hz / 2, band.frequencies_hz[-1] + 8 * spacing_hz, spacing_hz)
        phases = 2 * np.pi * np.outer(hz, band.nodes_ms) / 1000
        waves = np.concatenate([np.cos(phases), np.sin(phases)]) @ band.from_nodes
        knots = np.log([knot for knot in KNOTS_HZ if knot <= hz[-1]])
        slices = [np.tile(np.interp(np.log(hz), knots, peak) / hz, 2) for peak in np.eye(len(knots))]
        self._kernels = np.array([((waves.T * power) @ waves).ravel() for power in slices if power.any()])
        self._identity = np.eye(len(band.frequencies_hz))
        self._powers = np.full(len(self._kernels), 1 / (self._kernels @ self._identity.ravel()).sum())
        self.whitener = self._whitener(0)

    def refit(self, scatter: Floats, least_variance: float, steps: int = 2) -> None:
        """Move towards the likeliest spectrum, given the mean outer product of the residues."""
        for _ in range(steps):
            precision = self.whitener @ self.whitener.T
            seen = self._kernels @ (precision @ scatter @ precision).ravel()
            expected = self._kernels @ precision.ravel()
            self._powers *= np.maximum(seen / expected, 1e-3)
            self.whitener = self._whitener(least_variance)

    def _whitener(self, least_variance: float) -> Floats:
        """Upper triangular, so the first whitened cosines depend on the lowest frequencies only."""
        covariance = (self._powers @ self._kernels).reshape(self._identity.shape)
        floor = _FLOOR_SHARE * covariance.diagonal().mean() + least_variance
        return np.asarray(dtrtri(dpotrf(covariance + floor * self._identity)[0])[0])


def trial_weights(white_energies: Floats, n_cosines: int) -> Floats:
    """Each trial's noise precision under Student's t, so that an artefact counts for little."""
    weights = (_TRIAL_WEIGHT_DOF + n_cosines) / (_TRIAL_WEIGHT_DOF + white_energies)
    return weights / weights.mean()
