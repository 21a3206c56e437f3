"""Guess the conditions: the ways in which a column divides the stimuli, the likeliest first."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median
from typing import Any

from ride_core.core.text import label
from ride_core.ingest.dataset.discovery import natural_order
from ride_core.onboarding.drafting.event_roles import (
    KIND_COLUMN,
    RT_COLUMN,
    TIME_COLUMN,
    selector_of,
    values_of,
    words,
)
from ride_core.onboarding.drafting.survey import Event, Survey

_MOST_CONDITIONS, _LEAST_SHARE = 8, 0.02
_BOOKKEEPING = re.compile(
    r"urevent|b?epoch|item|index|trial_?(n[ro]?|num(ber)?)?|block.*|run|stim_file|hed|enable|.*flags|channel"
    r"|.*(correct|accuracy)|acc|(resp|key|button).*",
    re.IGNORECASE,
)
_NEGATIONS = ("non", "no", "in", "un", "ir", "dis", "mis")


@dataclass
class Condition:
    name: str
    selector: dict[str, Any]
    events: list[Event]
    meaning: str = ""


@dataclass
class _Division:
    column: str
    groups: dict[str, list[Event]]  # by value, or by what several values share
    selectors: dict[str, Any] | None = None  # where they are not the groups' values


def guess_conditions(stimuli: list[Event], survey: Survey) -> list[list[Condition]]:
    """At least one set of conditions, and at most three. No name is used twice."""
    columns = [
        name
        for name in survey.values
        if name not in survey.unstable
        and not any(one.fullmatch(name) for one in (TIME_COLUMN, RT_COLUMN, _BOOKKEEPING))
    ]
    divisions = [division for column in columns for division in _divide(stimuli, column, survey)]
    divisions.sort(key=_promise, reverse=True)
    distinct: dict[frozenset[frozenset[Event]], _Division] = {}
    for division in divisions:
        distinct.setdefault(frozenset(map(frozenset, division.groups.values())), division)
    guesses = [_conditions(division, survey) for division in list(distinct.values())[:3]]
    guesses = guesses or [[_undivided(stimuli, survey)]]
    taken = set()
    for condition in (condition for guess in guesses for condition in guess):
        while condition.name.lower() in taken:
            condition.name += "b"
        taken.add(condition.name.lower())
    return guesses


def _divide(stimuli: list[Event], column: str, survey: Survey) -> Iterator[_Division]:
    """By the column's values, and by what they have in common where that loses no stimulus."""
    values = values_of(stimuli, column)
    stems = {
        value: found[1] for value in values if (found := re.fullmatch(r"(\D*[^\W\d_])[\W_]*\d.*", value))
    }
    patterns = {stem: {"matches": re.escape(stem) + r"[\W_]*\d.*"} for stem in stems.values()}
    ways: list[tuple[dict[str, str], dict[str, Any] | None]] = [
        ({value: value for value in values}, None),
        (_opposites({value: f"{value} {survey.meaning(column, value)}" for value in values}), None),
        (stems, patterns),
    ]
    covered = 0
    for group_of, selectors in ways:
        groups = defaultdict(list)
        for event in stimuli:
            if (value := event.cells.get(column)) in group_of:
                groups[group_of[value]].append(event)
        names = [
            name
            for name in sorted(groups, key=natural_order)
            if len(groups[name]) >= max(_LEAST_SHARE * len(stimuli), 3)
        ]
        kept = {name: groups[name] for name in names}
        count = sum(map(len, kept.values()))
        if 2 <= len(kept) <= _MOST_CONDITIONS and count >= covered and _is_a_design(kept, len(stimuli)):
            covered = count
            yield _Division(column, kept, selectors)


def _opposites(texts: dict[str, str]) -> dict[str, str]:
    """For each value, which of two words such as congruent and incongruent its text has."""
    own = {value: set(re.sub(r"\b(non?) ", r"\1", words(text)).split()) for value, text in texts.items()}
    known = set().union(*own.values())
    for word, negated in ((word, prefix + word) for word in sorted(known) for prefix in _NEGATIONS):
        if negated in known and len(word) > 1:
            return {
                value: negated if negated in has else word
                for value, has in own.items()
                if has & {word, negated}
            }
    return {}


def _is_a_design(groups: dict[str, list[Event]], n_stimuli: int) -> bool:
    """Most stimuli belong to a group, and most sessions have more than one."""
    met = defaultdict(set)
    for name, events in groups.items():
        for event in events:
            met[event.session].add(name)
    return sum(map(len, groups.values())) > 0.6 * n_stimuli and median(map(len, met.values())) > 1


def _is_a_word(value: str) -> bool:
    return re.search(r"[^\W\d]{2}", words(value)) is not None


def _promise(division: _Division) -> tuple[object, ...]:
    name = words(division.column)
    return (
        name in ("condition", "cond", "file condition"),
        all(map(_is_a_word, division.groups)),
        re.search(r"trial type|cond|valid|congru|^file ", name) is not None,
        KIND_COLUMN.fullmatch(division.column) is not None,
        -len(division.groups),
    )


def _conditions(division: _Division, survey: Survey) -> list[Condition]:
    column, conditions = division.column, []
    for name, events in division.groups.items():
        wanted = division.selectors[name] if division.selectors else values_of(events, column)
        selector = selector_of(events, survey, {column: wanted})
        conditions.append(Condition(_name(column, name), selector, events, survey.meaning(column, name)))
    return conditions


def _undivided(stimuli: list[Event], survey: Survey) -> Condition:
    selector = selector_of(stimuli, survey)
    ((column, values),) = selector.items()
    if isinstance(values, list) and len(values) == 1:
        return Condition(_name(column, values[0]), selector, stimuli, survey.meaning(column, values[0]))
    return Condition("all", selector, stimuli)


def _name(column: str, value: str) -> str:
    bare = label(value.removeprefix("Stimulus/"))
    if not bare and _is_a_word(value):
        return "condition"  # names go into file names, so they need Latin letters
    if bare.isdigit() or bare.lower() in ("", "true", "false", "null"):
        bare = ("code" if KIND_COLUMN.fullmatch(column) else label(column) or "level") + bare
    return bare[:30]
