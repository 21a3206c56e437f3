"""From the virtual channel's C to its topography."""

from dataclasses import dataclass

import numpy as np

from ride_core.core.signals import Floats
from ride_core.decomposition.joint.estimates import LastStep
from ride_core.decomposition.marginal.design import along_cosines
from ride_core.decomposition.marginal.scalp import largest_power, regress_channels


@dataclass(frozen=True)
class Scalp:
    """Channels are scaled as they were given."""

    known: Floats  # (coefficients, channels): S, the drift and the markers, over all conditions
    topography: Floats  # each channel's C, for 1 in the virtual channel
    covariance: Floats  # of the topography
    left: Floats  # (channels, trials, cosines): white residues, less what they share with the virtual channel
    wave: Floats  # (trials, cosines): the white C

    @classmethod
    def of(cls, last: LastStep, channels: Floats) -> "Scalp":
        fit, layout = last.fit, last.fit.layout
        whitener, weights = fit.pooled_noise()
        white = along_cosines(channels, whitener)
        wave = np.concatenate([each.posterior.loading for each in last.likelihoods]) @ fit.at_lags @ whitener
        design = fit.model.known.whitened(whitener).extended(wave[None])
        variances = (
            last.priors.variances[layout.known] * largest_power(fit.power, channels, white) / fit.power
        )
        known = np.average(
            fit.parameters[:, layout.known], axis=0, weights=[weights[rows].sum() for rows in fit.rows]
        )
        fitted, left = regress_channels(
            white, fit.signal @ whitener, weights, design, 1 / variances, np.append(known, 1)
        )

        # Trial by trial, since a channel's noise has another spectrum than the virtual channel's.
        gram = design.gram(weights) + np.diag(np.append(1 / variances, np.finfo(float).tiny ** 0.5))
        influences = np.vecdot(left, design.predict(np.linalg.inv(gram)[-1])) * weights
        return cls(fitted[:-1], fitted[-1], influences @ influences.T, left, wave)
