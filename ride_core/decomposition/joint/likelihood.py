"""One condition's likelihood in the virtual channel, with lags and gains integrated out.

Equations are those of docs/joint.md. A wave is whitened when it has been multiplied by W, with WW' = Σ⁻¹,
after which its noise is independent between cosines and of variance 1/w.
"""

from copy import copy
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtri

from ride_core.core.signals import Floats
from ride_core.decomposition.joint.lags import LagDistribution, drawn_indices
from ride_core.decomposition.joint.layout import ParameterLayout
from ride_core.decomposition.marginal.design import along_cosines
from ride_core.decomposition.marginal.lags import Match, Posterior
from ride_core.decomposition.marginal.model import Model
from ride_core.decomposition.marginal.noise import Spectrum

_DRAWS = 600  # made-up trials behind the last step's information; their moments are exact, so few will do
_WEIGHT_DOF = 4.0  # of Student's t: the usual choice against outliers
_SLOW_HZ = 8.0  # C lies below this, and a burst of alpha should not cost a trial its weight


class Likelihood:
    """At one vector of parameters.

    `signal` is y (trials, cosines), and `weights` are w (trials,). `residues` (trials, cosines) are y less
    S, R and the drift, and `at_lags` (lags, cosines) is C at each lag. Both are whitened.
    """

    def __init__(
        self,
        model: Model,
        layout: ParameterLayout,
        spectrum: Spectrum,
        parameters: Floats,
        signal: Floats,
        weights: Floats,
        least_variance: float,
    ) -> None:
        self.layout, self.weights = layout, weights
        self._n_slow = max(2, int((model.band.frequencies_hz <= _SLOW_HZ).sum()))
        self.gain = float(parameters[layout.gain])
        self.gain_spread = float(np.exp(parameters[layout.log_gain_variance]))
        self.lags = LagDistribution.of(model.lags_ms, model.rt_scores, parameters[layout.lag])

        powers = np.exp(parameters[layout.noise_level] + parameters[layout.noise_knots])
        whitener = spectrum.whitener_at(powers, least_variance)
        self._log_determinant = float(np.log(whitener.diagonal()).sum())
        self._kernels = (
            whitener.T @ (spectrum.kernels * powers[:, None]).reshape(-1, *whitener.shape) @ whitener
        )
        self._known, self._sines = model.known.whitened(whitener), along_cosines(model.latent, whitener)
        self.at_lags = np.tensordot(parameters[layout.shape], self._sines, 1)
        self._energies = (self.at_lags**2).sum(axis=1)
        self.residues = signal @ whitener - self._known.predict(parameters[layout.known])

    @cached_property
    def _seen(self) -> tuple[Match, Posterior]:
        return self._judged(self.residues[None])

    @property
    def posterior(self) -> Posterior:
        return self._seen[1]

    def value(self) -> float:
        """The log likelihood (6): that of noise alone, times each trial's evidence for C."""
        n_cosines = self.residues.shape[1]
        of_noise = n_cosines * np.log(self.weights / (2 * np.pi)) - self.weights * (self.residues**2).sum(
            axis=1
        )
        return float((of_noise / 2 + self._log_determinant + self.posterior.log_evidence).sum())

    def next_weights(self) -> Floats:
        """(7): Student's t on the slow cosines, so that a blink or a drift counts for little."""
        residues, at_lags = self.residues[:, : self._n_slow], self.at_lags[:, : self._n_slow]
        energies = np.vecdot(residues, residues - 2 * self.posterior.loading @ at_lags)
        weights = 1 / (_WEIGHT_DOF + energies + self.posterior.squared_loading @ (at_lags**2).sum(axis=1))
        return np.asarray(weights / weights.mean())

    def gradient(self) -> Floats:
        """Of `value`, by each parameter. The floor of Σ counts as fixed."""
        return np.asarray(self._scores(self.residues[None], *self._seen).sum(axis=0))

    def gradient_of(self, residues: Floats, weights: Floats) -> Floats:
        """The gradient for other trials, in the form of `residues`."""
        other = copy(self)
        other.weights = weights
        return np.asarray(other._scores(residues[None], *other._judged(residues[None])).sum(axis=0))

    def information(self, least_draws: int = _DRAWS) -> Floats:
        """The expected information: exact for what the mean tells, and from made-up trials for the rest.

        The observed one would follow the trials' own errors, which biases a step that is sized by it.
        """
        n_trials, n_cosines = self.residues.shape
        repeats = -(-max(least_draws, 2 * n_cosines) // n_trials)
        quantiles, gains, noise = _draws(repeats, n_trials, n_cosines)
        waves = self.at_lags[drawn_indices(self.lags.probability, quantiles)]
        residues = (self.gain * (1 + np.sqrt(self.gain_spread) * gains))[..., None] * waves
        residues += noise / np.sqrt(self.weights)[:, None]
        scores = self._scores(residues, *self._judged(residues))
        means, slopes, precisions = self._moments()
        weighted = precisions @ slopes
        linear = (residues - means).transpose(1, 0, 2) @ weighted
        rows = slice(slopes.shape[-1])
        scores[:, rows] -= linear.transpose(1, 0, 2).reshape(len(scores), -1)
        information = scores.T @ scores / repeats
        information[rows, rows] += slopes.reshape(-1, rows.stop).T @ weighted.reshape(-1, rows.stop)
        return np.asarray(information)

    def _moments(self) -> tuple[Floats, Floats, Floats]:
        """Each trial's expected residue, the derivatives of its mean, and the inverse of its covariance."""
        layout, probability, at_lags = self.layout, self.lags.probability, self.at_lags
        waves, (n_trials, n_cosines) = probability @ at_lags, self.residues.shape
        slopes, split = np.zeros((n_trials, n_cosines, layout.lag.stop)), len(self._known.shared)
        slopes[..., :split] = self._known.shared.T
        slopes[..., split : layout.known.stop] = self._known.varying.transpose(1, 2, 0)
        slopes[..., layout.shape] = self.gain * (probability @ self._sines).transpose(1, 2, 0)
        slopes[..., layout.gain] = waves
        slopes[..., layout.lag] = self.gain * at_lags.T @ (probability[..., None] * self.lags.scores)
        squares = np.tensordot(probability, at_lags[:, :, None] * at_lags[:, None], 1)
        covariances = self.gain**2 * ((1 + self.gain_spread) * squares - waves[:, :, None] * waves[:, None])
        diagonal = np.arange(n_cosines)
        covariances[:, diagonal, diagonal] += 1 / self.weights[:, None]
        return self.gain * waves, slopes, np.asarray(np.linalg.inv(covariances), float)

    def _judged(self, residues: Floats) -> tuple[Match, Posterior]:
        """`residues` are (repeats, trials, cosines); the results have all repeats in a row."""
        weights = np.tile(self.weights, len(residues))[:, None]
        match = Match(weights * residues.reshape(len(weights), -1) @ self.at_lags.T, weights * self._energies)
        log_prior = np.tile(self.lags.log_probability, (len(residues), 1))
        variance = self.gain_spread * self.gain**2
        return match, Posterior.of(self.lags.lags_ms, log_prior, match, self.gain, variance)

    def _scores(self, repeated: Floats, match: Match, seen: Posterior) -> Floats:
        """Each trial's gradient: (repeats and trials, parameters)."""
        layout, (repeats, n_trials, n_cosines) = self.layout, repeated.shape
        weights, residues = np.tile(self.weights, repeats)[:, None], repeated.reshape(-1, n_cosines)
        expected, scores = seen.loading @ self.at_lags, np.empty((len(residues), len(layout)))

        def by_trial(rows: Floats, matrices: Floats) -> Floats:
            products = rows.reshape(repeats, n_trials, -1).transpose(1, 0, 2) @ matrices
            return products.transpose(1, 0, 2).reshape(len(rows), -1)

        errors, split = weights * (residues - expected), len(self._known.shared)
        scores[:, :split] = errors @ self._known.shared.T
        scores[:, split : layout.known.stop] = by_trial(errors, self._known.varying.transpose(1, 2, 0))
        of_shape = np.einsum("ptk,tk->tp", seen.loading @ self._sines, residues)
        of_shape -= seen.squared_loading @ np.vecdot(self._sines, self.at_lags).T
        scores[:, layout.shape] = weights * of_shape
        scores[:, layout.lag] = by_trial(seen.probability, self.lags.scores)

        narrowing = 1 / (1 + self.gain_spread * self.gain**2 * match.energy)
        excess = (match.product - self.gain * match.energy) * narrowing
        by_variance = np.vecdot(seen.probability, excess**2 - match.energy * narrowing) / 2
        scores[:, layout.gain] = (
            np.vecdot(seen.probability, excess) + 2 * self.gain_spread * self.gain * by_variance
        )
        scores[:, layout.log_gain_variance] = self.gain_spread * self.gain**2 * by_variance

        squares = np.einsum("ptk,tk->tp", residues @ self._kernels, residues - 2 * expected)
        squares += seen.squared_loading @ np.vecdot(self.at_lags @ self._kernels, self.at_lags).T
        scores[:, layout.noise_knots] = (weights * squares - self._kernels.trace(axis1=1, axis2=2)) / 2
        scores[:, layout.noise_level] = scores[:, layout.noise_knots].sum(axis=1)
        return scores


@lru_cache(maxsize=32)
def _draws(repeats: int, n_trials: int, n_cosines: int) -> tuple[Floats, Floats, Floats]:
    """Fixed quantiles of lags, gains and noise, with exactly the moments that they should have."""
    rng, count = np.random.default_rng(0), repeats * n_trials
    quantiles = (rng.permutation(count) + 0.5) / count
    z = ndtri(quantiles)
    columns = np.column_stack([np.ones(count), z, z**2, z**3, rng.standard_normal((count, n_cosines + 1))])
    normal = (np.linalg.qr(columns)[0][:, 4:] * np.sqrt(count)).reshape(repeats, n_trials, -1)
    return quantiles.reshape(repeats, n_trials), normal[..., 0], normal[..., 1:]
