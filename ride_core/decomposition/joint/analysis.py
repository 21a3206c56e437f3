"""A participant's joint fit with its trials, from which further fits of like data start."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.signals import Floats, Ints
from ride_core.core.threads import single_threaded_blas
from ride_core.decomposition.joint.estimates import Estimates, LastStep
from ride_core.decomposition.joint.fit import Fit
from ride_core.decomposition.joint.identifiability import why_undetermined
from ride_core.decomposition.joint.layout import TOP_HZ, of_trials, pooled_model
from ride_core.decomposition.joint.nulls import Rebuilder
from ride_core.decomposition.joint.result import QUANTITIES, Estimate, JointFit
from ride_core.decomposition.joint.scalp import Scalp
from ride_core.decomposition.marginal.channels import Channels
from ride_core.decomposition.marginal.design import along_cosines
from ride_core.decomposition.problem import Problem

_REFIT_ROUNDS = 3
_HALF_ROUNDS = 10


class JointAnalysis:
    """`result` is the fit. With a `polarity` of 1 or -1, C's peak is its largest of that sign."""

    def __init__(self, problems: Mapping[str, Problem], picks: Ints | None, polarity: int | None) -> None:
        # Sorted, so that not even rounding depends on the order in which they were given.
        self._order, self._names = list(problems), sorted(problems, key=str)
        self._problems = [problems[name] for name in self._names]
        self._trials, sets = self._problems[0].trials, [problem.trials.data for problem in self._problems]
        with single_threaded_blas():
            channels = Channels.of(sets, self._trials.times_ms, self._problems[0].latency_channels, TOP_HZ)
            if picks is not None and not channels.live[picks].any():
                raise RideError(
                    "Every one of `channels` is flat, so C has no size there. Name other channels."
                )
            model = pooled_model(self._problems, channels.band)
            fit = Fit(model, [len(data) for data in sets], channels.cosines[channels.informative])
            self._channels, self._picks, self._polarity, self._last = channels, picks, polarity, LastStep(fit)
            self.result, self._scalp = self._summarised(self._last, channels.cosines, channels.averages)
        self._picks, self._rebuilders = np.array(self.result.channels), dict[str, Rebuilder]()
        # Fits of like data must speak of the same peak.
        self._polarity = polarity or int(np.sign(sum(each.size for each in self.result.estimates.values())))

    def rebuilt(
        self, equal: Literal["size", "jitter"], conditions: Sequence[str], rng: np.random.Generator
    ) -> dict[str, Floats]:
        """New trials for these conditions, with their mean size or jitter and all else as fitted."""
        field = {"size": "size", "jitter": "jitter_ms"}[equal]
        names = sorted(conditions, key=str)
        common = {field: float(np.mean([getattr(self.result.estimates[name], field) for name in names]))}
        with single_threaded_blas():
            drawn = {
                name: self._rebuilder(name).draw(self.result.estimates[name]._replace(**common), rng)
                for name in names
            }
        return {name: drawn[name] for name in conditions}

    def refit(self, data: Mapping[str, Floats]) -> JointFit:
        """The fit with `rebuilt` trials in place of these conditions' own."""
        channels, fit = self._channels, self._last.fit
        cosines, averages, signal = channels.cosines.copy(), channels.averages.copy(), fit.signal.copy()
        scales = np.where(channels.live, channels.sizes, np.inf)[:, None, None]
        # The weights were fitted to the noise that the topography holds too, so they overrate C.
        filter_ = fit.filter / (
            fit.filter @ self._scalp.topography[np.cumsum(channels.live)[channels.informative] - 1]
        )
        with single_threaded_blas():
            for name, trials in data.items():
                rows = fit.rows[self._names.index(name)]
                cosines[:, rows] = (
                    along_cosines(trials, channels.band.from_samples).transpose(1, 0, 2) / scales
                )
                signal[rows] = np.tensordot(filter_, cosines[channels.informative, rows], 1)
                averages[self._names.index(name)] = trials.mean(axis=0)
            counts = [rows.stop - rows.start for rows in fit.rows]
            return self._summarised(
                LastStep(fit.continued(fit.model, counts, signal, _REFIT_ROUNDS)), cosines, averages
            )[0]

    def halves(self) -> tuple[JointFit, JointFit]:
        """The fits of each condition's odd and even trials. Each has its own shape and topography."""
        return self._half(0), self._half(1)

    def _half(self, first: int) -> JointFit:
        fit = self._last.fit
        indices = [np.arange(rows.start + first, rows.stop, 2) for rows in fit.rows]
        chosen = np.concatenate(indices)
        averages = np.array([problem.trials.data[first::2].mean(axis=0) for problem in self._problems])
        with single_threaded_blas():
            half = fit.continued(
                of_trials(fit.model, chosen), list(map(len, indices)), fit.signal[chosen], _HALF_ROUNDS
            )
            return self._summarised(LastStep(half), self._channels.cosines[:, chosen], averages)[0]

    def _rebuilder(self, name: str) -> Rebuilder:
        if name not in self._rebuilders:
            index, channels = self._names.index(name), self._channels
            known = np.zeros((len(self._scalp.known), len(channels.live)))
            known[:, channels.live] = self._scalp.known * channels.sizes[channels.live]
            self._rebuilders[name] = Rebuilder(
                self._last, index, self._problems[index], known, self.result, name
            )
        return self._rebuilders[name]

    def _summarised(self, last: LastStep, cosines: Floats, averages: Floats) -> tuple[JointFit, Scalp]:
        channels, live = self._channels, self._channels.live
        scalp, topography = Scalp.of(last, cosines[live]), np.zeros(len(live))
        topography[live] = scalp.topography * channels.sizes[live]
        picks = self._picks
        if picks is None:
            picks = channels.informative[[np.abs(topography[channels.informative]).argmax()]]
        at_picks = topography[picks].mean() or np.finfo(float).tiny ** 0.5
        mean_of_picks = (np.isin(np.arange(len(live)), picks) * channels.sizes / len(picks))[live]

        gain = last.parameters[:, last.fit.layout.gain].mean()
        estimates = Estimates.of(last, self._polarity * np.sign(at_picks * gain) if self._polarity else None)
        reasons = why_undetermined(last, estimates)
        values, together, covariances = (
            estimates.values.copy(),
            estimates.drawn_together.copy(),
            estimates.covariances.copy(),
        )
        covariances[0] *= at_picks**2
        covariances[0] += np.outer(values[0], values[0]) * (mean_of_picks @ scalp.covariance @ mean_of_picks)
        values[0] *= at_picks
        together[0] *= at_picks
        values[2] = np.maximum(values[2], 0)
        known = np.array([[quantity not in own for own in reasons] for quantity in QUANTITIES])
        finite = np.where(known, values, together)
        errors = np.where(known, np.sqrt(covariances.diagonal(axis1=1, axis2=2)), np.nan)
        values[~known] = np.nan

        order = [self._names.index(name) for name in self._order]

        def named(items: Sequence[Any]) -> dict[str, Any]:
            return {name: items[index] for name, index in zip(self._order, order, strict=True)}

        lags, means_ms, sds_ms = [], [], []
        for likelihood, latency_ms in zip(last.likelihoods, values[1], strict=True):
            (median_ms, sd_ms), _ = likelihood.lags.median_and_sd()
            lags.append(((likelihood.lags.lags_ms - median_ms) / sd_ms, likelihood.lags.shares))
            means_ms.append(likelihood.posterior.mean_ms - median_ms + latency_ms)
            sds_ms.append(np.sqrt(likelihood.posterior.variance_ms2) + 0 * latency_ms)
        ch_names = self._trials.ch_names
        result = JointFit(
            *(named(row.tolist()) for row in (*values, *errors)),
            reasons=named(reasons),
            channels=tuple(picks.tolist()),
            channel_names=ch_names and tuple(ch_names[index] for index in picks),
            shape_warning=None,
            trial_latencies_ms=named(means_ms),
            trial_latency_sd_ms=named(sds_ms),
            times_ms=self._trials.times_ms,
            standard=named(list(averages)),
            topography=topography / at_picks,
            estimates=named([Estimate(*column) for column in finite.T.tolist()]),
            _shape=estimates.shape,
            _lags=named(lags),
            _covariances=dict(zip(QUANTITIES, covariances[:, order][:, :, order], strict=True)),
        )
        return result, scalp
