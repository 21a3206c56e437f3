"""The numbers that a cell brings to the group tests. The main analysis and its validation share this code."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ride_core.core.session import Session
from ride_core.core.signals import Floats
from ride_core.core.trials import channel_key
from ride_core.decomposition.result import Decomposition
from ride_core.outputs.writing import Row
from ride_core.participant.condition_trials import ConditionTrials, waveforms_of
from ride_core.participant.latency_measures import LatencyMeasures, measure_latencies
from ride_core.settings.measures import Measure
from ride_core.settings.study import Settings

ChannelSet = tuple[str, ...]
Score = tuple[str, str]  # measure, waveform


def channel_set(channels: list[str] | ChannelSet) -> ChannelSet:
    return tuple(sorted({channel_key(name) for name in channels}))


def measured_channel_sets(settings: Settings) -> list[ChannelSet]:
    return sorted({channel_set(measure.channels) for measure in settings.measures.values()})


@dataclass
class MeasureValues:
    """Amplitudes are kept as whole time courses, so that a measure's window can change at no cost.

    `stack` gives each entry a leading axis of splits.
    """

    traces: dict[tuple[ChannelSet, str], Floats] = field(default_factory=dict)
    values: dict[Score, Any] = field(default_factory=dict)

    def evaluate(self, measures: dict[str, Measure], times_ms: Floats) -> dict[Score, Any]:
        amplitudes = {}
        for name, measure in measures.items():
            for (channels, waveform), trace in self.traces.items():
                if channels == channel_set(measure.channels):
                    amplitudes[name, waveform] = measure.of(trace, times_ms, name)
        return amplitudes | self.values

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


@dataclass
class SessionSummary:
    """A session without its single trials: small enough for a group step to hold them all."""

    session: Session
    conditions: dict[str, ConditionSummary]  # those that were decomposed
    counts: list[Row]
    exclusions: list[Row]
    warnings: list[Row]
    unused_values: set[tuple[str, str, str]] = field(default_factory=set)  # condition, column, value


def measure_waveforms(
    session: Session, waveforms: dict[str, Floats], channel_sets: list[ChannelSet]
) -> MeasureValues:
    scores = MeasureValues()
    for channels in channel_sets:
        indices = session.channel_indices(list(channels))
        if indices is not None:
            scores.traces |= {
                (channels, name): form[indices].mean(axis=0) for name, form in waveforms.items()
            }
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
    return scores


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
    return scores, checks
