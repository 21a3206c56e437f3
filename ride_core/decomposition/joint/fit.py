"""The rounds that fit all conditions in one virtual channel, each drawn towards what they share."""

from collections.abc import Sequence
from copy import copy, deepcopy

import numpy as np

from ride_core.core.signals import Floats, Ints
from ride_core.decomposition.joint.hierarchy import ScoringStep
from ride_core.decomposition.joint.layout import ParameterLayout, of_trials, trial_rows
from ride_core.decomposition.joint.likelihood import Likelihood
from ride_core.decomposition.joint.priors import Assumptions
from ride_core.decomposition.marginal import fit as marginal
from ride_core.decomposition.marginal import spatial
from ride_core.decomposition.marginal.model import Model
from ride_core.decomposition.marginal.smoothness import average_power

_POOLED_ROUNDS = 5  # of the marginal fit, which only gives the start
_ROUNDS_BEFORE_CHANNEL = 2  # so that the channel is aimed at each condition's own C
_MOST_ROUNDS = 20  # a bound on the cost; a fit that needs more is reported as unsettled
_ROUNDS_FOR_SOME = 2  # half of the trials start from the fit of all, which is close
_ROUND_DRAWS = 150  # a round's information only sizes a step, and may be rough
# Distances are in standard errors. The last step makes up for what the rounds leave.
_TOLERANCE = 0.8
_UNSETTLED = 3.0  # further than one linear step can be trusted to go
_STALE_AFTER = 5.0  # the costly information serves again until the fit has moved this far
_CAUTION = 1.25  # against overshooting, since the information is only roughly known
_LARGEST_SKEW = 0.4  # from 0.5 on, a tail of the lags' distribution would rise


