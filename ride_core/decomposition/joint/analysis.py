"""A participant's joint fit with its trials, from which the checks of that fit start."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.signals import Floats, Ints
from ride_core.core.threads import single_threaded_blas
from ride_core.decomposition.joint.estimates import LastStep
from ride_core.decomposition.joint.fit import JointRounds
from ride_core.decomposition.joint.layout import TOP_HZ, fitted_span, pooled_model
from ride_core.decomposition.joint.nulls import Equalised, Rebuilder, locked_to_events
from ride_core.decomposition.joint.result import JointFit
from ride_core.decomposition.joint.scalp import Topography
from ride_core.decomposition.joint.shape_check import shape_warning
from ride_core.decomposition.joint.summary import Request, summarised
from ride_core.decomposition.marginal.channels import ChannelCosines
from ride_core.decomposition.problem import Problem


class JointAnalysis:
    """`result` is the fit. With a `polarity` of 1 or -1, C's peak is its largest of that sign.

    Unless it is `checked`, nothing is said of whether the conditions share their shape.
    """

    def __init__(
        self, problems: Mapping[str, Problem], picks: Ints | None, polarity: int | None, checked: bool = True
    ) -> None:
        # Sorted, so that not even rounding depends on the order in which they were given.
        names = sorted(problems, key=str)
        self._problems = [problems[name] for name in names]
        trials, sets = self._problems[0].trials, [problem.trials.data for problem in self._problems]
        self._request = Request(list(problems), names, trials.without_data(), picks, polarity)
        span = fitted_span(self._problems)
        with single_threaded_blas():
            self._channels = channels = ChannelCosines.of(
                [problem.trials for problem in self._problems],
                self._problems[0].latency_channels,
                TOP_HZ,
                span,
            )
            if picks is not None and (dead := picks[channels.partly_flat[picks]].tolist()):
                raise RideError(
                    f"The channel {(trials.ch_names or range(len(channels.live)))[dead[0]]} is flat in one "
                    "condition but not in all, so C's size there cannot be compared. Interpolate it, or name "
                    "other channels."
                )
            if picks is not None and not channels.live[picks].any():
                raise RideError(
                    "Every one of `channels` is flat, so C has no size there. Name other channels."
                )
            model = pooled_model(self._problems, channels.band, span)
            self._last = LastStep(
                JointRounds(model, [len(data) for data in sets], channels.cosines[channels.informative])
            )
            scalp = Topography.of(self._last, channels)
            result = summarised(self._last, scalp, channels, self._request)
            timed = [name for name in names if checked and "latency" not in result.reasons[name]]
            self.result = replace(
                result, shape_warning=shape_warning(self._last, scalp, channels, names, timed)
            )
        self._known_by_channel = scalp.known

    def locked_to_events(self, condition: str) -> Floats:
        """What R and the markers add to each of its trials: (trials, channels, samples)."""
        index = self._request.names.index(condition)
        return locked_to_events(self._last, index, self._problems[index], self._known_by_channel)

    def equalised(self, equal: str, conditions: Sequence[str]) -> Equalised:
        """These conditions with their mean "size" or "jitter", and all else as fitted."""
        names, field = sorted(conditions, key=str), {"size": "size", "jitter": "jitter_ms"}[equal]
        common = {field: float(np.mean([getattr(self.result.estimates[name], field) for name in names]))}
        rebuilders = {}
        with single_threaded_blas():
            for name in names:
                index, truth = self._request.names.index(name), self.result.estimates[name]._replace(**common)
                rebuilders[name] = Rebuilder(
                    self._last, index, self._problems[index], self._known_by_channel, self.result, name, truth
                )
            return Equalised(rebuilders, self._last, self.result)

    def halves(self) -> tuple[JointFit, JointFit]:
        """The fits of each condition's odd and even trials. Each has its own shape and topography."""
        return self._half(0), self._half(1)

    def _half(self, first: int) -> JointFit:
        indices = [np.arange(rows.start + first, rows.stop, 2) for rows in self._last.fit.rows]
        channels = replace(
            self._channels,
            cosines=self._channels.cosines[:, np.concatenate(indices)],
            averages=np.array([problem.trials.data[first::2].mean(axis=0) for problem in self._problems]),
        )
        # Both halves must speak of the same peak.
        sign = int(np.sign(sum(each.size for each in self.result.estimates.values())))
        request = replace(
            self._request, picks=np.array(self.result.channels), polarity=self._request.polarity or sign
        )
        with single_threaded_blas():
            last = LastStep(self._last.fit.of_some(indices))
            return summarised(last, Topography.of(last, channels), channels, request)
