"""From the virtual channel's C to its topography."""

from dataclasses import dataclass

import numpy as np

from ride_core.core.signals import Floats
from ride_core.decomposition.joint.estimates import LastStep
from ride_core.decomposition.marginal.channels import ChannelCosines
from ride_core.decomposition.marginal.design import Design, along_cosines
from ride_core.decomposition.marginal.scalp import largest_power, regress_channels


@dataclass(frozen=True)
class Topography:
    """Channels are in the unit of the data, and flat ones are 0."""

    known: Floats  # (coefficients, channels): S, the drift and the markers, over all conditions
    topography: Floats  # each channel's C, for 1 in the virtual channel
    covariance: Floats  # of the topography
    # The regression behind them, whose last regressor is C.
    design: Design
    precisions: Floats
    weights: Floats
    left: Floats  # (channels, trials, cosines): whitened residues, less the virtual channel's part

    @classmethod
    def of(cls, last: LastStep, channels: ChannelCosines) -> "Topography":
        fit, rows, cosines = last.fit, last.fit.layout.known, channels.cosines[channels.live]
        whitener, weights = fit.pooled_noise()
        white = along_cosines(cosines, whitener)
        wave = np.concatenate([each.posterior.loading for each in last.likelihoods]) @ fit.at_lags @ whitener
        design = fit.model.known.whitened(whitener).extended(wave[None])
        largest = largest_power(fit.power, cosines[channels.brain], white[channels.brain])
        precisions = fit.power / largest / last.priors.variances[rows]
        known = np.average(fit.parameters[:, rows], axis=0, weights=[weights[own].sum() for own in fit.rows])
        fitted, left = np.zeros((len(design), len(channels.live))), np.zeros_like(channels.cosines)
        fitted[:, channels.live], left[channels.live] = regress_channels(
            white, fit.signal @ whitener, weights, design, precisions, np.append(known, 1)
        )
        fitted *= channels.sizes
        left *= channels.sizes[:, None, None]
        # Trial by trial, since a channel's noise has another spectrum than the virtual channel's.
        influences = np.vecdot(left, reading_of_c(design, precisions, weights))
        return cls(fitted[:-1], fitted[-1], influences @ influences.T, design, precisions, weights, left)


def reading_of_c(design: Design, precisions: Floats, weights: Floats) -> Floats:
    """(trials, cosines): the weights with which a channel's values sum to its coefficient of C."""
    gram = design.gram(weights) + np.diag(np.append(precisions, np.finfo(float).tiny ** 0.5))
    return np.asarray(design.predict(np.linalg.inv(gram)[-1]) * weights[:, None])
