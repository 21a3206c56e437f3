"""Settings that turn events into trials."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, WithJsonSchema, model_validator

from ride_core.settings.base import (
    Name,
    Section,
    SomeTexts,
    Window,
    distinct_labels,
    setting,
)


def _checked_selector(selector: dict[str, Any]) -> dict[str, Any]:
    if not selector:
        raise ValueError("a selector needs at least one column, as in {trial_type: target}.")
    for column, wanted in selector.items():
        if isinstance(wanted, dict):
            if list(wanted) != ["matches"]:
                raise ValueError(f"'{column}' takes a value, a list of values, or {{matches: REGEX}}.")
            try:
                re.compile(str(wanted["matches"]))
            except re.error as error:
                raise ValueError(
                    f"the pattern for '{column}' is not a regular expression: {error}."
                ) from None
            continue
        values = wanted if isinstance(wanted, list) else [wanted]
        if not values or not all(isinstance(value, str | int | float) for value in values):
            raise ValueError(f"'{column}' takes a value, a list of values, or {{matches: REGEX}}.")
    return selector


Selector = Annotated[
    dict[str, Any], AfterValidator(_checked_selector), WithJsonSchema({"type": "object", "title": "selector"})
]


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

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.events is None) == (self.column is None):
            raise ValueError("give either `events` (a selector) or `column`, and not both.")
        return self

    def applies_to(self, condition: str) -> bool:
        return self.conditions is None or condition in self.conditions


class TrialSettings(Section):
    conditions: Annotated[dict[Name, Selector], AfterValidator(distinct_labels)] = setting(
        ..., "A selector for each condition, by name.", min_length=1
    )
    response: Marker | None = setting(
        None, "Where the reaction time is. Leave out for a task with no response."
    )
    onset_unit: Literal["s", "ms", "samples"] = setting(
        "s", "The unit of `onset` and `duration`. Samples count from 0, at the recording's own rate."
    )

    @classmethod
    def _respelt(cls, given: dict[str, Any]) -> dict[str, Any]:
        if "conditions" in given and not given["conditions"]:
            raise ValueError(
                "no condition is chosen. Under `conditions`, write a line such as `go: {trial_type: go}`, or "
                "remove the # from one that `init` drafted."
            )
        return given
