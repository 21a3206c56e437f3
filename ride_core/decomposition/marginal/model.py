"""What a problem fixes before any fitting: the regressors of each cluster, and the grid of lags."""

from dataclasses import dataclass

import numpy as np

from ride_core.core.signals import TIME_TOLERANCE_MS, Floats
from ride_core.decomposition.marginal.basis import TOP_HZ, Band, Sines
from ride_core.decomposition.marginal.design import Design
from ride_core.decomposition.problem import Cluster, Problem

FEWEST_TRIALS = 5  # one more than the lags' distribution has parameters
LAG_STEP_MS = 10.0  # an eighth of a cycle of C's fastest sine
_LEAST_LAGS_EACH_WAY = 5  # so that a narrow search still resolves a bell
_RANK_TOLERANCE = 1e-6  # RTs that differ by rounding alone
_LATENT_TOP_HZ = 12.0  # a C that could be faster would lock on to noise
_DRIFT_TOP_HZ = 5.0  # a faster one would take the place of S
_DRIFT_OVERHANG_MS = 100.0  # sines vanish at their window's ends, and a drift does not


@dataclass(frozen=True)
class Spread:
    """A waveform's expected spectrum: flat up to a corner, then falling.

    `size` is its mean square as a share of the average's. Both are first guesses, which the data revise.
    """

    size: float
    corner_hz: float
    steepness: int


SPREADS = {
    "stimulus": Spread(0.7, 8.0, 1),
    "drift": Spread(0.007, 2.0, 1),
    "marker": Spread(0.5, 7.0, 2),
    "latent": Spread(2.5, 2.5, 2),
}


@dataclass(frozen=True)
class Term:
    """One waveform of the model, and where its coefficients lie among all."""

    name: str
    sines: Sines
    spread: Spread
    rows: slice
    lags_ms: Floats | None = None  # per trial, where they are known and vary


@dataclass(frozen=True)
class Model:
    """The terms come in the order S, a slow stimulus-locked drift, the markers, C."""

    band: Band
    terms: tuple[Term, ...]
    known: Design  # all terms but C
    lags_ms: Floats  # C's grid
    latent: Floats  # C's sines at each lag: (sines, lags, cosines)
    rt_scores: Floats  # (trials, 2): what C's expected lag is linear in

    @classmethod
    def of(
        cls,
        clusters: tuple[Cluster, ...],
        times_ms: Floats,
        band: Band,
        scores: Floats,
        top_hz: float = TOP_HZ,
    ) -> "Model":
        (latent,) = (cluster for cluster in clusters if cluster.kind == "latent")
        terms: list[Term] = []

        def add(name: str, sines: Sines, kind: str, lags_ms: Floats | None = None) -> Term:
            first = terms[-1].rows.stop if terms else 0
            rows = slice(first, first + len(sines.frequencies_hz))
            terms.append(Term(name, sines, SPREADS[kind], rows, lags_ms))
            return terms[-1]

        # A waveform that is short in time reaches beyond the band.
        top_hz = min(top_hz, 2 * band.frequencies_hz[-1])
        add(clusters[0].name, Sines(clusters[0].window_ms, top_hz), "stimulus")
        # Without it, C would be drawn to whatever the average holds outside the windows.
        whole_ms = times_ms[0] - _DRIFT_OVERHANG_MS, times_ms[-1] + _DRIFT_OVERHANG_MS
        add("", Sines(whole_ms, min(top_hz, _DRIFT_TOP_HZ)), "drift")
        shared = np.concatenate([term.sines.in_band(band, np.zeros(1))[:, 0] for term in terms])
        known = Design(shared, np.zeros((0, len(scores), len(band.frequencies_hz))))
        for cluster in clusters:
            if cluster.marker_ms is not None:
                lags_ms = cluster.marker_ms - np.median(cluster.marker_ms)
                term = add(cluster.name, Sines(cluster.window_ms, top_hz), "marker", lags_ms)
                known = known.extended(term.sines.in_band(band, lags_ms))
        sines = add(latent.name, Sines(latent.window_ms, min(top_hz, _LATENT_TOP_HZ)), "latent").sines
        grid_ms = _lag_grid(latent, times_ms[-1] - times_ms[0])
        return cls(band, tuple(terms), known, grid_ms, sines.in_band(band, grid_ms), scores)


def _lag_grid(latent: Cluster, epoch_ms: float) -> Floats:
    start_ms, stop_ms = latent.window_ms
    radius_ms = (stop_ms - start_ms) / 2 if latent.max_lag_ms is None else min(latent.max_lag_ms, epoch_ms)
    each_way = max(_LEAST_LAGS_EACH_WAY, int(np.ceil(radius_ms / LAG_STEP_MS - TIME_TOLERANCE_MS)))
    return np.linspace(-radius_ms, radius_ms, 2 * each_way + 1)


def rt_scores(problem: Problem) -> Floats:
    """RT and a bend at its median: uncorrelated, with mean 0 and SD 1, or all 0 if RT never varies."""
    rt_ms = problem.rt_ms
    if rt_ms is None or len(rt_ms) < FEWEST_TRIALS:
        return np.zeros((len(problem.trials.data), 2))
    centred_ms = rt_ms - np.median(rt_ms)
    scores, triangle = np.linalg.qr(np.column_stack([np.ones_like(rt_ms), centred_ms, np.abs(centred_ms)]))
    signs = np.sign(triangle.diagonal()) * (np.abs(triangle.diagonal()) > _RANK_TOLERANCE)
    return np.asarray((scores * signs)[:, 1:] * np.sqrt(len(rt_ms)))
