"""How well a set of clusters predicts trials that it was not fitted to. See docs/windows.md.

A trial is S, which is any wave at all, plus R at its response, plus each C at an unknown lag, plus stationary
noise. R and each C have one topography, or fitting them would cost more than they explain. A held-out trial's
score is its log probability with the lags summed out. So a C earns its place only by varying in time, since S
can hold whatever does not.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ride_core.core.signals import Floats, Ints
from ride_core.core.trials import Trials
from ride_core.decomposition.marginal.basis import Band, Sines

Window = tuple[float, float]
# Each further sine of R or C costs more in overfitting than these slow waves gain from it.
_TOP_HZ, _R_HZ, _C_HZ = 10.0, 8.0, 6.0
_MAPS = 5  # the ERP's strongest, each of which is a channel here
_LAG_STEP_MS, _FIRST_JITTER_MS = 20.0, 50.0  # a coarse grid will do for slow waves; a usual jitter
_ROUNDS, _FOLDS = 12, 4  # each fold and model is fitted anew, so both are small
_RIDGE = 1e-3  # for each trial: S and a C without jitter could trade any wave
_WHITE_FLOOR = 1e-3  # of the mean power, for filtered data


def held_out_scores(
    conditions: Sequence[tuple[Trials, Floats | None]],
    models: Sequence[tuple[Window | None, Sequence[Window]]],
) -> Floats:
    """(models, trials) of one person's conditions with their RTs. Each has its own S, and they share the
    rest.

    A model is R's window around the response, if it has one, and the windows of its Cs.
    """
    band = Band.of(conditions[0][0].times_ms)
    band = band.first(max(3, int((band.frequencies_hz <= _TOP_HZ).sum())))
    data = _strongest_maps(np.concatenate([trials.data @ band.from_samples for trials, _ in conditions]))
    member = np.repeat(np.eye(len(conditions)), [len(trials.data) for trials, _ in conditions], axis=0)
    rt_ms = np.concatenate(
        [np.full(len(one.data), np.nan) if own is None else own for one, own in conditions]
    )
    scores, folds = np.empty((len(models), len(data))), np.arange(len(data)) % _FOLDS
    of_s = np.kron(member[:, :, None], np.eye(data.shape[-1]))
    for row, (r_ms, cs_ms) in zip(scores, models, strict=True):
        known, timed = of_s, np.isfinite(rt_ms)
        if r_ms and timed.any():
            of_r = Sines(r_ms, _R_HZ).in_band(band, np.nan_to_num(rt_ms)).transpose(1, 0, 2)
            known = np.hstack([known, of_r * timed[:, None, None]])
        lags: list[Floats] = [
            _LAG_STEP_MS
            * np.arange(-(reach := int(np.ptp(own) / 2 / _LAG_STEP_MS)), reach + 1, dtype=np.float64)
            for own in cs_ms
        ]
        latent = [
            Sines(own, _C_HZ).in_band(band, grid).transpose(1, 0, 2)
            for own, grid in zip(cs_ms, lags, strict=True)
        ]
        for fitted_to in (folds != fold for fold in range(_FOLDS)):
            model = _fitted(data[fitted_to], known[fitted_to], of_s.shape[1], latent, lags)
            row[~fitted_to] = model.judged(data[~fitted_to], known[~fitted_to])[0]
    return scores


def _strongest_maps(waves: Floats) -> Floats:
    """(trials, channels, cosines) in the directions in which the average stands out most from the noise."""
    residues = waves - waves.mean(axis=0)
    whitener = _inverse_root(np.tensordot(residues, residues, ((0, 2), (0, 2))))
    maps = np.linalg.svd(whitener @ waves.mean(axis=0), full_matrices=False)[0][:, :_MAPS]
    reduced = maps.T @ whitener @ waves
    return np.asarray(reduced / (reduced.std() or 1))


def _inverse_root(covariance: Floats) -> Floats:
    variances, axes = np.linalg.eigh(covariance)
    return np.asarray((axes / np.sqrt(variances + _WHITE_FLOOR * variances.mean() + np.finfo(float).tiny)).T)


@dataclass
class _Model:
    known: Floats  # (regressors, maps)
    waves: list[Floats]  # each C: (lags, maps, cosines)
    log_priors: list[Floats]
    across: Floats  # whitens the maps
    along: Floats  # whitens the cosines

    def judged(self, data: Floats, regressors: Floats) -> tuple[Floats, Floats]:
        """Each trial's log probability, and its posterior: (trials, lags of the first C, lags of
        the second).
        """
        residues = (self.across @ (data - self.known.T @ regressors) @ self.along.T).reshape(len(data), -1)
        waves = [(self.across @ own @ self.along.T).reshape(len(own), -1) for own in self.waves]
        terms = [
            residues @ own.T - (own**2).sum(axis=1) / 2 + prior
            for own, prior in zip(waves, self.log_priors, strict=True)
        ]
        first, second = [*terms, np.zeros((len(data), 1)), np.zeros((len(data), 1))][:2]
        exponents = first[:, :, None] + second[:, None] - (waves[0] @ waves[1].T if len(waves) == 2 else 0)
        top = exponents.max(axis=(1, 2), keepdims=True)
        weights = np.exp(np.maximum(exponents - top, -60))
        totals = weights.sum(axis=(1, 2), keepdims=True)
        volume = (
            len(self.along) * np.linalg.slogdet(self.across)[1]
            + len(self.across) * np.linalg.slogdet(self.along)[1]
        )
        return (top + np.log(totals)).ravel() - (residues**2).sum(axis=1) / 2 + volume, weights / totals


def _fitted(data: Floats, known: Floats, free: int, latent: list[Floats], lags_ms: list[Floats]) -> _Model:
    """By expectation and maximisation.

    `known` is (trials, regressors, cosines), of which the first `free` are S's; each latent (lags, sines,
    cosines).
    """
    count, (n_maps, n_cosines) = len(data), data.shape[1:]
    priors = [_bell(own, 0, _FIRST_JITTER_MS) for own in lags_ms]
    # Each C starts as all that the average holds in its window.
    erp = data.mean(axis=0)
    shapes = [np.linalg.lstsq(own[len(own) // 2].T, erp.T, rcond=1e-3)[0] / len(latent) for own in latent]
    waves = [shape.T @ own for shape, own in zip(shapes, latent, strict=True)]
    coefficients = np.zeros((known.shape[1], n_maps))
    coefficients[:free] = np.tile(
        (erp - sum(np.tensordot(prior, own, 1) for prior, own in zip(priors, waves, strict=True))).T,
        (free // n_cosines, 1),
    )
    model = _Model(coefficients, waves, list(map(np.log, priors)), *_whiteners(data - erp, count - 1))
    rng = np.random.default_rng(0)
    for _ in range(_ROUNDS if latent else 2):
        posterior = model.judged(data, known)[1]
        marginals = [posterior.sum(axis=2), posterior.sum(axis=1)][: len(latent)]
        white = [own @ model.along.T for own in latent]
        design = np.hstack(
            [
                known @ model.along.T,
                *(np.tensordot(p, own, 1) for p, own in zip(marginals, white, strict=True)),
            ]
        )
        gram, ends = (
            np.tensordot(design, design, ((0, 2), (0, 2))),
            np.cumsum([known.shape[1], *(own.shape[1] for own in latent)]),
        )
        rows = [slice(*pair) for pair in pairwise(ends)]
        for own, p, row in zip(white, marginals, rows, strict=True):
            gram[row, row] = np.tensordot(p.sum(axis=0), own @ own.mT, 1)
        if len(latent) == 2:
            gram[rows[0], rows[1]] = np.tensordot(
                white[0], np.tensordot(posterior.sum(axis=0), white[1], 1), ((0, 2), (0, 2))
            )
            gram[rows[1], rows[0]] = gram[rows[0], rows[1]].T
        products = np.tensordot(design, model.across @ data @ model.along.T, ((0, 2), (0, 2)))
        sizes = np.diff([free, *ends])
        solved = _with_one_map_each(gram, products, free, sizes[sizes > 0]) @ np.linalg.inv(model.across).T
        model.known, model.waves = (
            solved[: ends[0]],
            [solved[row].T @ own for row, own in zip(rows, latent, strict=True)],
        )
        model.log_priors = [
            np.log(_refitted_bell(own, p.mean(axis=0))) for own, p in zip(lags_ms, marginals, strict=True)
        ]
        # The likeliest lags would take noise with them. Lags drawn from the posterior leave all of it.
        drawn = (posterior.reshape(count, -1).cumsum(axis=1)[:, :-1] < rng.random((count, 1))).sum(axis=1)
        at = np.unravel_index(drawn, posterior.shape[1:])
        residues = (
            data
            - model.known.T @ known
            - sum(own[index] for own, index in zip(model.waves, at, strict=False))
        )
        model.across, model.along = _whiteners(residues, count - 1)
    return model


def _with_one_map_each(gram: Floats, products: Floats, free: int, sizes: Ints) -> Floats:
    """Least squares (regressors, maps). After the `free` regressors, each cluster's share one map."""
    gram = gram + _RIDGE * np.diag(gram.diagonal() + gram.diagonal().mean() * _RIDGE)
    through = np.linalg.solve(gram[:free, :free], np.hstack([gram[:free, free:], products[:free]]))
    left = np.hstack([gram[free:, free:], products[free:]]) - gram[free:, :free] @ through
    own_gram, own_products = np.hsplit(left, [sizes.sum()])
    solved = np.linalg.solve(own_gram, own_products)
    if len(sizes):
        member = np.repeat(np.eye(len(sizes)), sizes, axis=0)  # (regressors, clusters)
        explained = (solved[one].T @ own_gram[np.ix_(one, one)] @ solved[one] for one in member.T > 0)
        maps = np.array([np.linalg.eigh(one)[1][:, -1] for one in explained])
        for _ in range(3):
            each = member @ (
                maps / (np.linalg.norm(maps, axis=1, keepdims=True) + np.finfo(float).tiny ** 0.25)
            )
            courses = (
                member
                * np.linalg.lstsq(own_gram * (each @ each.T), (own_products * each).sum(axis=1))[0][:, None]
            )
            maps = np.linalg.lstsq(courses.T @ own_gram @ courses, courses.T @ own_products)[0]
        solved = courses @ maps
    to_free, alone = np.hsplit(through, [sizes.sum()])
    return np.vstack([alone - to_free @ solved, solved])


def _whiteners(residues: Floats, df: int) -> tuple[Floats, Floats]:
    """Across the maps, and along the cosines. The latter is diagonal, or it could mimic a C's jitter."""
    powers = (residues**2).mean(axis=(0, 1))
    along = np.diag((powers + _WHITE_FLOOR * powers.mean() + np.finfo(float).tiny) ** -0.5)
    white = residues @ along
    return _inverse_root(np.tensordot(white, white, ((0, 2), (0, 2))) / (max(df, 1) * len(powers))), along


def _bell(lags_ms: Floats, mean_ms: float, sd_ms: float) -> Floats:
    values = np.exp(-(((lags_ms - mean_ms) / sd_ms) ** 2) / 2) + 1e-6
    return np.asarray(values / values.sum())


def _refitted_bell(lags_ms: Floats, shares: Floats) -> Floats:
    mean_ms = float(shares @ lags_ms)
    return _bell(lags_ms, mean_ms, max(float(np.sqrt(shares @ (lags_ms - mean_ms) ** 2)), _LAG_STEP_MS / 2))
