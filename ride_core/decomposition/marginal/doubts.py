"""Whether the data determine the jitter."""

from dataclasses import replace

import numpy as np

from ride_core.decomposition.marginal.fit import Fit

_LEAST_LOG_EVIDENCE = 4.0
_INTERVAL_DROP = 1.92  # of the log likelihood, for 95%


def why_undetermined(fit: Fit) -> str | None:
    """The cause and the remedy, or None where the jitter is determined."""
    if evidence_for_latent(fit) < _LEAST_LOG_EVIDENCE:
        return (
            "the trials are predicted about as well without it, so it is absent, too weak for this noise, or "
            "cannot be told from the other clusters. Use more trials, or windows that overlap less"
        )
    radius_ms = fit.model.lags_ms[-1]
    widest = replace(fit.lag_prior, variance_ms2=(radius_ms / 2) ** 2)
    drop = fit.posterior.log_evidence.sum() - widest.posterior(fit.match).log_evidence.sum()
    if drop < _INTERVAL_DROP or fit.lag_prior.variance_ms2 > widest.variance_ms2:
        return (
            f"its latencies may fill the whole search range of ±{radius_ms:g} ms. Raise max_lag_ms if that "
            "is narrow; otherwise use more trials"
        )
    return None


def evidence_for_latent(fit: Fit) -> float:
    """How much better each trial is predicted from the others with C than without, as a log likelihood."""
    known, weights, n_trials = fit.white_known, fit.weights, len(fit.weights)
    precisions = 1 / (fit.power * fit.waveform_prior.first_variances[: len(known)])
    covariance = np.linalg.inv(known.gram(weights) + np.diag(precisions))
    coefficients = covariance @ known.moments(fit.white_signal[None], weights)[:, 0]
    scores = known.products(fit.white_signal - known.predict(coefficients)) * weights[:, None]
    without = fit.white_signal - known.predict(coefficients - scores @ covariance * n_trials / (n_trials - 1))
    energies = (without**2).sum(axis=1) - (fit.residues**2).sum(axis=1)
    return float(weights @ energies / 2 + fit.posterior.log_evidence.sum())
