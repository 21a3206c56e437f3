"""The pooled model of a participant's conditions, and where each parameter lies in a condition's vector."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ride_core.core.signals import Ints, clipped_window
from ride_core.decomposition.marginal.basis import Band
from ride_core.decomposition.marginal.design import Design
from ride_core.decomposition.marginal.model import Model, rt_scores
from ride_core.decomposition.problem import Cluster, Problem

# C has next to nothing above this, and every cosine costs time.
TOP_HZ = 13.0
_SINES_TOP_HZ = 15.0  # a little more, since a wave that is short in time reaches past the band
_MARGIN_MS = 300  # enough to learn the slow noise from


@dataclass(frozen=True)
class ParameterLayout:
    """The waveforms' coefficients come first, in the model's order."""

    known: slice  # S, the drift and the markers
    shape: slice
    gain: int
    log_gain_variance: int  # over trials, as a share of the squared gain
    lag: slice  # the next four together
    centre: int
    slopes: slice
    log_sd: int
    skew: int
    noise_level: int  # its logarithm
    noise_knots: slice  # the logarithms of the spectrum's slices

    @classmethod
    def of(cls, model: Model, n_knots: int) -> "ParameterLayout":
        shape = model.terms[-1].rows
        at = shape.stop
        return cls(
            known=slice(0, shape.start),
            shape=shape,
            gain=at,
            log_gain_variance=at + 1,
            lag=slice(at + 2, at + 7),
            centre=at + 2,
            slopes=slice(at + 3, at + 5),
            log_sd=at + 5,
            skew=at + 6,
            noise_level=at + 7,
            noise_knots=slice(at + 8, at + 8 + n_knots),
        )

    def __len__(self) -> int:
        return int(self.noise_knots.stop)


def trial_rows(counts: Sequence[int]) -> list[slice]:
    """Where each condition's trials lie among the pooled ones."""
    return [slice(stop - count, stop) for count, stop in zip(counts, np.cumsum(counts).tolist(), strict=True)]


def fitted_span(problems: Sequence[Problem]) -> slice:
    """The samples that a cluster can reach, with a margin. The rest of a long epoch would only cost time."""
    reached_ms = []
    for cluster in (cluster for problem in problems for cluster in problem.clusters):
        lags_ms = (
            np.zeros(1) if cluster.marker_ms is None else cluster.marker_ms - np.median(cluster.marker_ms)
        )
        if cluster.kind == "latent":
            lags_ms = np.array([-1, 1]) * (cluster.max_lag_ms or np.ptp(cluster.window_ms) / 2)
        reached_ms += [cluster.window_ms[0] + lags_ms.min(), cluster.window_ms[1] + lags_ms.max()]
    return clipped_window(
        problems[0].trials.times_ms, (min(reached_ms) - _MARGIN_MS, max(reached_ms) + _MARGIN_MS)
    )


def pooled_model(problems: Sequence[Problem], band: Band, span: slice) -> Model:
    """The model of all trials in a row. A condition that lacks an event has none of its cluster."""
    by_name = [{cluster.name: cluster for cluster in problem.clusters} for problem in problems]
    counts = [len(problem.trials.data) for problem in problems]
    names = sorted({name for own in by_name for name in own}, key=lambda name: (name != "s", name))
    clusters = tuple(_pooled([own.get(name) for own in by_name], counts) for name in names)
    scores = np.concatenate([rt_scores(problem) for problem in problems])
    model = Model.of(clusters, problems[0].trials.times_ms[span], band, scores, _SINES_TOP_HZ)
    first = len(model.known.shared)
    for term in model.terms[2:-1]:
        present = np.repeat([term.name in own for own in by_name], counts)
        model.known.varying[term.rows.start - first : term.rows.stop - first, ~present] = 0
    return model


def of_trials(model: Model, chosen: slice | Ints) -> Model:
    known = Design(model.known.shared, np.ascontiguousarray(model.known.varying[:, chosen]))
    return replace(model, known=known, rt_scores=model.rt_scores[chosen])


def _pooled(clusters: list[Cluster | None], counts: list[int]) -> Cluster:
    timed = [(each.window_ms, each.marker_ms) for each in clusters if each and each.marker_ms is not None]
    first = next(cluster for cluster in clusters if cluster)
    if not timed:
        return first
    median_ms = float(np.median(np.concatenate([times_ms for _, times_ms in timed])))
    windows_ms = np.array(
        [np.add(window_ms, median_ms - np.median(times_ms)) for window_ms, times_ms in timed]
    )
    marker_ms = [
        np.full(count, median_ms) if cluster is None or cluster.marker_ms is None else cluster.marker_ms
        for cluster, count in zip(clusters, counts, strict=True)
    ]
    return replace(first, window_ms=(windows_ms.min(), windows_ms.max()), marker_ms=np.concatenate(marker_ms))
