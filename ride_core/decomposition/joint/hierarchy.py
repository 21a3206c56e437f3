"""A step of Fisher scoring for parameters that are a shared part plus each condition's deviation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ride_core.core.signals import Floats


@dataclass(frozen=True)
class Priors:
    """Independent normals. Deviations are centred on 0, and one of variance 0 stays there."""

    centres: Floats
    variances: Floats
    deviation_variances: Floats


class ScoringStep:
    """Equation (8) of docs/joint.md: the maximum of a quadratic likelihood under the priors.

    `shared` is (parameters,), `deviations` and `gradients` are (conditions, parameters), and `informations`
    (conditions, parameters, parameters). The cost is linear in the conditions.
    The shared part does not move along the rows of `held`.
    """

    def __init__(
        self,
        shared: Floats,
        deviations: Floats,
        gradients: Floats,
        informations: Floats,
        priors: Priors,
        held: Floats,
    ) -> None:
        self._own = _covariance(informations, priors.deviation_variances)
        self._taken = self._own @ informations  # how much of a shared move each deviation takes back
        pulls = gradients + _applied(informations, deviations)
        covariance = _covariance((informations - informations @ self._taken).sum(axis=0), priors.variances)
        along = covariance @ held.T
        scales = 1 / np.sqrt(np.vecdot(held, along.T) + np.finfo(float).tiny)
        along *= scales
        self.shared_covariance = covariance - along @ np.linalg.pinv(scales[:, None] * held @ along) @ along.T
        pull = (pulls - _applied(self._taken.mT, pulls)).sum(axis=0) - (
            shared - priors.centres
        ) / priors.variances
        move = self.shared_covariance @ pull
        self.shared = shared + move
        self.deviations = _applied(self._own, pulls) - self._taken @ move

    @cached_property
    def deviation_variances(self) -> Floats:
        """(conditions, parameters), after the step."""
        through_shared = np.vecdot(self._taken @ self.shared_covariance, self._taken)
        return np.asarray(self._own.diagonal(axis1=1, axis2=2) + through_shared)

    def covariance_in(self, condition: int) -> Floats:
        """Among one condition's parameters."""
        by_shared = np.eye(len(self.shared)) - self._taken[condition]
        return np.asarray(by_shared @ self.shared_covariance @ by_shared.T + self._own[condition])

    def covariance(self, slopes: Floats) -> Floats:
        """Among the conditions, of a quantity that has these (conditions, parameters) derivatives."""
        by_shared = slopes - _applied(self._taken.mT, slopes)
        own = np.vecdot(slopes, _applied(self._own, slopes))
        return np.asarray(by_shared @ self.shared_covariance @ by_shared.T + np.diag(own))


def _covariance(information: Floats, variances: Floats) -> Floats:
    scales = np.sqrt(np.outer(variances, variances))
    return np.asarray(scales * np.linalg.inv(scales * information + np.eye(len(variances))))


def _applied(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.vecdot(matrices, vectors[:, None]))