class JointRounds:
    """The state of the fit. `channels` is (channels, trials, cosines), with the conditions in a row."""

    def __init__(self, model: Model, counts: Sequence[int], channels: Floats) -> None:
        pooled = marginal.MarginalRounds(model, channels, _POOLED_ROUNDS)
        self._take(model, counts, pooled.signal)
        self.spectrum, self.layout = pooled.spectrum, ParameterLayout.of(model, len(pooled.spectrum.powers))
        self.assumptions = Assumptions(
            model, self.layout, np.log(self.spectrum.powers), pooled.waveform_prior
        )
        self._start_from(pooled)
        if len(channels) > 1:
            self._settle(_ROUNDS_BEFORE_CHANNEL)
            self._update_channel(channels)
        self.converged = self._settle(_MOST_ROUNDS) < _UNSETTLED

    def of_some(self, indices: list[Ints]) -> "JointRounds":
        """The fit of some of each condition's trials, which starts from this one and keeps its channel."""
        fit, chosen = copy(self), np.concatenate(indices)
        fit.assumptions = deepcopy(self.assumptions)
        fit._take(of_trials(self.model, chosen), [len(own) for own in indices], self.signal[chosen])
        fit.weights = self.weights[chosen]
        fit._settle(_ROUNDS_FOR_SOME)
        return fit

    @property
    def least_log_sd(self) -> float:
        """A narrower bell would fall between the lags of the grid."""
        return float(np.log(0.6 * (self.model.lags_ms[1] - self.model.lags_ms[0])))

    @property
    def parameters(self) -> Floats:
        """(conditions, parameters)."""
        return np.asarray(self.shared + self.deviations)

    @property
    def at_lags(self) -> Floats:
        """C of gain 1 at each lag: (lags, cosines)."""
        return np.tensordot(self.shared[self.layout.shape], self.model.latent, 1)

    def likelihoods(self) -> list[Likelihood]:
        return [self.likelihood(index, own) for index, own in enumerate(self.parameters)]

    def likelihood(self, index: int, parameters: Floats) -> Likelihood:
        rows, model = self.rows[index], self._models[index]
        signal, weights = self.signal[rows], self.weights[rows]
        return Likelihood(
            model, self.layout, self.spectrum, parameters, signal, weights, self._least_variance()
        )

    def pooled_noise(self) -> tuple[Floats, Floats]:
        """One whitener for all conditions, and each trial's precision under it."""
        layout, least_variance = self.layout, self._least_variance()
        log_powers = self.parameters[:, layout.noise_knots] + self.parameters[:, layout.noise_level, None]
        whitener = self.spectrum.whitener_at(np.exp(log_powers.mean(axis=0)), least_variance)
        low = whitener[:, : spatial.low_count(self.model.band)]
        seen = self.spectrum.kernels @ (low @ low.T).ravel()
        levels = np.exp(log_powers) @ seen + least_variance * (low**2).sum()
        return whitener, self.weights * np.repeat(low.shape[1] / levels, self._counts)

    def held(self, informations: Floats, parameters: list[int]) -> Floats:
        """The changes of the shape that these parameters could make too, and that are left to them."""
        held = np.zeros((len(parameters), len(self.layout)))
        scales = np.ones((len(informations), len(self.layout)))
        scales[:, self.layout.gain] = self.parameters[:, self.layout.gain]
        held[:, self.layout.shape] = (scales[..., None] * informations).sum(axis=0)[
            parameters, self.layout.shape
        ]
        return held

    def _take(self, model: Model, counts: Sequence[int], signal: Floats) -> None:
        self.model, self._counts, self.rows = model, list(counts), trial_rows(counts)
        self.weights = np.ones(len(signal))
        self._set_signal(signal)
        self._models = [of_trials(model, rows) for rows in self.rows]

    def _set_signal(self, signal: Floats) -> None:
        self.signal = signal
        self.power = float(
            np.average([average_power(signal[rows]) for rows in self.rows], weights=self._counts)
        )

    def _least_variance(self) -> float:
        # Noise so weak that a posterior falls between two lags of the grid would freeze the fit.
        middle, shape = len(self.model.lags_ms) // 2, self.shared[self.layout.shape]
        change = shape @ (self.model.latent[:, middle + 1] - self.model.latent[:, middle])
        return float(change @ change / 4 + 1e-8 * self.power)

    def _start_from(self, pooled: marginal.MarginalRounds) -> None:
        layout, self.shared = self.layout, self.assumptions.centres.copy()
        self.shared[: layout.shape.stop] = pooled.coefficients
        self.shared[layout.slopes] = pooled.lag_prior.slopes_ms
        self.shared[layout.log_sd] = np.log(pooled.lag_prior.variance_ms2) / 2
        self.deviations = np.zeros((len(self.rows), len(layout)))
        for deviation, rows in zip(self.deviations, self.rows, strict=True):
            precision = pooled.weights[rows].mean()
            deviation[layout.noise_level], self.weights[rows] = (
                -np.log(precision),
                pooled.weights[rows] / precision,
            )

    def _settle(self, most_rounds: int) -> float:
        """Returns how far the last round went."""
        informations, distance, travelled = None, np.inf, 0.0
        for _ in range(most_rounds):
            before, (informations, distance) = distance, self._round(informations)
            if distance < _TOLERANCE:
                break
            travelled += distance
            if travelled > _STALE_AFTER or distance > before:
                informations, travelled = None, 0.0
        return distance

    def _round(self, informations: Floats | None) -> tuple[Floats, float]:
        """One step. Returns the informations, which may serve again, and how far the step went."""
        layout, likelihoods, before = self.layout, self.likelihoods(), self.parameters
        if informations is None:
            informations = np.array([each.information(_ROUND_DRAWS) for each in likelihoods])
        priors, limits = self.assumptions.for_rounds(self.power), self._step_limits()
        gradients = np.array([each.gradient() for each in likelihoods])
        held = self.held(informations, [layout.gain])
        step = ScoringStep(
            self.shared,
            self.deviations,
            gradients,
            _CAUTION * informations + np.diag(limits**-2),
            priors,
            held,
        )
        self.assumptions.refit(step, priors)
        self.shared = self.shared + (step.shared - self.shared).clip(-limits, limits)
        self.deviations = self.deviations + (step.deviations - self.deviations).clip(-limits, limits)
        self._keep_in_bounds()
        self.weights = np.concatenate([each.next_weights() for each in likelihoods])
        moves = self.parameters - before
        self._normalise_gains()
        return informations, float(np.sqrt(np.einsum("cp,cpq,cq->c", moves, informations, moves).max()))

    def _step_limits(self) -> Floats:
        layout, limits = self.layout, np.full(len(self.layout), np.inf)
        limits[layout.gain], limits[layout.log_gain_variance] = 0.6, 1.0
        limits[layout.lag] = 50, 30, 30, 0.5, 0.15
        limits[layout.noise_level], limits[layout.noise_knots] = 1.5, 1.0
        return limits

    def _keep_in_bounds(self) -> None:
        layout, radius_ms = self.layout, self.model.lags_ms[-1]
        for rows, low, high in (
            (layout.centre, -0.7 * radius_ms, 0.7 * radius_ms),
            (layout.slopes, -radius_ms / 2, radius_ms / 2),
            (layout.log_sd, self.least_log_sd, np.log(radius_ms)),
            (layout.skew, -_LARGEST_SKEW, _LARGEST_SKEW),
            (layout.log_gain_variance, -np.inf, 0),
        ):
            own = self.parameters[:, rows].clip(low, high)
            self.shared[rows] = self.shared[rows].clip(low, high)
            self.deviations[:, rows] = own - self.shared[rows]

    def _normalise_gains(self) -> None:
        """The shape carries the size, so that the priors of both keep their meaning."""
        layout = self.layout
        scale = np.sqrt((self.parameters[:, layout.gain] ** 2).mean()).clip(0.5, 2)
        self.shared[layout.shape] *= scale
        self.shared[layout.gain] /= scale
        self.deviations[:, layout.gain] /= scale

    def _update_channel(self, channels: Floats) -> None:
        likelihoods, at_lags = self.likelihoods(), self.at_lags
        target = np.concatenate([each.gain * each.lags.probability for each in likelihoods]) @ at_lags
        seen = np.concatenate([each.posterior.loading for each in likelihoods]) @ at_lags
        whitener, weights = self.pooled_noise()
        noise = whitener[:, : spatial.low_count(self.model.band)], weights
        known = self.model.known, 1 / self.assumptions.for_rounds(self.power).variances[self.layout.known]
        self._set_signal(
            spatial.improved_channel(self.signal, channels, target, seen, *known, *noise, self.rows)
        )
