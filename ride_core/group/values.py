"""Each participant's values, and who is in which test."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from ride_core.core.records.session import Session
from ride_core.core.results import Row
from ride_core.core.signals import Floats
from ride_core.measures.kinds import KINDS
from ride_core.participant.joint_values import JOINT_C, JOINT_QUANTITIES
from ride_core.participant.latency_measures import QUANTITIES
from ride_core.participant.measure_values import Score, SessionSummary
from ride_core.settings.contrasts import Contrast
from ride_core.settings.study import Settings

BEHAVIOUR = "behaviour"  # stands for the waveform in the rows of what was not measured on one
_BEHAVIOUR_UNITS = {"rt": "ms", "accuracy": "%"}
# What is compared or correlated, its values by participant, and why others have none.
Outcome = tuple[Row, dict[str, Any], dict[str, str]]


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


def kind_and_unit(measure: str, measures: Mapping[str, Any], waveform: str = "") -> tuple[str, str | None]:
    """A user may name a measure rt or size; the waveform then tells the two apart."""
    if waveform == BEHAVIOUR or (measure in _BEHAVIOUR_UNITS and measure not in measures):
        return BEHAVIOUR, _BEHAVIOUR_UNITS[measure]
    if waveform == JOINT_C or (measure in JOINT_QUANTITIES and measure not in measures):
        return measure, JOINT_QUANTITIES[measure].unit
    if measure in measures:
        kind = KINDS[measures[measure].kind]
        return kind.family, kind.unit
    quantity = QUANTITIES[measure.rpartition(":")[2]]
    return quantity.kind, quantity.unit


class GroupValues:
    """Values by cell. They are numbers, or arrays with one entry for each split."""

    def __init__(self, session_factor: bool) -> None:
        self.session_factor = session_factor
        self._cells: defaultdict[Any, defaultdict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
        self._reasons: dict[Any, str] = {}
        self.scores: dict[Score, None] = {}
        self.sessions: dict[str | None, None] = {}

    def add(
        self,
        session: Session,
        condition: str,
        values: Mapping[Score, Any],
        reasons: Mapping[Score, str] | None = None,
    ) -> None:
        scope = session.session if self.session_factor else None
        self.sessions[scope] = None
        for score, value in values.items():
            self.scores[score] = None
            self._cells[score, condition, scope][session.participant_id].append(value)
        for score, reason in (reasons or {}).items():
            self._reasons[score, condition, scope, session.participant_id] = reason

    def values(self, score: Score, condition: str, session: str | None) -> dict[str, Any]:
        """By participant, averaged over the sessions that have a value. Those with none are absent."""
        found = {}
        for participant, values in self._cells.get((score, condition, session), {}).items():
            present = np.isfinite(values)
            if present.any():
                with np.errstate(invalid="ignore"):
                    found[participant] = np.where(present, values, 0).sum(axis=0) / present.sum(axis=0)
        return found

    def missing(self, score: Score, conditions: Sequence[str], session: str | None) -> dict[str, str]:
        """Why participants who were measured in all these conditions lack a value in one."""
        measured: list[dict[str, list[Any]]] = [
            self._cells.get((score, condition, session), {}) for condition in conditions
        ]
        return {
            participant: self._reasons.get((score, condition, session, participant), "no value was found")
            for condition, cell in zip(conditions, measured, strict=True)
            for participant, values in cell.items()
            if all(participant in other for other in measured) and not np.isfinite(values).any()
        }

    def stacked(
        self, score: Score, conditions: Sequence[str], session: str | None
    ) -> tuple[list[str], Floats]:
        """The participants with a value in each condition, and those as (participants, conditions, ...)."""
        found = [self.values(score, condition, session) for condition in conditions]
        complete = [who for who in found[0] if all(who in values for values in found)]
        return complete, np.array([[values[who] for values in found] for who in complete])

    def differences(self, test: Test, sides: Contrast) -> dict[str, Any]:
        """The contrast's value in each participant who has all its conditions."""
        found = [self.values(test.score, side, test.session) for side in sides]
        return {
            participant: sides.combine(side[participant] for side in found)
            for participant in found[0]
            if all(participant in side for side in found)
        }

    def attempts(
        self, contrasts: Mapping[str, Contrast]
    ) -> Iterator[tuple[Test, dict[str, Any], dict[str, str]]]:
        """Each test for which two participants were measured: their differences, and who has none and why."""
        measures = list(dict.fromkeys(measure for measure, _ in self.scores))
        for contrast, sides in contrasts.items():
            for session in sorted(self.sessions, key=str):
                for score in sorted(self.scores, key=lambda score: measures.index(score[0])):
                    test = Test(contrast, *score, session)
                    differences, missing = self.differences(test, sides), self.missing(score, sides, session)
                    if len(differences) + len(missing) >= 2:
                        yield test, differences, missing

    def tests(self, contrasts: Mapping[str, Contrast]) -> Iterator[tuple[Test, dict[str, Any]]]:
        """Each test that is not withheld, with its participants' differences."""
        for test, differences, missing in self.attempts(contrasts):
            if enough(len(differences), len(missing)):
                yield test, differences

    def outcomes(self, settings: Settings, *, contrasts: bool = True) -> Iterator[Outcome]:
        """Each condition's values, then each contrast's differences."""
        for condition, session, score in product(
            settings.trials.conditions, sorted(self.sessions, key=str), self.scores
        ):
            about = {"outcome": condition, "measure": score[0], "waveform": score[1], "session": session}
            yield about, self.values(score, condition, session), self.missing(score, [condition], session)
        for test, differences, missing in self.attempts(settings.contrasts if contrasts else {}):
            outcome = settings.contrasts[test.contrast].formula("-", "+")
            yield {**test.row(), "outcome": outcome}, differences, missing


def varies(values: Floats) -> bool:
    # Differences that are equal but for rounding would give an enormous t.
    return bool(np.ptp(values) > 1e-10 * max(1.0, np.abs(values).max()))


def enough(n: int, n_missing: int, least: int = 2) -> bool:
    """A minority that happens to have a value does not stand for the sample."""
    return n >= max(least, n_missing)


def attendance(n: int, missing: Mapping[str, str], withheld: bool) -> Row:
    """The columns beside a test that count the participants without a value."""
    if not missing:
        return {"n_missing": 0}
    (reason, _), *others = Counter(missing.values()).most_common()
    why = "mostly: " * bool(others) + reason.rstrip(".")
    note = f"No value in {len(missing)} of {n + len(missing)} participants ({why})."
    return {"n_missing": len(missing), "note": f"Withheld. {note}" if withheld else note}


def observed_values(summaries: list[SessionSummary], settings: Settings) -> GroupValues:
    """Leaving out only the weak, or the variable, would bias a test. So they count, unless most are so."""
    sample = GroupValues(settings.design.session_factor)
    cells = [(summary.session, *item) for summary in summaries for item in summary.conditions.items()]
    known = Counter(
        score for *_, cell in cells for score, value in cell.scores.values.items() if np.isfinite(value)
    )
    for session, condition, cell in cells:
        values = cell.scores.evaluate(settings.measures, session.times_ms)
        values |= {
            score: value for score, value in cell.scores.doubtful.items() if 2 * known[score] > len(cells)
        }
        sample.add(session, condition, values, cell.scores.why_missing(values, settings.measures))
    return sample


def as_array(by_participant: Mapping[str, Any]) -> Floats:
    return np.array(list(by_participant.values()), dtype=np.float64)
