"""Regressors for trials, and the sums that least squares needs of them."""

from dataclasses import dataclass

import numpy as np

from ride_core.core.signals import Floats


@dataclass(frozen=True)
class Design:
    """Regressors that all trials share, then those that vary. `weights` are one per trial."""

    shared: Floats  # (regressors, cosines)
    varying: Floats  # (regressors, trials, cosines)

    def __len__(self) -> int:
        return len(self.shared) + len(self.varying)

    def whitened(self, whitener: Floats) -> "Design":
        return Design(self.shared @ whitener, along_cosines(self.varying, whitener))

    def extended(self, varying: Floats) -> "Design":
        return Design(self.shared, np.concatenate([self.varying, varying]))

    def gram(self, weights: Floats) -> Floats:
        split = len(self.shared)
        rows = (self.varying * np.sqrt(weights)[:, None]).reshape(-1, len(weights) * self.shared.shape[1])
        gram = np.empty((len(self), len(self)))
        gram[:split, :split] = weights.sum() * self.shared @ self.shared.T
        gram[split:, :split] = weights @ self.varying @ self.shared.T
        gram[:split, split:] = gram[split:, :split].T
        gram[split:, split:] = rows @ rows.T
        return gram

    def moments(self, channels: Floats, weights: Floats) -> Floats:
        """The products with (channels, trials, cosines): (regressors, channels)."""
        rows = (channels * weights[:, None]).reshape(len(channels), -1)
        of_varying = self.varying.reshape(-1, rows.shape[1]) @ rows.T
        return np.concatenate([self.shared @ (weights @ channels).T, of_varying])

    def products(self, trials: Floats) -> Floats:
        """Each trial's own products: (trials, regressors)."""
        return np.concatenate([trials @ self.shared.T, np.vecdot(self.varying, trials).T], axis=1)

    def predict(self, coefficients: Floats) -> Floats:
        """(trials, cosines), from one row of coefficients, or one for each trial."""
        split, rows = len(self.shared), np.atleast_2d(coefficients)
        of_varying = rows[:, None, split:] @ self.varying.transpose(1, 0, 2)
        return rows[:, :split] @ self.shared + of_varying[:, 0]

    def predict_channels(self, coefficients: Floats) -> Floats:
        """(channels, trials, cosines), from (regressors, channels)."""
        split = len(self.shared)
        of_varying = np.tensordot(coefficients[split:].T, self.varying, 1)
        return (coefficients[:split].T @ self.shared)[:, None] + of_varying


def along_cosines(stack: Floats, matrix: Floats) -> Floats:
    """`stack @ matrix` as a single product, which is quicker than one for each layer."""
    return (stack.reshape(-1, stack.shape[-1]) @ matrix).reshape(*stack.shape[:-1], matrix.shape[1])
