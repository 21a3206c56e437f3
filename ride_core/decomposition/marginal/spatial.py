"""One virtual channel: the weighted sum of channels in which C stands out most."""

from collections.abc import Sequence

import numpy as np

from ride_core.core.signals import Floats
from ride_core.decomposition.marginal.basis import Band
from ride_core.decomposition.marginal.design import Design, along_cosines
from ride_core.decomposition.marginal.model import Model
from ride_core.decomposition.marginal.smoothness import average_power

# C lies below this, and noise at higher frequencies has other topographies.
_TOP_HZ = 8.0
_RIDGES = np.logspace(-7, 1, 49)[:, None]  # as shares of the largest eigenvalue
# A tapered ridge spares the quiet directions, in which real EEG often shows C best.
_TAPERS = (0.0, 0.3, 0.6)
# Too much ridge lets other brain activity in, which biases the jitter; too little only adds noise.
_RIDGE_SHARE = 0.5
_NUISANCE_PRECISION = 0.01  # next to no prior, which only keeps the system solvable


def low_count(band: Band) -> int:
    """How many of the band's cosines the channels' weights are fitted to."""
    return max(2, int((band.frequencies_hz <= _TOP_HZ).sum()))


def first_channel(model: Model, channels: Floats) -> Floats:
    """The strongest topography among the average's slowest waves in C's window."""
    slowest = model.latent[:3, len(model.lags_ms) // 2]
    waves = channels.mean(axis=1) @ slowest.T / np.arange(1, len(slowest) + 1)
    return np.tensordot(np.linalg.svd(waves, full_matrices=False)[0][:, 0], channels, 1)


def improved_channel(
    signal: Floats,
    channels: Floats,
    target: Floats,
    seen: Floats,
    known: Design,
    precisions: Floats,
    whitener: Floats,
    weights: Floats,
    conditions: Sequence[slice] = (slice(None),),
) -> Floats:
    """A better virtual channel than `signal` (trials, cosines), with noise of the same size.

    The `target` is C as RT alone predicts it. Aiming at the posterior would favour any topography whose noise
    happens to be large in C's window.
    """
    if (target**2).sum() < 1e-12 * average_power(signal):
        return signal
    best = _best_channel(channels, target, seen, known, precisions, whitener, weights)

    def noise(trials: Floats) -> float:
        # A tenth of the average stays in, so that data without noise keep their size too.
        scatter = np.concatenate([trials[rows] - 0.9 * trials[rows].mean(axis=0) for rows in conditions])
        return float(weights @ ((scatter @ whitener) ** 2).sum(axis=1))

    return np.asarray(best * np.sqrt(noise(signal) / noise(best)))


def _best_channel(
    channels: Floats,
    target: Floats,
    seen: Floats,
    known: Design,
    precisions: Floats,
    whitener: Floats,
    weights: Floats,
) -> Floats:
    """Ridge regression of the expected C (trials, cosines) on the channels, beside the known terms.

    `seen` is C as each trial shows it.
    Each trial is summed with weights fitted to the other trials, or its own noise would pass for C.
    """
    # What C varies beyond the target is no noise, or in clean data the best channel would be one without C.
    known, precisions = known.extended((seen - target)[None]), np.append(precisions, _NUISANCE_PRECISION)
    n_trials, white_known = len(weights), known.whitened(whitener)
    white = along_cosines(np.concatenate([channels, target[None]]), whitener)
    penalised = white_known.gram(weights) + np.diag(precisions)
    explained: Floats = np.asarray(np.linalg.solve(penalised, white_known.moments(white, weights)))
    left = (white - white_known.predict_channels(explained)) * np.sqrt(weights)[:, None]
    rows = left.reshape(len(left), -1)
    gram = rows @ rows.T + (explained.T * precisions) @ explained
    inverse = _ridge_inverse(gram, rows.shape[1])
    filter_ = inverse @ gram[:-1, -1]
    errors = left[-1] - np.tensordot(filter_, left[:-1], 1)
    own_parts = inverse @ np.vecdot(left[:-1], errors) * n_trials / (n_trials - 1)
    filters = filter_[:, None] - own_parts
    # The known terms keep the common filter, so that they stay the same in all trials.
    return np.einsum("ct,ctk->tk", filters, channels) + known.predict((explained[:, :-1] @ own_parts).T)


def _ridge_inverse(gram: Floats, n_values: int) -> Floats:
    """The penalties are averaged by their evidence. The last row and column of `gram` are the target's."""
    eigenvalues, vectors = np.linalg.eigh(gram[:-1, :-1])
    shares = np.maximum(eigenvalues / eigenvalues[-1], 1e-9)
    eigenvalues = shares * eigenvalues[-1]
    ridges = np.concatenate([eigenvalues[-1] * _RIDGES * shares**taper for taper in _TAPERS])
    fitted = ((vectors.T @ gram[:-1, -1]) ** 2 / (eigenvalues + ridges)).sum(axis=1)
    misfit = np.maximum(1 - fitted / gram[-1, -1], 1e-12)
    cost = n_values * np.log(misfit) + np.log1p(eigenvalues / ridges).sum(axis=1)
    ridge = np.exp(np.average(np.log(ridges), axis=0, weights=np.exp((cost.min() - cost) / 2)))
    return np.asarray((vectors / (eigenvalues + _RIDGE_SHARE * ridge)) @ vectors.T)
