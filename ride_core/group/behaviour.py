"""Reaction times and the share of correct responses, as values for the same tests."""

from ride_core.group.values import BEHAVIOUR, GroupValues
from ride_core.participant.measure_values import SessionSummary
from ride_core.settings.study import Settings

RT, ACCURACY = ("rt", BEHAVIOUR), ("accuracy", BEHAVIOUR)
_COLUMNS = {RT: "median_rt_ms", ACCURACY: "correct_percent"}


def behaviour_values(summaries: list[SessionSummary], settings: Settings) -> GroupValues:
    """Of the conditions that were decomposed, so that behaviour and ERPs are tested in the same people."""
    sample = GroupValues(settings.design.session_factor)
    for summary in summaries:
        for row in summary.counts:
            if row["analysed"]:
                values = {score: row[name] for score, name in _COLUMNS.items() if row.get(name) is not None}
                sample.add(summary.session, row["condition"], values)
    return sample
