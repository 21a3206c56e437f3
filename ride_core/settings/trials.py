"""Settings that turn events into trials."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, field_validator, model_validator

from ride_core.core.errors import listing
from ride_core.settings.base import (
    Name,
    Number,
    Section,
    SomeTexts,
    Texts,
    Window,
    distinct_labels,
    require_known,
    setting,
)
from ride_core.settings.selectors import Selector, column_tests, operands

LOG_FIELDS = ("participant", "session", "task", "run")


class Marker(Section):
    events: Selector | None = setting(None, "The rows of `events.tsv` that mark it. Give this or `column`.")
    column: str | None = setting(None, "The column of the trial's own row that holds its delay.")
    unit: Literal["s", "ms"] = setting("s", "The unit of `column`.")
    window_ms: Window | None = setting(
        None, "A trial whose delay lies outside is dropped. Ends are included."
    )
    correct: Selector | None = setting(
        None, "A trial is dropped unless this holds for the marking row, or with `column` for its own row."
    )
    conditions: SomeTexts | None = setting(
        None,
        "Only these conditions need it. The others keep all trials, and are decomposed without its cluster.",
    )
    correct_by_condition: dict[Name, Selector] = setting(
        {}, "A selector for each of some conditions, which takes the place of `correct` there."
    )
    until: Selector | None = setting(
        None,
        "The rows that end the search for it. By default the next trial does; with `window_ms`, the next "
        "trial that needs it.",
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.events is None) == (not self.column):
            raise ValueError("give either `events` (a selector) or `column`, and not both.")
        if self.until and self.column:
            raise ValueError("`until` ends a search among `events`. With `column` there is none; remove it.")
        for name in self.correct_by_condition:
            if not self.applies_to(name):
                raise ValueError(
                    f"correct_by_condition names '{name}', which by `conditions` or `withheld` needs no "
                    "response. Remove it from one."
                )
        return self

    def applies_to(self, condition: str) -> bool:
        return self.conditions is None or condition in self.conditions

    def selectors(self) -> dict[str, dict[str, Any]]:
        own = {key: selector for key in ("events", "correct", "until") if (selector := getattr(self, key))}
        return own | {f"correct_by_condition.{name}": one for name, one in self.correct_by_condition.items()}

    def require_conditions(self, known: dict[str, Any], where: str) -> None:
        for key in ("conditions", "correct_by_condition", "withheld"):
            require_known(list(getattr(self, key, None) or ()), known, f"{where}.{key}", "a condition")


class Response(Marker):
    withheld: Texts = setting(
        [], "Conditions in which nobody should respond. A response drops the trial, as `false_alarm`."
    )
    trim_sd: Number | None = setting(
        None,
        "Drop trials whose RT is more than this many SDs from the mean of its participant, session and "
        "condition.",
        ge=1,
    )

    @model_validator(mode="after")
    def _withheld_or_needed(self) -> Self:
        if both := [name for name in self.withheld if name in (self.conditions or ())]:
            raise ValueError(f"'{both[0]}' is under both `conditions` and `withheld`. Remove it from one.")
        return self

    def applies_to(self, condition: str) -> bool:
        return super().applies_to(condition) and condition not in self.withheld


class LogSettings(Section):
    events: Selector = setting(..., "The events that have a row in the log, in the same order.")
    match: tuple[str, str] | None = setting(
        None, "A column of the events and one of the log that hold the same codes, to align them by."
    )
    file: str | None = setting(
        None,
        "Where the log lies, from the data set's folder, as in `sourcedata/P{participant}_{run}*.csv`. By "
        "default it is the run's `_beh.tsv`.",
    )
    rows: Selector | None = setting(None, "The log's rows that are trials; by default all.")

    @property
    def event_columns(self) -> list[str]:
        return [column for column, _ in column_tests(self.events)] + list(self.match or ())[:1]

    @field_validator("file")
    @classmethod
    def _known_fields(cls, pattern: str | None) -> str | None:
        if pattern is not None and (not pattern.strip(" ./\\") or "\0" in pattern):
            raise ValueError("this names no file. Write a path, as in sourcedata/{participant}.csv.")
        for name in re.findall(r"\{([^{}]*)\}", pattern or ""):
            if name not in LOG_FIELDS:
                raise ValueError(f"{{{name}}} is not a field. Choose from: {listing(LOG_FIELDS)}.")
        return pattern


class TrialSettings(Section):
    conditions: Annotated[dict[Name, Selector], AfterValidator(distinct_labels)] = setting(
        ..., "A selector for each condition, by name.", min_length=1
    )
    response: Response | None = setting(
        None, "Where the reaction time is. Leave out for a task with no response."
    )
    onset_unit: Literal["s", "ms", "samples"] = setting(
        "s", "The unit of `onset` and `duration`. Samples count from 0, at the recording's own rate."
    )
    log: LogSettings | None = setting(None, "A behaviour log, whose columns are added to the events.")
    delay_ms: Number = setting(
        0.0,
        "How long after its trigger the stimulus appeared. Trials' onsets move by it; responses do not.",
        ge=-10_000,
        le=10_000,
    )

    @classmethod
    def _respelt(cls, given: dict[str, Any]) -> dict[str, Any]:
        if "conditions" in given and not given["conditions"]:
            raise ValueError(
                "no condition is chosen. Under `conditions`, write a line such as `go: {trial_type: go}`, or "
                "remove the # from one that `init` drafted."
            )
        return given

    @field_validator("delay_ms")
    @classmethod
    def _in_milliseconds(cls, delay_ms: float) -> float:
        if 0 < abs(delay_ms) < 0.25:
            raise ValueError(f"{delay_ms:g} looks like seconds. The delay is in ms.")
        return delay_ms

    def markers(self, further: dict[str, Marker]) -> dict[str, Marker]:
        """The response, as `r`, and the further markers."""
        return {**({"r": self.response} if self.response else {}), **further}

    def selectors(self, further: dict[str, Marker]) -> dict[str, dict[str, Any]]:
        """All that choose among the events once the log is joined, by their place in the settings."""
        found = {f"trials.conditions.{name}": selector for name, selector in self.conditions.items()}
        for name, marker in self.markers(further).items():
            where = "trials.response" if name == "r" else f"ride.markers.{name}"
            found |= {f"{where}.{key}": selector for key, selector in marker.selectors().items()}
        return found

    def participant_columns(self, further: dict[str, Marker]) -> list[str]:
        """The columns of participants.tsv that selectors read."""
        of_log = [self.log.events, self.log.rows or {}] if self.log else []
        tests = [
            test for one in (*self.selectors(further).values(), *of_log) for _, test in column_tests(one)
        ]
        return sorted({str(column) for test in tests for column in operands(test, "participant")})
