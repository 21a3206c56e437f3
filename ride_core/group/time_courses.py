"""Each participant's time course at a measure's channels, and its spread across them."""

import numpy as np
from scipy.special import stdtrit

from ride_core.core.signals import Floats
from ride_core.group.values import GroupValues
from ride_core.participant.measure_values import SessionSummary
from ride_core.settings.study import Settings


def time_courses(summaries: list[SessionSummary], settings: Settings, measure: str) -> GroupValues:
    """Its values are arrays (samples,). The sessions must share a time axis."""
    sample, measured = GroupValues(settings.design.session_factor), settings.measures[measure].channel_set
    for summary in summaries:
        for condition, cell in summary.conditions.items():
            traces = cell.scores.traces.items()
            own = {
                (measure, waveform): trace for (channels, waveform), trace in traces if channels == measured
            }
            sample.add(summary.session, condition, own)
    return sample


def half_width(values: Floats) -> Floats:
    """Of the 95% interval of the mean over the first axis; NaN for one participant."""
    n = len(values)
    if n < 2:
        return np.full(values.shape[1:], np.nan)
    return np.asarray(stdtrit(n - 1, 0.975) * values.std(axis=0, ddof=1) / np.sqrt(n))


def within_half_width(values: Floats) -> Floats:
    """The same for (participants, conditions, ...) less each participant's mean (Cousineau, Morey)."""
    conditions = values.shape[1]
    return np.asarray(
        half_width(values - values.mean(axis=1, keepdims=True)) * np.sqrt(conditions / (conditions - 1))
    )
