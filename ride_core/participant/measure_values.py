"""The numbers that a cell brings to the group tests. The main analysis and its validation share this code."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ride_core.core.records.session import Session
from ride_core.core.results import Row
from ride_core.core.signals import Floats
from ride_core.decomposition.result import Decomposition
from ride_core.participant.condition_trials import ConditionTrials, waveforms_of
from ride_core.participant.latency_measures import LatencyMeasures, measure_latencies
from ride_core.settings.measures import ChannelSet, Measure
from ride_core.settings.study import Settings

Score = tuple[str, str]  # measure, waveform
JOINT_RECONSTRUCTED = "joint_reconstructed"


def channel_weights(session: Session, channels: ChannelSet) -> Floats | None:
    """The spatial filter (1, channels) of a measure; None if the session lacks one of its channels."""
    weights = np.zeros((1, len(session.ch_names)))
    for names, sign in zip(channels, (1, -1), strict=True):
        if (indices := session.channel_indices(list(names))) is None:
            return None
        weights[0, indices] = sign / max(len(indices), 1)
    return weights


def measured_channel_sets(settings: Settings) -> list[ChannelSet]:
    return sorted({measure.channel_set for measure in settings.measures.values()})


@dataclass
class MeasureValues:
    """Amplitudes are kept as whole time courses, so that a measure's window can change at no cost.

    A value that does not exist, or that the data do not determine, is NaN, with an entry in `reasons`.
    `stack` gives each trace and value a leading axis of splits.
    """

    traces: dict[tuple[ChannelSet, str], Floats] = field(default_factory=dict)
    values: dict[Score, Any] = field(default_factory=dict)
    reasons: dict[Score, str] = field(default_factory=dict)
    doubtful: dict[Score, float] = field(default_factory=dict)  # values withheld for being what they are
    waveform_reasons: dict[str, str] = field(default_factory=dict)  # for traces that are NaN throughout

    def update(self, other: "MeasureValues") -> None:
        for name, entries in vars(other).items():
            getattr(self, name).update(entries)

    def evaluate(self, measures: dict[str, Measure], times_ms: Floats) -> dict[Score, Any]:
        amplitudes = {}
        for name, measure in measures.items():
            for (channels, waveform), trace in self.traces.items():
                # The joint fit moves every condition's C to one latency, which leaves none to measure.
                if channels == measure.channel_set and (measure.unit, waveform) != (
                    "ms",
                    JOINT_RECONSTRUCTED,
                ):
                    amplitudes[name, waveform] = measure.of(trace, times_ms, name)
        return amplitudes | self.values

    def why_missing(self, values: dict[Score, Any], measures: dict[str, Measure]) -> dict[Score, str]:
        """The reason for each NaN in what `evaluate` gave."""
        return {score: self._reason(score, measures) for score, value in values.items() if np.isnan(value)}

    def _reason(self, score: Score, measures: dict[str, Measure]) -> str:
        name, waveform = score
        if score in self.reasons or name not in measures:
            return self.reasons.get(score, "no value was found")
        if np.isnan(self.traces[measures[name].channel_set, waveform]).all():
            return self.waveform_reasons.get(waveform, "no trial could be averaged")
        return measures[name].why_missing

    @staticmethod
    def stack(splits: list["MeasureValues"]) -> "MeasureValues":
        return MeasureValues(
            {key: np.array([split.traces[key] for split in splits]) for key in splits[0].traces},
            {key: np.array([split.values[key] for split in splits]) for key in splits[0].values},
        )


@dataclass
class ConditionSummary:
    n_trials: int
    scores: MeasureValues
    checks: LatencyMeasures
    rt_ms: Floats | None
    noise_uv: float
    halves: tuple[MeasureValues, ...] = ()  # of the odd and the even trials
    errors: dict[str, float] = field(default_factory=dict)  # by measure; added once its window is known
    joint: Row = field(default_factory=dict)  # its row of joint.tsv


@dataclass
class SessionSummary:
    """A session without its single trials: small enough for a group step to hold them all."""

    session: Session
    conditions: dict[str, ConditionSummary]  # those that were decomposed
    counts: list[Row]
    exclusions: list[Row]
    warnings: list[Row]
    unused_values: set[tuple[str, str, str]] = field(default_factory=set)  # condition, column, value
    effect_parts: dict[str, MeasureValues] = field(default_factory=dict)  # by contrast; traces by part


def measure_waveforms(
    session: Session, waveforms: dict[str, Floats], channel_sets: list[ChannelSet]
) -> MeasureValues:
    scores = MeasureValues()
    for channels in channel_sets:
        if (weights := channel_weights(session, channels)) is not None:
            scores.traces |= {(channels, name): weights[0] @ form for name, form in waveforms.items()}
    return scores


def measure_decompositions(
    session: Session, results: dict[str, Decomposition], channel_sets: list[ChannelSet]
) -> MeasureValues:
    """`results` is keyed by the prefix of each method's waveforms."""
    waveforms = {
        name: form
        for prefix, result in results.items()
        for name, form in waveforms_of(result, prefix).items()
    }
    scores = measure_waveforms(session, waveforms, channel_sets)
    for prefix, result in results.items():
        scores.values |= {("jitter", prefix + name): result.jitter_ms[name] for name in result.no_peak}
        _withhold_undetermined(scores, prefix, result)
    return scores


def _withhold_undetermined(scores: MeasureValues, prefix: str, result: Decomposition) -> None:
    for name, determined in result.jitter_determined.items():
        if not determined:
            scores.values["jitter", prefix + name] = np.nan
            scores.reasons["jitter", prefix + name] = "the data do not determine it"
    for name, determined in result.size_determined.items():
        if not determined:
            scores.waveform_reasons[prefix + name] = "the data do not show this component"
            scores.traces |= {
                key: one * np.nan for key, one in scores.traces.items() if key[1] == prefix + name
            }


def measure_condition(
    session: Session,
    cell: ConditionTrials,
    results: dict[str, Decomposition],
    channel_sets: list[ChannelSet],
    settings: Settings,
) -> tuple[MeasureValues, LatencyMeasures]:
    scores = measure_decompositions(session, results, channel_sets)
    checks = measure_latencies(session, cell, results[""], settings)
    scores.traces |= measure_waveforms(session, checks.averages, channel_sets).traces
    scores.values |= checks.values()
    scores.reasons |= {
        (measure, waveform): found.reason
        for measure, waveform in scores.values
        if (found := checks.timings.get((measure.rpartition(":")[0], waveform))) and found.reason
    }
    return scores, checks
