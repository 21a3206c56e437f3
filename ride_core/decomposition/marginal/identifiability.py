"""Whether the data determine the jitter."""

from dataclasses import replace

import numpy as np

from ride_core.decomposition.marginal.fit import MarginalRounds
from ride_core.decomposition.marginal.smoothness import WaveformPrior

# A C that is fitted to noise seldom passes both of these.
_LEAST_ENERGY = 30.0
_LEAST_LOG_EVIDENCE = 3.0  # a Bayes factor of 20
# A C that is a small part of the virtual channel's average may be a leftover of the others.
_MINOR_SHARE = 0.25
_LEAST_LOG_EVIDENCE_IF_MINOR = 20.0  # so it needs overwhelming evidence
_ROUNDS_WITHOUT_LATENT = 10  # of the rival without C, in which only the prior's sizes are refitted
_INTERVAL_DROP = 1.92  # of the log likelihood, for 95%


def why_undetermined(fit: MarginalRounds, present: bool) -> str | None:
    """The cause and the remedy, or None where the jitter is determined."""
    if not present:
        return (
            "it is absent, too weak for this noise, or cannot be told from the other clusters. Use more "
            "trials, or windows that overlap less"
        )
    if not fit.converged:
        return (
            f"its latencies still moved by {fit.changes_ms[-1]:.1f} ms after {len(fit.changes_ms)} rounds. "
            "Check that its window holds one clear component"
        )
    radius_ms = fit.model.lags_ms[-1]
    widest = replace(fit.lag_prior, variance_ms2=(radius_ms / 2) ** 2)
    drop = fit.posterior.log_evidence.sum() - widest.posterior(fit.match).log_evidence.sum()
    if drop < _INTERVAL_DROP or fit.posterior.jitter_ms > radius_ms / 2:
        return (
            f"its latencies may fill the whole search range of ±{radius_ms:g} ms. Raise max_lag_ms if that "
            "is narrow; otherwise use more trials"
        )
    return None


def is_present(fit: MarginalRounds) -> bool:
    at_lags = np.tensordot(fit.coefficients[fit.latent_rows], fit.white_latent, 1)
    # Squared sizes in the average, in standard errors.
    energy, whole = (
        len(fit.weights) * wave @ wave
        for wave in (fit.posterior.loading.mean(axis=0) @ at_lags, fit.white_signal.mean(axis=0))
    )
    needed = _LEAST_LOG_EVIDENCE_IF_MINOR if energy < _MINOR_SHARE * whole else _LEAST_LOG_EVIDENCE
    return bool(energy >= _LEAST_ENERGY and _log_evidence(fit) >= needed)


def _log_evidence(fit: MarginalRounds) -> float:
    """How much better the trials are predicted from one another with C than without, as a log likelihood."""
    known, weights, n_trials = fit.white_known, fit.weights, len(fit.weights)
    gram, moments = known.gram(weights), known.moments(fit.white_signal[None], weights)[:, 0]
    prior, drift = WaveformPrior(fit.model.terms[:-1]), fit.model.terms[1].rows
    for _ in range(_ROUNDS_WITHOUT_LATENT):
        precisions = 1 / (fit.power * prior.variances)
        precisions[drift] = fit.precisions[drift]  # or it would stand in for a C that hardly varies
        covariance = np.linalg.inv(gram + np.diag(precisions)).astype(np.float64)
        coefficients = covariance @ moments
        prior.refit(coefficients, covariance, precisions)
    scores = known.products(fit.white_signal - known.predict(coefficients)) * weights[:, None]
    without = fit.white_signal - known.predict(coefficients - scores @ covariance * n_trials / (n_trials - 1))
    energies = (without**2).sum(axis=1) - (fit.residues**2).sum(axis=1)
    return float(weights @ energies / 2 + fit.posterior.log_evidence.sum())
