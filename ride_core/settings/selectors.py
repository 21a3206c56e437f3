"""The form of a selector, which says what rows of a table a setting means."""

import math
import re
import warnings
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import AfterValidator, WithJsonSchema

from ride_core.core.errors import did_you_mean, listing
from ride_core.core.text import THOUSANDS_OR_DECIMALS, to_number

_OPERATORS = ("min", "max", "not", "matches", "participant")
_NEIGHBOUR_KEYS = ("among", "is", "within_ms")
_DEEPEST = 20
_MOST_REPEATS = 10_000


def is_neighbour_rule(key: str, wanted: Any) -> bool:
    """A column may be called `previous` too, but its value has none of these keys."""
    return (
        key in ("previous", "next") and isinstance(wanted, dict) and any(k in wanted for k in _NEIGHBOUR_KEYS)
    )


def column_tests(selector: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each column with what is asked of it, also within `previous` and `next`."""
    for key, wanted in selector.items():
        if is_neighbour_rule(key, wanted):
            for part in ("among", "is"):
                yield from column_tests(wanted.get(part, {}))
        else:
            yield key, wanted


def operands(wanted: Any, operator: str | None) -> list[Any]:
    """What a test gives to an operator, also within `not`. For None, its plain values."""
    if not isinstance(wanted, dict):
        return [] if operator else wanted if isinstance(wanted, list) else [wanted]
    own = [wanted[operator]] if operator in wanted else []
    return own + (operands(wanted["not"], operator) if "not" in wanted else [])


def _checked_selector(selector: Any, depth: int = 0) -> dict[str, Any]:
    if not isinstance(selector, dict) or not selector:
        raise ValueError("a selector needs at least one column, as in {trial_type: target}.")
    return {
        str(key): (_checked_neighbour if is_neighbour_rule(key, wanted) else _checked_test)(
            key, wanted, depth + 1
        )
        for key, wanted in selector.items()
    }


def _require_keys(given: dict[str, Any], known: tuple[str, ...], owner: str, depth: int) -> None:
    if depth > _DEEPEST:
        raise ValueError(f"'{owner}' is nested more than {_DEEPEST} deep. Write it more simply.")
    for key in given:
        if key not in known:
            raise ValueError(
                f"'{owner}' does not take '{key}'.{did_you_mean(key, known)} It takes: {listing(known)}."
            )


def _checked_neighbour(key: str, rule: dict[str, Any], depth: int) -> dict[str, Any]:
    _require_keys(rule, _NEIGHBOUR_KEYS, key, depth)
    checked: dict[str, Any] = {
        part: _checked_selector(rule[part], depth) for part in ("among", "is") if part in rule
    }
    if "within_ms" in rule:
        checked["within_ms"] = _number(rule["within_ms"], f"within_ms of '{key}'")
        if checked["within_ms"] <= 0:
            raise ValueError(f"within_ms of '{key}' is a distance in ms. Make it more than 0.")
    return checked


def _checked_test(column: str, wanted: Any, depth: int) -> Any:
    if not isinstance(wanted, dict) or not wanted:
        values = wanted if isinstance(wanted, list) else [wanted]
        if not values or not all(isinstance(value, str | int | float) for value in values):
            raise ValueError(
                f"'{column}' takes a value, a list of values, or an operator such as {{min: 2}}, {{not: 3}} "
                "or {matches: REGEX}."
            )
        return wanted
    if column in ("previous", "next") and not set(wanted) <= set(_OPERATORS):
        _require_keys(wanted, _NEIGHBOUR_KEYS, column, depth)
    _require_keys(wanted, _OPERATORS, column, depth)
    checked = wanted | {
        end: _number(wanted[end], f"{end} of '{column}'") for end in ("min", "max") if end in wanted
    }
    if checked.get("min", -math.inf) > checked.get("max", math.inf):
        raise ValueError(f"min of '{column}' is above its max. Are they swapped?")
    if "not" in wanted:
        checked["not"] = _checked_test(column, wanted["not"], depth + 1)
    if "participant" in wanted and not isinstance(wanted["participant"], str | int):
        raise ValueError(f"`participant` in '{column}' takes the name of one column of participants.tsv.")
    if "matches" in wanted:
        _check_pattern(column, str(wanted["matches"]))
    return checked


def _number(value: Any, name: str) -> float:
    text = str(value).strip()
    number = None if THOUSANDS_OR_DECIMALS.fullmatch(text) else to_number(text)
    if number is None:
        raise ValueError(f"{name} is {text[:40]!r}. Give one number, with a point for decimals.")
    return number


def _check_pattern(column: str, pattern: str) -> None:
    try:
        with warnings.catch_warnings(action="ignore"):
            re.compile(pattern)
    except (re.error, OverflowError, RecursionError, ValueError) as error:
        raise ValueError(f"the pattern for '{column}' is not a regular expression: {error}.") from None
    # The matcher writes counted repeats out, and those of groups multiply.
    counts = [(group, max(1, int(count))) for group, count in re.findall(r"(\)\s*)?\{(\d{1,18})", pattern)]
    largest = max((count for group, count in counts if not group), default=1)
    if largest * math.prod(count for group, count in counts if group) > _MOST_REPEATS:
        raise ValueError(f"the pattern for '{column}' repeats a part over {_MOST_REPEATS} times. Use + or *.")


Selector = Annotated[
    dict[str, Any],
    AfterValidator(lambda selector: _checked_selector(selector)),
    WithJsonSchema({"type": "object", "title": "selector"}),
]
