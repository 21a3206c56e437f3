"""The standard effect in each measure's window, split by its causes."""

from ride_core.core.results import Row
from ride_core.core.signals import window_slice
from ride_core.group.tests.paired import paired_test
from ride_core.group.values import GroupValues, as_array, enough
from ride_core.participant.measure_values import SessionSummary
from ride_core.settings.study import Settings

WHOLE = "whole"


def part_values(summaries: list[SessionSummary], settings: Settings) -> GroupValues:
    """Mean amplitudes by (measure, part), with the contrast in the place of a condition."""
    values = GroupValues(settings.design.session_factor)
    for summary in summaries:
        for contrast, parts in summary.effect_parts.items():
            for name, measure in settings.measures.items():
                window = window_slice(summary.session.times_ms, measure.window_ms)
                means = {
                    (name, part): trace[window].mean()
                    for (channels, part), trace in parts.traces.items()
                    if channels == measure.channel_set
                }
                if means:
                    values.add(summary.session, contrast, {(name, WHOLE): sum(means.values()), **means})
    return values


def part_rows(summaries: list[SessionSummary], stats: list[Row], settings: Settings) -> list[Row]:
    """Only of the participants with all three quantities, and only if they are enough to stand for all."""
    values, rows = part_values(summaries, settings), []
    for test in stats:
        if test["waveform"] != "standard":
            continue
        about = {key: test[key] for key in ("contrast", "measure", "session")}
        for measure, part in values.scores:
            found = values.values((measure, part), test["contrast"], test["session"])
            missing = test["n"] + test["n_missing"] - len(found)
            if measure == test["measure"] and enough(len(found), missing):
                rows.append(
                    about | paired_test(as_array(found)) | {"part": part, "unit": "uV", "n_missing": missing}
                )
    return rows
