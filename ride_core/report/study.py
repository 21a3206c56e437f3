"""Everything that the group's page is made from."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

from ride_core.core.session import Session
from ride_core.core.signals import Floats
from ride_core.group.values import GroupValues, observed_values
from ride_core.outputs.writing import Row
from ride_core.participant.joint_values import JOINT_C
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
    covariates: dict[str, dict[str, float]] = field(default_factory=dict)  # by column and participant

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
        return (
            row["measure"] == "jitter"
            or row["waveform"] == JOINT_C
            or (row["measure"] in self.settings.measures and row["waveform"] in self.settings.ride.erp_names)
        )

    def rows(self, table: str, **wanted: Any) -> list[Row]:
        return [
            row
            for row in self.tables.get(table, [])
            if all(row.get(key) == value for key, value in wanted.items())
        ]
