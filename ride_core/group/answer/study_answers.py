"""A study's answers: which sides are compared, in whom, and the table that they make."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ride_core.core.polarity import polarity_sign
from ride_core.core.records.session import Session
from ride_core.core.results import Row
from ride_core.core.signals import Floats
from ride_core.decomposition.joint.group.anchor import Anchor
from ride_core.decomposition.joint.group.own_fit import own_fit
from ride_core.decomposition.joint.group.sides import Side, sides_of
from ride_core.decomposition.joint.group.stage import Explained
from ride_core.group.answer.answering import answer_of, between_effects, decided, explain
from ride_core.group.answer.comparison import LEAST_PEOPLE, Comparison, Person
from ride_core.group.answer.result import Answer
from ride_core.group.answer.sentences import QUESTIONS, Wording
from ride_core.outputs.warning_kinds import warning
from ride_core.participant.condition_trials import analysed_conditions, load_condition
from ride_core.participant.measure_values import channel_weights
from ride_core.settings.contrasts import Contrast
from ride_core.settings.measures import Measure
from ride_core.settings.study import Settings

# Names by which the field knows a wave's sign.
_WAVES = {-1: re.compile(r"n\d+[a-z]{0,2}|mmn|ern|frn|cnv", re.I), 1: re.compile(r"p\d+[a-z]?|lpc|lpp", re.I)}


@dataclass
class StudyAnswer:
    about: Row  # the columns of answers.tsv that name it
    answer: Answer
    # What its validation starts from. An answer that was made of two others has none.
    basis: tuple[Comparison, Explained] | None = None


def named_sign(name: str) -> int | None:
    return next((sign for sign, pattern in _WAVES.items() if pattern.fullmatch(name)), None)


def wave_sign(name: str, measure: Measure) -> int | None:
    """As the settings give it, or else as a name such as n400 says."""
    return polarity_sign(measure.polarity) or named_sign(name)


def between_groups_name(one: str, other: str, outcome: str) -> str:
    return f"{one} against {other} in {outcome}"


def measure_title(name: str) -> str:
    """As in "the N400" or "the measure late"."""
    if named_sign(name):
        return f"the {name[0].upper() + name[1:] if name[1].isdigit() else name.upper()}"
    return f"the measure {name}"


class MeasureAnswers:
    """Takes one session after another, and keeps of each only what lies at the measure."""

    def __init__(self, name: str, settings: Settings, groups: Mapping[str, str]) -> None:
        self._name, self._settings, self._groups = name, settings, groups
        self._measure = settings.measures[name]
        self._polarity = wave_sign(name, self._measure)
        self._anchor: Anchor | None = None
        # By contrast (None between groups), session, participant and condition.
        self._cells: defaultdict[tuple[str | None, str | None], dict[str, defaultdict[str, list[Side]]]]
        self._cells = defaultdict(dict)

    def add(self, session: Session, epochs: Floats) -> None:
        settings, weights = self._settings, channel_weights(session, self._measure.channel_set)
        names = analysed_conditions(session, settings.trials.conditions, settings)
        if weights is None or not names:
            return
        self._anchor = self._anchor or Anchor.of(session.times_ms, self._measure.window_ms)
        kept = {name: load_condition(session, epochs, name) for name in names}
        scope = session.session if settings.design.session_factor else None
        wanted: list[tuple[str | None, Iterable[str]]] = [*settings.contrasts.items()]
        wanted += [(None, [name]) for name in names if session.participant_id in self._groups]
        for contrast, conditions in wanted:
            if present := [name for name in conditions if name in kept]:
                data, rts_ms = (
                    [kept[name].trials.data for name in present],
                    [kept[name].rt_ms for name in present],
                )
                cells = self._cells[contrast, scope].setdefault(session.participant_id, defaultdict(list))
                for name, side in zip(present, sides_of(self._anchor, data, weights[0], rts_ms), strict=True):
                    cells[name].append(side)

    def answers(self) -> Iterator[StudyAnswer]:
        order = [*self._settings.contrasts, None]
        for contrast, scope in sorted(self._cells, key=lambda key: (order.index(key[0]), key[1] or "")):
            yield from self._of_contrast(contrast, scope) if contrast else self._of_groups(scope)

    def _of_contrast(self, contrast: str, scope: str | None) -> Iterator[StudyAnswer]:
        sides = self._settings.contrasts[contrast]
        halves = [
            {
                name: sign * weight
                for name, weight in zip(sides, sides.weights, strict=True)
                if sign * weight > 0
            }
            for sign in (1, -1)
        ]
        people = self._people(self._cells[contrast, scope], halves)
        first, second = (" and ".join(half) for half in halves)
        weight = sum(halves[0].values())

        def among(some: list[Person]) -> StudyAnswer | None:
            about = {"contrast": contrast, "measure": self._name, "session": scope}
            return self._answered(about, some, None, self._words((first, second), scope), weight)

        if whole := among(people):
            yield whole
        by_group = {
            group: among(self._members(people, group)) for group in sorted(set(self._groups.values()))
        }
        for (one, own), (other, others) in combinations(by_group.items(), 2):
            if own and others:
                words = self._words((one, other), scope, sides)
                about = self._about(one, other, contrast, scope)
                yield StudyAnswer(about, between_effects(own.answer, others.answer, words))

    def _of_groups(self, scope: str | None) -> Iterator[StudyAnswer]:
        for condition in self._settings.trials.conditions:
            people = self._people(self._cells[None, scope], [{condition: 1}])
            for one, other in combinations(sorted(set(self._groups.values())), 2):
                first, second = self._members(people, one), self._members(people, other)
                words, about = (
                    self._words((one, other), scope, condition),
                    self._about(one, other, condition, scope),
                )
                if min(len(first), len(second)) >= LEAST_PEOPLE and (
                    found := self._answered(about, first + second, len(first), words)
                ):
                    yield found

    def _people(
        self, cells: Mapping[str, Mapping[str, list[Side]]], halves: list[dict[str, float]]
    ) -> list[Person]:
        """Those who have every condition. A person's sessions count alike, as in the standard test."""
        assert self._anchor
        people = []
        for who, own in cells.items():
            if all(name in own for half in halves for name in half):
                parts = [
                    [(side, weight / len(own[name])) for name, weight in half.items() for side in own[name]]
                    for half in halves
                ]
                sides = [Side.pooled(*zip(*half, strict=True)) for half in parts]
                people.append(Person(who, *own_fit(self._anchor, sides)))
        return people

    def _members(self, people: list[Person], group: str) -> list[Person]:
        return [person for person in people if self._groups.get(str(person.name)) == group]

    def _answered(
        self, about: Row, people: list[Person], n_first: int | None, words: Wording, weight: float = 1
    ) -> StudyAnswer | None:
        assert self._anchor
        comparison = Comparison(self._anchor, people, n_first, self._polarity)
        if len(people) < LEAST_PEOPLE or comparison.is_flat:
            return None
        found = explain(comparison)
        return StudyAnswer(about, answer_of(comparison, found, words, "uV", weight), (comparison, found))

    def _about(self, one: str, other: str, outcome: str, scope: str | None) -> Row:
        about = {
            "contrast": between_groups_name(one, other, outcome),
            "measure": self._name,
            "session": scope,
        }
        return about | {"outcome": outcome, "group_1": one, "group_2": other}

    def _words(
        self, sides: tuple[str, str], scope: str | None, outcome: str | Contrast | None = None
    ) -> Wording:
        title, where = measure_title(self._name), [f"session {scope}"] * bool(scope)
        if isinstance(outcome, Contrast):
            title = f"the effect of {outcome.formula()} on {title}"
        elif outcome:
            where.insert(0, outcome)
        opening = f"In {', '.join(where)}, " * bool(where)
        alpha, of_effects = self._settings.statistics.alpha, isinstance(outcome, Contrast)
        return Wording(
            f"T{title[1:]}",
            sides,
            alpha=alpha,
            opening=opening,
            of_effects=of_effects,
            polarity=None if of_effects else self._polarity,
        )


