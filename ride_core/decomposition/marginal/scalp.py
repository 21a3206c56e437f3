"""From the virtual channel's fit to the waveforms of every channel."""

import numpy as np

from ride_core.core.signals import Bools, Floats
from ride_core.decomposition.marginal.design import Design, along_cosines
from ride_core.decomposition.marginal.fit import MarginalRounds

# The priors that steady the lags would shrink the amplitudes, and more so in noisier data.
_LATENT_RELAXATION = 4.0
_KNOWN_RELAXATION = 2.0  # less for S and R, which all trials determine well
_MOST_FURTHER_TOPOGRAPHIES = 3  # a bound on the cost
# A further topography must be this many times stronger than the strongest that noise would give.
_FURTHER_MARGIN = 1.5


def coefficients_by_channel(fit: MarginalRounds, channels: Floats, brain: Bools) -> Floats:
    """(coefficients, channels), from (channels, trials, cosines). Only the `brain` ones affect others."""
    rows, white = fit.latent_rows, along_cosines(channels, fit.spectrum.whitener)
    widest = np.maximum(fit.waveform_prior.variances, fit.waveform_prior.first_variances)
    relaxed = 1 / (_KNOWN_RELAXATION * fit.power * widest)
    relaxed[rows] = fit.precisions[rows] / _LATENT_RELAXATION
    release = (fit.precisions - relaxed) * fit.coefficients
    virtual = fit.coefficients + np.linalg.solve(fit.information + np.diag(relaxed), release)

    expected_sines = fit.posterior.loading @ fit.white_latent
    variances = largest_power(fit.power, channels[brain], white[brain]) * fit.waveform_prior.first_variances
    precisions = 1 / (_KNOWN_RELAXATION * variances[: rows.start])

    def regress(shapes: Floats) -> tuple[Floats, Floats]:
        design = fit.white_known.extended(np.tensordot(shapes, expected_sines, 1))
        in_virtual = np.concatenate([virtual[: rows.start], np.eye(len(shapes))[0]])
        fitted, left = regress_channels(white, fit.white_signal, fit.weights, design, precisions, in_virtual)
        return np.concatenate([fitted[: rows.start], shapes.T @ fitted[rows.start :]]), left

    coefficients, left = regress(virtual[None, rows])
    further = _further_shapes(fit, fit.white_known.extended(expected_sines), precisions, left[brain])
    return regress(np.vstack([virtual[rows], further]))[0] if len(further) else coefficients


def largest_power(power: float, channels: Floats, white: Floats) -> float:
    """The average's mean square in the clearest channel, on the scale of the virtual channel's noise."""
    noise = np.maximum(white.var(axis=1).mean(axis=1), 1e-6 * (white**2).mean(axis=(1, 2)))
    return float(max(power, ((channels.mean(axis=1) ** 2).sum(axis=1) / 2 / noise).max()))


def regress_channels(
    white: Floats, virtual: Floats, weights: Floats, design: Design, precisions: Floats, in_virtual: Floats
) -> tuple[Floats, Floats]:
    """Each channel's coefficients, and its residues less the noise it shares with the virtual channel.

    The posteriors were drawn towards that noise, so regressing on them would take it for C, as aligning
    does. The shared part therefore takes the coefficients of the fit, which allows for that.
    """
    white = np.concatenate([white, virtual[None]])
    gram = design.gram(weights)
    ridge = np.concatenate([precisions, 1e-9 * gram.diagonal()[len(precisions) :] + np.finfo(float).tiny])
    fitted = np.linalg.solve(gram + np.diag(ridge), design.moments(white, weights))
    left = white - design.predict_channels(fitted)
    covariances = np.vecdot(left, left[-1]) @ weights
    shares = covariances[:-1] / max(covariances[-1], 1e-3 * left[-1].size)
    coefficients = fitted[:, :-1] + np.outer(in_virtual - fitted[:, -1], shares)
    return coefficients, left[:-1] - shares[:, None, None] * left[-1]


def _further_shapes(fit: MarginalRounds, design: Design, precisions: Floats, left: Floats) -> Floats:
    """Waveforms that move with C but have other topographies, as rows of coefficients. Often none."""
    rows, n_low = fit.latent_rows, fit.low_whitener.shape[1]
    known, gram = slice(rows.start), design.gram(fit.weights)
    overlap = np.linalg.solve(gram[known, known] + np.diag(precisions), gram[known, rows])
    moments = design.moments(left, fit.weights)
    moments = moments[rows] - overlap.T @ moments[known]
    # The directions in which the data outweigh C's prior.
    scales = fit.precisions[rows] ** -0.5
    information = scales * (gram[rows, rows] - gram[rows, known] @ overlap) * scales[:, None]
    strengths, directions = np.linalg.eigh(information)
    shapes = scales[:, None] * directions[:, strengths > 1] / np.sqrt(strengths[strengths > 1])

    low = (left[..., :n_low] * np.sqrt(fit.weights)[:, None]).reshape(len(left), -1)
    noise, topographies = np.linalg.eigh(low @ low.T / low.shape[1])
    if not shapes.size or noise[-1] <= 0:
        return np.zeros((0, len(scales)))
    scores = shapes.T @ moments @ topographies / np.sqrt(noise + 0.01 * noise.mean())
    waveforms, singular_values, _ = np.linalg.svd(scores, full_matrices=False)
    clear = singular_values > _FURTHER_MARGIN * np.sqrt(scores.shape).sum()
    return np.asarray((shapes @ waveforms[:, clear]).T[:_MOST_FURTHER_TOPOGRAPHIES])
