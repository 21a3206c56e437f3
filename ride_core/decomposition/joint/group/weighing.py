"""Weigh every account by its evidence, and estimate within those that carry the weight."""

from dataclasses import dataclass

import numpy as np

from ride_core.core.signals import Bools, Floats, Ints
from ride_core.decomposition.joint.group.accounts import OTHERS, WHOLE, Accounts

DELAY, BLUR, ADDED, RESPONSE = range(4)  # the first columns of an account
TIMING = [DELAY, BLUR, RESPONSE]
_QUANTILES = 200  # accounts are drawn at these many even steps of their summed weight
_LEFT_OF_THE_PRIOR = 0.01  # timing is estimated without shrinkage; this only keeps it finite


@dataclass(frozen=True)
class Fitted:
    """Some accounts, one in each row. `design` is whitened: (accounts, people, K, columns)."""

    weights: Floats
    movements: Ints
    at: Ints  # (accounts, columns), among `Accounts.columns`
    scales: Floats
    priors: Floats  # each coefficient's precision
    coefficients: Floats
    covariances: Floats
    design: Floats
    residues: Floats  # (accounts, people, K)

    def errors(self, slopes: Floats) -> tuple[Floats, Floats, Floats]:
        """Of the sum of the coefficients times `slopes` (accounts, columns).

        Each person's pull on it, (people, accounts); its variance under the model's noise; and the variance
        of the bias that the other columns' priors leave.
        """
        reading = (self.covariances @ slopes[..., None])[..., 0]
        weights = (self.design @ reading[:, None, :, None])[..., 0]
        pulls = np.vecdot(weights, self.residues).T
        return (
            pulls - pulls.mean(axis=0),
            (weights**2).sum(axis=(1, 2)),
            (reading**2 * self.priors**2).sum(axis=1),
        )


class Weighed:
    def __init__(self, accounts: Accounts) -> None:
        self.accounts = accounts
        self.movements, self.columns, log_priors = accounts.listed()
        self._white = accounts.white.reshape(-1, accounts.white.shape[-1])
        self._gram = self._white.T @ self._white
        self._unaligned = ((self.movements < 0) | (accounts.movements.kinds[self.movements] != WHOLE)).astype(
            int
        )
        self._log_weights = np.empty((len(OTHERS), len(log_priors)))
        for row, (size, prior) in zip(self._log_weights, OTHERS.items(), strict=True):
            for unaligned in (0, 1):
                own = self._unaligned == unaligned
                row[own] = (
                    log_priors[own] + np.log(prior) + self._log_evidence(self.columns[own], unaligned, size)
                )

    def fitted(self, among: Bools) -> Fitted:
        log_weights = np.where(among, self._log_weights, -np.inf).ravel()
        totals = np.exp(log_weights - log_weights.max()).cumsum()
        drawn = np.searchsorted(totals, (np.arange(_QUANTILES) + 0.5) / _QUANTILES * totals[-1])
        drawn, counts = np.unique(drawn, return_counts=True)
        sizes, chosen = np.divmod(drawn, len(among))
        unaligned = self._unaligned[chosen]
        shared = [self._shared(own, [*OTHERS][size]) for own, size in zip(unaligned, sizes, strict=True)]
        at = np.hstack([self.columns[chosen], [columns for columns, _ in shared]])
        scales = np.hstack([np.ones((len(at), RESPONSE)), [own for _, own in shared]])
        priors = np.ones(at.shape)
        priors[:, [DELAY, BLUR]] = _LEFT_OF_THE_PRIOR
        gram = self._gram[at[:, :, None], at[:, None]] * scales[:, :, None] * scales[:, None]
        covariances = np.linalg.inv(gram + priors[:, None] * np.eye(at.shape[1]))
        targets = self.accounts.difference_at[unaligned]
        coefficients = (covariances @ (self._gram[at, targets[:, None]] * scales)[..., None])[..., 0]
        by_column = np.ascontiguousarray(self._white.T)
        design = (by_column[at] * scales[..., None]).mT
        residues = by_column[targets] - (design @ coefficients[..., None])[..., 0]
        shape = len(at), len(self.accounts.pooled), -1
        return Fitted(
            counts / _QUANTILES,
            self.movements[chosen],
            at,
            scales,
            priors,
            coefficients,
            np.asarray(covariances, float),
            design.reshape(*shape, at.shape[1]),
            residues.reshape(shape),
        )

    def _shared(self, unaligned: int, size: float) -> tuple[Ints, Floats]:
        """The columns that every account has, and their scales."""
        accounts = self.accounts
        fixed = [accounts.response_at, accounts.gain_at[unaligned], accounts.bias_at, *accounts.early_at]
        return np.r_[fixed, accounts.others_at], np.r_[
            np.ones(len(fixed)), np.full(len(accounts.others_at), size)
        ]

    def _log_evidence(self, columns: Ints, unaligned: int, size: float) -> Floats:
        """(4) of docs/answer-method.md for each account's X, by eliminating one column after another."""
        at, scales = self._shared(unaligned, size)
        crossed = self._gram[:, at] * scales
        precision = crossed[at] * scales[:, None] + np.eye(len(at))
        gram = self._gram - crossed @ np.linalg.solve(precision, crossed.T)
        order = np.vstack([columns.T, np.full(len(columns), self.accounts.difference_at[unaligned])])
        left, cost = gram[order[:, None], order], np.linalg.slogdet(precision)[1]
        while len(left) > 1:
            pivot = np.maximum(left[0, 0], 0) + 1
            cost, left = cost + np.log(pivot), left[1:, 1:] - left[1:, :1] * left[:1, 1:] / pivot
        return np.asarray(-(cost + left[0, 0] - (0 if unaligned else self.accounts.luck)) / 2)