def decide(answers: list[StudyAnswer], settings: Settings) -> list[Row]:
    """Give each answer its findings, with all the study's questions as one family. Returns answers.tsv."""
    import pingouin

    p_values = np.array([[found.p for found in one.answer._quantities.values()] for one in answers]).reshape(
        -1, 4
    )
    corrected = np.full(p_values.shape, np.nan)
    for family in (np.s_[:, :1], np.s_[:, 1:]) if answers else ():
        corrected[family] = pingouin.multicomp(p_values[family], method=settings.statistics.correction)[1]
    rows = []
    for one, own in zip(answers, corrected, strict=True):
        one.answer = decided(one.answer, dict(zip(QUESTIONS, own[1:], strict=True)))
        for row, p in zip(one.answer._rows(), own, strict=True):
            if row["question"] == "effect":
                row["finding"] = int(np.sign(row["estimate"])) * int(p < settings.statistics.alpha)
            elif row["note"]:
                row["note"] = f"Undecided: {row['note']}."
            else:
                row["note"] = next(
                    (text for text in one.answer._fragile if f" on {row['question']} " in text), None
                )
            rows.append(one.about | row | {"p_corrected": p, "sentence": one.answer.sentence})
    return rows


def answer_warnings(answers: list[StudyAnswer], validation: list[Row]) -> Iterator[Row]:
    def named(about: Row) -> str:
        return f"{about['contrast']}, {about['measure']}" + (
            f", session {about['session']}" if about["session"] else ""
        )

    for row in validation:
        if row["inflated"]:
            yield warning(
                "false_answers",
                f"{named(row)}: a difference in {row['question']} is found in {row['false_findings']} of "
                f"{row['copies']} copies of this study that have none.",
            )
    for one in answers:
        yield from (warning("fragile_answer", f"{named(one.about)}: {text}") for text in one.answer._fragile)
