"""The rounds that fit waveforms, lags and noise to the virtual channel."""

import numpy as np

from ride_core.core.signals import Floats
from ride_core.decomposition.marginal import spatial
from ride_core.decomposition.marginal.design import along_cosines
from ride_core.decomposition.marginal.lags import LagPrior, Match
from ride_core.decomposition.marginal.model import Model
from ride_core.decomposition.marginal.noise import Spectrum, refit_noise
from ride_core.decomposition.marginal.smoothness import WaveformPrior, average_power

_MOST_ROUNDS = 80  # a bound on the cost; a fit that needs more is reported as unsettled
_SPATIAL_ROUNDS = (0, 2, 5)  # the channel is costly, and must be fixed before the fit can settle
# A varying gain on C's slope can mimic a varying lag, so the lags come first.
_FIRST_GAIN_ROUND = 4
_TOLERANCE_MS = 0.2  # a fiftieth of the grid's step
# A step is sized by the information in the posterior mean regressors, plus this share of what EM would add.
_CAUTION = 0.05


class MarginalRounds:
    """The state of the fit. `channels` is (channels, trials, cosines), each with a mean square of 1."""

    def __init__(self, model: Model, channels: Floats, most_rounds: int = _MOST_ROUNDS) -> None:
        self.model, self.latent_rows = model, model.terms[-1].rows
        self.signal = spatial.first_channel(model, channels)
        self.weights = np.ones(len(self.signal))
        self.coefficients = np.zeros(self.latent_rows.stop)
        self.waveform_prior = WaveformPrior(model.terms)
        self.lag_prior = LagPrior.first(model.lags_ms, model.rt_scores)
        self.posterior = self.lag_prior.expectation
        self.spectrum = Spectrum(model.band, self.signal - self.signal.mean(axis=0), 1e-4 * self.power)
        self.changes_ms: list[float] = []
        self.converged = self._run(channels, most_rounds)

    @property
    def power(self) -> float:
        return average_power(self.signal)

    @property
    def precisions(self) -> Floats:
        return 1 / (self.power * self.waveform_prior.variances)

    @property
    def low_whitener(self) -> Floats:
        return self.spectrum.whitener[:, : spatial.low_count(self.model.band)]

    def _run(self, channels: Floats, most_rounds: int) -> bool:
        for round_ in range(most_rounds):
            before = self.posterior
            self._whiten()
            left_out = self._update_waveforms(learn_prior=round_ >= 2)
            self._update_lags(left_out)
            self.changes_ms.append(float(np.abs(self.posterior.mean_ms - before.mean_ms).mean()))
            change_ms = max(self.changes_ms[-1], 2 * abs(self.posterior.jitter_ms - before.jitter_ms))
            if round_ > _SPATIAL_ROUNDS[-1] + 2 and change_ms < _TOLERANCE_MS:
                return True
            self._update_noise(left_out)
            if round_ in _SPATIAL_ROUNDS and len(channels) > 1:
                self._update_channel(channels)
        self._whiten()
        return False

    def _whiten(self) -> None:
        whitener = self.spectrum.whitener
        self.white_signal = self.signal @ whitener
        self.white_known = self.model.known.whitened(whitener)
        self.white_latent = along_cosines(self.model.latent, whitener)
        by_lag = self.white_latent.transpose(1, 0, 2)
        self._latent_grams = by_lag @ by_lag.transpose(0, 2, 1)

    def _update_waveforms(self, learn_prior: bool) -> Floats:
        """One Newton step. Returns, for each trial, the coefficients that the other trials would give."""
        rows, precisions, weights = self.latent_rows, self.precisions, self.weights
        design = self.white_known.extended(self.posterior.loading @ self.white_latent)
        self.information = design.gram(weights)
        if self.changes_ms:
            complete = np.tensordot(weights @ self.posterior.squared_loading, self._latent_grams, 1)
            self.information[rows, rows] += _CAUTION * (complete - self.information[rows, rows])
        covariance = np.linalg.inv(self.information + np.diag(precisions)).astype(np.float64)

        def scores() -> Floats:
            latent = self.coefficients[rows]
            residues = self.white_signal - self.white_known.predict(self.coefficients[: rows.start])
            products = design.products(residues)
            expected = self.posterior.loading @ np.tensordot(latent, self.white_latent, 1)
            products[:, : rows.start] -= self.white_known.products(expected)
            products[:, rows] -= self.posterior.squared_loading @ (self._latent_grams @ latent)
            return products * weights[:, None]

        self.coefficients += covariance @ (scores().sum(axis=0) - precisions * self.coefficients)
        if learn_prior:
            self.waveform_prior.refit(self.coefficients, covariance, precisions)
        return self.coefficients - scores() @ covariance * len(weights) / (len(weights) - 1)

    def _update_lags(self, left_out: Floats) -> None:
        rows, n_trials, n_lags = self.latent_rows, len(left_out), len(self.model.lags_ms)
        self.residues = self.white_signal - self.white_known.predict(left_out[:, : rows.start])
        latent = left_out[:, rows]
        products = (latent.T[:, :, None] * (self.residues @ self.white_latent.transpose(0, 2, 1))).sum(axis=0)
        pairs = (latent[:, :, None] * latent[:, None]).reshape(n_trials, -1)
        energies = pairs @ self._latent_grams.reshape(n_lags, -1).T
        self.match = Match(self.weights[:, None] * products, self.weights[:, None] * energies)
        self.lag_prior = self.lag_prior.refitted(
            self.match, self.lag_prior.posterior(self.match), len(self.changes_ms) >= _FIRST_GAIN_ROUND
        )
        self.posterior = self.lag_prior.posterior(self.match)

    def _update_noise(self, left_out: Floats) -> None:
        rows, lags = self.latent_rows, self.posterior
        at_lags = np.tensordot(self.coefficients[rows], self.white_latent, 1)
        errors = self.residues - np.einsum("tp,ptk->tk", left_out[:, rows], lags.loading @ self.white_latent)
        self.weights = refit_noise(self.spectrum, errors, at_lags, lags, self.power)

    def _update_channel(self, channels: Floats) -> None:
        rows = self.latent_rows
        at_lags = np.tensordot(self.coefficients[rows], self.model.latent, 1)
        target, seen = self.lag_prior.expectation.probability @ at_lags, self.posterior.loading @ at_lags
        known = self.model.known, self.precisions[: rows.start]
        self.signal = spatial.improved_channel(
            self.signal, channels, target, seen, *known, self.low_whitener, self.weights
        )
