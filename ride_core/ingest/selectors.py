"""Selectors: which rows of a table a setting means."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

from ride_core.core.errors import listing
from ride_core.core.text import to_number, trimmed
from ride_core.ingest.tables import Table


def select(table: Table, selector: dict[str, Any]) -> list[int]:
    """The rows for which all the selector's columns hold."""
    rows: Iterable[int] = range(len(table))
    for column, wanted in selector.items():
        cells, holds = table.cells(column), _test(wanted)
        accepted = {cell for cell in set(cells) if holds(cell)}
        rows = [row for row in rows if cells[row] in accepted]
    return list(rows)


def _test(wanted: Any) -> Callable[[str], bool]:
    if isinstance(wanted, dict):
        pattern = re.compile(str(wanted["matches"]))
        return lambda cell: pattern.fullmatch(cell) is not None
    values = {comparable(trimmed(str(value))) for value in (wanted if isinstance(wanted, list) else [wanted])}
    return lambda cell: comparable(cell) in values


def comparable(text: str) -> float | str:
    """A cell as selectors compare it."""
    number = to_number(text)
    if number is not None:
        return number
    # YAML, Python, R and spreadsheets each spell truth values in their own case.
    return text.lower() if text.lower() in ("true", "false") else text


def describe_values(counts: Counter[str], most: int = 20) -> str:
    return listing((f"'{value}' ({count})" for value, count in counts.most_common()), most)
