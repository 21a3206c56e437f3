"""Put the result together, in the channels and the order that were asked for."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ride_core.core.signals import Ints
from ride_core.core.trials import Trials
from ride_core.decomposition.joint.estimates import Estimates, LastStep
from ride_core.decomposition.joint.identifiability import why_undetermined
from ride_core.decomposition.joint.result import QUANTITIES, Estimate, JointFit
from ride_core.decomposition.joint.scalp import Topography
from ride_core.decomposition.joint.shape_check import slow_waves
from ride_core.decomposition.marginal.channels import ChannelCosines


@dataclass(frozen=True)
class Request:
    order: list[str]  # the conditions as given
    names: list[str]  # as fitted
    source: Trials  # without their data
    picks: Ints | None
    polarity: int | None

    def named(self, items: Iterable[Any]) -> dict[str, Any]:
        by_name = dict(zip(self.names, items, strict=True))
        return {name: by_name[name] for name in self.order}


def summarised(last: LastStep, scalp: Topography, channels: ChannelCosines, request: Request) -> JointFit:
    picks, named, ch_names = request.picks, request.named, request.source.ch_names
    if picks is None:
        picks = channels.informative[[np.abs(scalp.topography[channels.informative]).argmax()]]
    at_picks = float(scalp.topography[picks].mean() or np.finfo(float).tiny ** 0.5)
    gain = last.parameters[:, last.fit.layout.gain].mean()
    estimates = Estimates.of(last, request.polarity and request.polarity * np.sign(at_picks * gain))
    estimates = estimates.scaled(at_picks, float(scalp.covariance[np.ix_(picks, picks)].mean()))

    reasons = why_undetermined(last, estimates)
    known = np.array([[quantity not in own for own in reasons] for quantity in QUANTITIES])
    values = np.where(known, estimates.values, np.nan)
    errors = np.where(known, np.sqrt(estimates.covariances.diagonal(axis1=1, axis2=2)), np.nan)
    finite = np.where(known, values, estimates.drawn_together)

    lags, means_ms, sds_ms = [], [], []
    for likelihood, latency_ms in zip(last.likelihoods, values[1], strict=True):
        (median_ms, sd_ms), _ = likelihood.lags.median_and_sd()
        lags.append(((likelihood.lags.lags_ms - median_ms) / sd_ms, likelihood.lags.shares))
        means_ms.append(likelihood.posterior.mean_ms - median_ms + latency_ms)
        sds_ms.append(np.where(np.isnan(latency_ms), np.nan, np.sqrt(likelihood.posterior.variance_ms2)))
    order = [request.names.index(name) for name in request.order]
    return JointFit(
        size=named(values[0].tolist()),
        latency_ms=named(values[1].tolist()),
        jitter_ms=named(values[2].tolist()),
        size_se=named(errors[0].tolist()),
        latency_se_ms=named(errors[1].tolist()),
        jitter_se_ms=named(errors[2].tolist()),
        reasons=named(reasons),
        channels=tuple(picks.tolist()),
        channel_names=ch_names and tuple(ch_names[index] for index in picks),
        shape_warning=None,
        slow_wave=named(
            (at_picks * slow_waves(last, estimates.shape.peak_ms, request.source.tmin_ms)).tolist()
        ),
        trial_latencies_ms=named(means_ms),
        trial_latency_sd_ms=named(sds_ms),
        times_ms=request.source.times_ms,
        standard=named(channels.averages),
        topography=scalp.topography / at_picks,
        estimates=named(Estimate(*column) for column in finite.T.tolist()),
        _shape=estimates.shape,
        _lags=named(lags),
        _covariances=dict(zip(QUANTITIES, estimates.covariances[:, order][:, :, order], strict=True)),
        _source=request.source,
    )
