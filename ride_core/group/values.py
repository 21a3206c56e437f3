"""Each participant's values, and who is in which test."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ride_core.core.session import Session
from ride_core.core.signals import Floats
from ride_core.measures.kinds import KINDS
from ride_core.outputs.writing import Row
from ride_core.participant.latency_measures import QUANTITIES
from ride_core.participant.measure_values import Score, SessionSummary
from ride_core.settings.study import Settings


@dataclass(frozen=True)
class Test:
    """A paired test. `session` is set only where sessions are a factor."""

    __test__ = False

    contrast: str
    measure: str
    waveform: str
    session: str | None = None

    @property
    def score(self) -> Score:
        return self.measure, self.waveform

    def row(self) -> Row:
        return {
            "contrast": self.contrast,
            "measure": self.measure,
            "waveform": self.waveform,
            "session": self.session,
        }


def kind_and_unit(measure: str, measures: Mapping[str, Any]) -> tuple[str, str | None]:
    if measure in measures:
        kind = KINDS[measures[measure].kind]
        return kind.family, kind.unit
    if measure == "jitter":
        return "jitter", "ms"
    quantity = QUANTITIES[measure.rpartition(":")[2]]
    return quantity.kind, quantity.unit


class GroupValues:
    """Values by cell. They are numbers, or arrays with one entry for each split."""

    def __init__(self, session_factor: bool) -> None:
        self.session_factor = session_factor
        self._cells: defaultdict[Any, defaultdict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
        self.scores: dict[Score, None] = {}
        self.sessions: dict[str | None, None] = {}

    def add(self, session: Session, condition: str, values: Mapping[Score, Any]) -> None:
        scope = session.session if self.session_factor else None
        self.sessions[scope] = None
        for score, value in values.items():
            self.scores[score] = None
            self._cells[score, condition, scope][session.participant_id].append(value)

    def values(self, score: Score, condition: str, session: str | None) -> dict[str, Any]:
        """By participant, averaged over the sessions that have a value. Those with none are absent."""
        found = {}
        for participant, values in self._cells.get((score, condition, session), {}).items():
            present = np.isfinite(values)
            if present.any():
                with np.errstate(invalid="ignore"):
                    found[participant] = np.where(present, values, 0).sum(axis=0) / present.sum(axis=0)
        return found

    def differences(self, test: Test, sides: tuple[str, str]) -> dict[str, Any]:
        first, second = (self.values(test.score, side, test.session) for side in sides)
        return {
            participant: first[participant] - second[participant]
            for participant in first
            if participant in second
        }

    def tests(self, contrasts: Mapping[str, tuple[str, str]]) -> Iterator[tuple[Test, dict[str, Any]]]:
        """Each test that at least two participants are in, with their differences."""
        measures = list(dict.fromkeys(measure for measure, _ in self.scores))
        for contrast, sides in contrasts.items():
            for session in sorted(self.sessions, key=str):
                for score in sorted(self.scores, key=lambda score: measures.index(score[0])):
                    test = Test(contrast, *score, session)
                    differences = self.differences(test, sides)
                    if len(differences) >= 2:
                        yield test, differences


def observed_values(summaries: list[SessionSummary], settings: Settings) -> GroupValues:
    sample = GroupValues(settings.design.session_factor)
    for summary in summaries:
        for condition, cell in summary.conditions.items():
            sample.add(
                summary.session, condition, cell.scores.evaluate(settings.measures, summary.session.times_ms)
            )
    return sample


def as_array(by_participant: Mapping[str, Any]) -> Floats:
    return np.array(list(by_participant.values()), dtype=np.float64)
