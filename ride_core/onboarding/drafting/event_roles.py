"""Guess which events are stimuli and which are responses, from their names, meanings and timing."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from ride_core.core.text import to_number
from ride_core.ingest.dataset.discovery import natural_order
from ride_core.ingest.dataset.tables import first_listed
from ride_core.ingest.trials.responses import likely_unit
from ride_core.onboarding.drafting.survey import Event, Survey

TIME_COLUMN = re.compile(r"onset|duration|sample|latency", re.IGNORECASE)
RT_COLUMN = re.compile(
    r"(.*[ _.])?(resp(onse)?[ _]?time|reaction[ _]?time|rt)([ _.].*)?|response", re.IGNORECASE
)
KIND_COLUMN = re.compile(
    r"trial[ _]?type|value|type|event(_?(type|name|code))?|code|marker|trigger", re.IGNORECASE
)
_ACCURACY_COLUMN = re.compile(r"(.*[ _.])?(is_?)?(correct|corr|acc|accuracy)", re.IGNORECASE)
_RESPONSE = re.compile(r"\b(resp|responses?|(key|button)?press\w*|button|rt|touched)\b|^r \d+$")
_ABOUT_A_RESPONSE = re.compile(r"\b(no|miss\w*|with|without|followed|prompt|window|screen)\b")
_OUTCOME = re.compile(r"(in)?correct|wrong|error")
_OTHER = re.compile(
    r"\b(boundary|segment|time "
    r"0|comment|start|end|status|fix|fixation|cue|bad|edge|feedback|fb|ignore|empty|break|"
    r"pause|off|offset|sync|no resp\w*|timeout)\b"
)
_PLAUSIBLE_RT_S, _LEAST_RT_SPREAD_S = (0.15, 1.5), 0.025


@dataclass
class Roles:
    stimuli: list[Event]
    response: dict[str, Any] = field(default_factory=dict)  # as the setting `trials.response`
    by_timing: bool = False
    rts_ms: dict[Event, float] = field(default_factory=dict)
    wrong: set[Event] = field(default_factory=set)


def words(text: str) -> str:
    """In small letters and apart, without the word that BrainVision puts before every stimulus code."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text.removeprefix("Stimulus/"))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", text.lower()))


def values_of(events: list[Event], column: str) -> list[str]:
    return sorted({event.cells[column] for event in events if column in event.cells}, key=natural_order)


def kind_columns(survey: Survey) -> list[str]:
    """The columns that say what an event is."""
    names = [
        name for name in survey.values if name not in survey.unstable and not TIME_COLUMN.fullmatch(name)
    ]
    kinds = [name for name in names if KIND_COLUMN.fullmatch(name) and values_of(survey.events, name)]
    return kinds or [name for name in names if not RT_COLUMN.fullmatch(name)]


def selector_of(chosen: list[Event], survey: Survey, given: dict[str, Any] | None = None) -> dict[str, Any]:
    """A short selector for these events. `given` holds one column's values, and is narrowed if need be."""
    members = set(chosen)
    others = [event for event in survey.events if event not in members]
    for column in given or {}:
        taken = set(values_of(chosen, column))
        others = [event for event in others if event.cells.get(column) in taken]
    if given and not others:
        return given

    def cost(column: str) -> tuple[int, int]:
        own = set(values_of(chosen, column))
        missed = sum(column not in event.cells for event in chosen)
        return missed + sum(event.cells.get(column) in own for event in others), len(own)

    columns = [column for column in kind_columns(survey) if column not in (given or {})]
    if not columns or not (others or any(map(KIND_COLUMN.fullmatch, columns))):
        return given or {"onset": {"matches": ".+"}}
    column = min(columns, key=cost)
    own = values_of(chosen, column)
    rest = [value for value in values_of(survey.events, column) if value not in set(own)]
    return {**(given or {}), column: {"not": [*rest, "n/a"]} if len(own) > max(30, len(rest)) else own}


def guess_roles(survey: Survey) -> Roles:
    kinds = kind_columns(survey)

    @cache
    def role_of(column: str, value: str) -> str:
        # A sidecar's sentence names the event first, and goes on to its circumstances.
        opening = " ".join(words(re.split(r"[(;,]", survey.meaning(column, value))[0]).split()[:4])
        # Some cells pack a whole trial's settings after the event's name.
        return _role(words(value.partition(";")[0])) or _role(opening)

    by_role = defaultdict(list)
    for event in survey.events:
        said = {role_of(column, event.cells[column]) for column in kinds if column in event.cells}
        if event.has_epoch:
            role = "stimulus"
        elif not said or "other" in said:
            role = "other"
        elif "response" in said or ("outcome" in said and "stimulus" not in said):
            role = "response"
        else:
            role = "stimulus"
        by_role[role].append(event)
    roles = Roles(by_role["stimulus"] or by_role["other"] or survey.events)
    if not _take_rt_column(roles, survey):
        presses = by_role["response"] or _presses_by_timing(roles.stimuli, kinds)
        if len(presses) < len(survey.events):
            _take_presses(roles, survey, presses)
            roles.by_timing = bool(roles.response and not by_role["response"])
    roles.stimuli = [event for event in roles.stimuli if event.has_epoch is not False]
    return roles


