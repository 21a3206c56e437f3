"""Everything that the group's page is made from."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ride_core.core.session import Session
from ride_core.core.signals import Floats
from ride_core.group.values import GroupValues, observed_values
from ride_core.outputs.writing import Row
from ride_core.participant.measure_values import SessionSummary
from ride_core.settings.study import Settings


@dataclass
class StudyResults:
    settings: Settings
    summaries: list[SessionSummary]
    groups: dict[str, str]
    subset: str | None
    tables: dict[str, list[Row]]  # by the names of outputs.columns.TABLES; absent where not computed
    ground: Session  # the time axis and channels of the grand averages
    grand_averages: dict[tuple[str, str | None], dict[str, Floats]]  # by condition and session
    median_rt_ms: dict[tuple[str, str | None], float]
    differences: dict[tuple[str, str | None, str], Floats]  # by contrast, session and waveform
    clusters: dict[tuple[str, str | None, str], Any]

    @cached_property
    def values(self) -> GroupValues:
        return observed_values(self.summaries, self.settings)

    @cached_property
    def participants(self) -> list[str]:
        return list(dict.fromkeys(summary.session.participant_id for summary in self.summaries))

    @cached_property
    def comparisons(self) -> list[tuple[str, str, str | None]]:
        """Each contrast, measure and session."""
        sessions = sorted(self.values.sessions, key=str)
        return list(product(self.settings.contrasts, self.settings.measures, sessions))

    def is_headline(self, row: Row) -> bool:
        """Whether a test is shown unfolded."""
        return row["measure"] == "jitter" or (
            row["measure"] in self.settings.measures and row["waveform"] in self.settings.ride.erp_names
        )

    def rows(self, table: str, **wanted: Any) -> list[Row]:
        return [
            row
            for row in self.tables.get(table, [])
            if all(row.get(key) == value for key, value in wanted.items())
        ]

    def paired(
        self, measure: str, waveform: str, sides: tuple[str, ...], session: str | None
    ) -> tuple[list[str], tuple[Floats, ...]]:
        """The participants with a value in each of the conditions, and those values."""
        found = [self.values.values((measure, waveform), side, session) for side in sides]
        complete = [name for name in found[0] if all(name in side for side in found)]
        return complete, tuple(np.array([side[name] for name in complete]) for side in found)

    def mean_trace(
        self, measure: str, waveform: str, condition: str, session: str | None, participants: list[str]
    ) -> Floats:
        """The time course at a measure's channels, over just the participants in its test."""
        key = self.settings.measures[measure].channel_set, waveform
        traces = GroupValues(self.settings.design.session_factor)
        for summary in self.summaries:
            if condition in summary.conditions and key in summary.conditions[condition].scores.traces:
                traces.add(
                    summary.session,
                    condition,
                    {(measure, waveform): summary.conditions[condition].scores.traces[key]},
                )
        found = traces.values((measure, waveform), condition, session)
        return np.asarray(np.mean([found[name] for name in participants], axis=0))
