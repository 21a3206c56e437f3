"""Each participant's time course at a measure's channels."""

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
