"""What is assumed of the shared parameters, and of how far a condition deviates from them."""

import numpy as np

from ride_core.core.signals import Floats
from ride_core.decomposition.joint.hierarchy import Priors, ScoringStep
from ride_core.decomposition.joint.layout import ParameterLayout
from ride_core.decomposition.marginal.model import Model
from ride_core.decomposition.marginal.smoothness import WaveformPrior

# A condition's own part of S, the drift and each marker, as a share of that term's expected mean square.
_OWN_SHARE = 0.05
_OWN_DRIFT_SHARE = 1.0  # slow waves differ freely between conditions
# A first guess of a deviation's size counts as this many observations, so a clear difference overrules it.
_GUESS_WEIGHT = 1.0
_RELAXATION = 2.0  # of the waveforms' variances in the last step; those of the rounds would shrink them


class Assumptions:
    """The priors of the rounds, which adapt to the data, and the loose ones of the last step."""

    def __init__(
        self, model: Model, layout: ParameterLayout, log_powers: Floats, waveforms: WaveformPrior
    ) -> None:
        self._layout, self._waveforms = layout, waveforms
        radius_ms = model.lags_ms[-1]
        table: list[tuple[int | slice, float | Floats, float | Floats, float | Floats, float | Floats]] = [
            # Where, the shared part's centre and SD, and a deviation's SD in the rounds and in the last step.
            (layout.gain, 1, 10, 0.25, 10),
            (layout.log_gain_variance, np.log(0.06), 1.2, 0.5, 30),
            (layout.centre, 0, 0.1, 15, 1000),
            (layout.slopes, 0, np.array([150, 10]), np.array([8, 3]), np.array([500, 10])),
            (layout.log_sd, np.log(min(50, radius_ms / 2)), 0.8, 0.15, 30),
            (layout.skew, 0, 0.12, 0.03, 0.08),
            (layout.noise_level, 0, 5, 1, 1),
            (layout.noise_knots, log_powers, 2, 0.2, 0.4),
        ]
        self.centres, self._sds, self._deviation_sds, self._last_sds = columns = np.zeros((4, len(layout)))
        for rows, *values in table:
            for column, value in zip(columns, values, strict=True):
                column[rows] = value
        self._own_shares = np.zeros(layout.shape.stop)
        for term in model.terms[:-1]:
            self._own_shares[term.rows] = _OWN_SHARE if term.name else _OWN_DRIFT_SHARE
        self._groups = [*(term.rows for term in model.terms[:-1]), *(rows for rows, *_ in table)]
        self._factors = np.ones(len(layout))

    def for_rounds(self, power: float) -> Priors:
        """`power` is the mean square of the virtual channel's average."""
        variances, deviations, waves = self._sds**2, self._deviation_sds**2, slice(self._layout.shape.stop)
        variances[waves] = power * self._waveforms.variances
        deviations[waves] = power * self._waveforms.first_variances * self._own_shares
        return Priors(self.centres, variances, deviations * self._factors)

    def for_last_step(self, power: float) -> Priors:
        layout, tight = self._layout, self.for_rounds(power)
        variances, deviations = tight.variances, np.maximum(tight.deviation_variances, self._last_sds**2)
        widest = np.maximum(variances[layout.known], power * self._waveforms.first_variances[layout.known])
        variances[layout.known] = _RELAXATION * widest
        variances[layout.shape] *= _RELAXATION
        deviations[layout.known] *= _RELAXATION
        return Priors(self.centres, variances, deviations)

    def refit(self, step: ScoringStep, priors: Priors) -> None:
        """Move the priors' sizes towards those under which the data are likeliest."""
        waves = slice(self._layout.shape.stop)
        self._waveforms.refit(
            step.shared[waves], step.shared_covariance[waves, waves], 1 / priors.variances[waves]
        )
        for rows in self._groups:
            variances, factor = priors.deviation_variances[rows], self._factors[rows].mean()
            seen = factor * (step.deviations[:, rows] ** 2 / variances).sum()
            resolved = (1 - step.deviation_variances[:, rows] / variances).sum()
            self._factors[rows] = (seen + _GUESS_WEIGHT) / (max(resolved, 0) + _GUESS_WEIGHT)
