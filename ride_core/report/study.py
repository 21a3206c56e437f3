"""Everything that the group's page is made from."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

from ride_core.core.records.session import Session
from ride_core.core.results import Row
from ride_core.core.signals import Floats
from ride_core.group.answer.study_answers import StudyAnswer
from ride_core.group.answer.verdict import COMPARISON
from ride_core.group.values import GroupValues, observed_values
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
    answers: list[StudyAnswer]
    # The first report has none of the rest.
    ground: Session = field(default_factory=lambda: Session("", None, []))  # the grand averages' axes
    # By condition and session.
    grand_averages: dict[tuple[str, str | None], dict[str, Floats]] = field(default_factory=dict)
    median_rt_ms: dict[tuple[str, str | None], float] = field(default_factory=dict)
    # By contrast, session and waveform.
    differences: dict[tuple[str, str | None, str], Floats] = field(default_factory=dict)
    clusters: dict[tuple[str, str | None, str], Any] = field(default_factory=dict)
    covariates: dict[str, dict[str, float]] = field(default_factory=dict)  # by column and participant
    paper_figures: dict[str, tuple[Row, str]] = field(default_factory=dict)  # subject and SVG, by path

    @property
    def method_name(self) -> str:
        return (
            "RIDE"
            if self.settings.ride.method == "ride"
            else f"{self.settings.ride.method.capitalize()} method"
        )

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

    def standard_tests(self) -> list[Row]:
        """Of each contrast and each comparison of groups, in each of the user's measures."""
        rows = [*self.rows("stats", waveform="standard"), *self.rows("groups", waveform="standard")]
        return [row for row in rows if row["measure"] in self.settings.measures]

    def same_test(self, test: Row, **changes: str) -> Row:
        """The same comparison in another measure or waveform; empty if there is none."""
        wanted = {key: test.get(key) for key in (*COMPARISON, "measure", "waveform")} | changes
        return next(iter(self.rows("groups" if test.get("group_1") else "stats", **wanted)), {})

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