def _role(text: str) -> str:
    if _OTHER.search(text) and not re.search(r"\btarget\b", text):
        return "other"
    if _RESPONSE.search(text) and not _ABOUT_A_RESPONSE.search(text):
        return "response"
    return "outcome" if _OUTCOME.fullmatch(text) else "stimulus" if text.startswith("stim") else ""


def _take_rt_column(roles: Roles, survey: Survey) -> bool:
    for column in sorted(
        filter(RT_COLUMN.fullmatch, survey.values), key=lambda name: name.lower() == "response"
    ):
        numbers = {event: to_number(first_listed(event.cells.get(column, ""))) for event in roles.stimuli}
        delays = {event: number for event, number in numbers.items() if number and number > 0}
        # A column called response more often holds the keys' codes.
        is_codes = column.lower() == "response" and all(number.is_integer() for number in delays.values())
        if len(set(delays.values())) > (12 if is_codes else 2):
            unit = likely_unit(list(delays.values()))
            roles.response = {"column": column, "unit": unit}
            roles.rts_ms = {event: delay * (1000 if unit == "s" else 1) for event, delay in delays.items()}
            _take_accuracy(roles, survey, {event: event for event in delays}, [])
            return True
    return False


def _take_presses(roles: Roles, survey: Survey, presses: list[Event]) -> None:
    pressed = set(presses)
    stimuli = set(roles.stimuli) - pressed
    relevant = [event for event in survey.events if event in stimuli or event in pressed]
    answers = {
        first: second
        for first, second in pairwise(relevant)
        if first in stimuli
        and second in pressed
        and first.recording == second.recording
        and second.onset_s > first.onset_s
    }
    if answers:
        roles.stimuli = [event for event in roles.stimuli if event in stimuli]
        roles.response = {"events": selector_of(presses, survey)}
        roles.rts_ms = {first: (press.onset_s - first.onset_s) * 1000 for first, press in answers.items()}
        _take_accuracy(roles, survey, answers, kind_columns(survey))


def _take_accuracy(roles: Roles, survey: Survey, answers: dict[Event, Event], kinds: list[str]) -> None:
    """`answers` gives each stimulus the row on which `correct` would be tested."""
    for column in (*filter(_ACCURACY_COLUMN.fullmatch, survey.values), *kinds):
        values = values_of(list(answers.values()), column)
        right = [
            value
            for value in values
            if re.search(r"(?<!not )\bcorrect\b", words(f"{value} {survey.meaning(column, value)}"))
            or (column not in kinds and value.lower() in ("1", "true", "yes") and len(values) <= 3)
        ]
        wrong = {event for event, row in answers.items() if row.cells.get(column) not in right}
        if 0 < len(wrong) < len(answers) / 2:
            roles.response["correct"], roles.wrong = {column: right}, wrong
            return


def _presses_by_timing(events: list[Event], kinds: list[str]) -> list[Event]:
    """Events of the codes that come soon after the event before them, with a delay that varies."""
    if not kinds:
        return []
    column = max(kinds, key=lambda name: len(values_of(events, name)))
    spans = defaultdict(list)
    for before, event, after in zip(events, events[1:], events[2:], strict=False):
        if before.recording == after.recording and not event.has_epoch:
            spans[event.cells.get(column)].append(
                (event.onset_s - before.onset_s, after.onset_s - event.onset_s)
            )
    frequent, rare = set(), set()
    for value, pairs in spans.items():
        (low, delay_s, high), pause_s = (
            np.quantile(np.array(pairs)[:, 0], [0.25, 0.5, 0.75]),
            np.median(pairs, 0)[1],
        )
        if _PLAUSIBLE_RT_S[0] <= delay_s <= min(_PLAUSIBLE_RT_S[1], 0.8 * pause_s):
            if len(pairs) < 8:
                rare.add(value)
            elif high - low >= _LEAST_RT_SPREAD_S:
                frequent.add(value)
    return [event for event in events if frequent and event.cells.get(column) in frequent | rare]
