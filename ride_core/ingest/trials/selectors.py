"""Selectors: which rows of a table a setting means."""

import math
import re
import time
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from ride_core.core.errors import RideError, listing
from ride_core.core.text import to_number, trimmed
from ride_core.ingest.dataset.tables import Table, is_missing
from ride_core.ingest.trials.timeline import TIME_TOLERANCE_S, Timeline, read_timeline
from ride_core.settings.selectors import column_tests, is_neighbour_rule, operands
from ride_core.settings.study import Settings

# For a pattern on all values of a column. A sound one takes microseconds for each.
_PATTERN_SECONDS = 5.0


class Chooser:
    """Applies selectors to one table. `own_cells` is the participant's row of participants.tsv."""

    def __init__(
        self, table: Table, timeline: Timeline | None = None, own_cells: Mapping[str, str] | None = None
    ) -> None:
        self.table, self._timeline, self.own_cells = table, timeline, own_cells or {}

    @property
    def timeline(self) -> Timeline:
        self._timeline = self._timeline or read_timeline(self.table, "s", 1)
        return self._timeline

    def rows(self, selector: dict[str, Any]) -> list[int]:
        """The rows for which all parts of the selector hold."""
        rows = list(range(len(self.table)))
        for key, wanted in selector.items():
            if is_neighbour_rule(key, wanted):
                holding = set(self._with_neighbour(key, wanted))
                rows = [row for row in rows if row in holding]
            else:
                cells, accepted = self.table.cells(key), self.accepted(key, wanted)
                rows = [row for row in rows if cells[row] in accepted]
        return rows

    def accepted(self, column: str, wanted: Any, *, loosely: bool = False) -> set[str]:
        """The column's values that pass a test; `loosely`, whatever their case and spacing."""
        cells = set(self.table.cells(column))
        if not isinstance(wanted, dict):
            key = _loose if loosely else comparable
            values = {key(trimmed(str(value))) for value in operands(wanted, None)}
            return {cell for cell in cells if key(cell) in values}
        if "min" in wanted or "max" in wanted:
            low, high = wanted.get("min", -math.inf), wanted.get("max", math.inf)
            large = any(cell.isascii() and cell.isdigit() and len(cell) > 2 for cell in cells)
            numbers = zip(
                self.table.cells(column), self.table.numbers(column, thousands_plausible=large), strict=True
            )
            cells &= {cell for cell, number in numbers if number is not None and low <= number <= high}
        if "participant" in wanted:
            cells &= self.accepted(column, self.own_cells[str(wanted["participant"])], loosely=loosely)
        if "not" in wanted:
            cells -= self.accepted(column, wanted["not"], loosely=loosely)
        if "matches" in wanted:
            cells = self._matching(column, cells, str(wanted["matches"]), loosely)
        return cells

    def _matching(self, column: str, cells: set[str], pattern: str, loosely: bool) -> set[str]:
        import regex  # Python's own `re` cannot be stopped

        if loosely:
            pattern = re.sub(r"(?<![\\\[]) +(?![*+?{\]])", r"\\s*", pattern)
        deadline = time.process_time() + _PATTERN_SECONDS + len(cells) * 1e-4
        try:
            compiled = regex.compile(pattern, regex.IGNORECASE if loosely else 0)
            return {
                cell
                for cell in cells
                if compiled.fullmatch(cell, timeout=max(deadline - time.process_time(), 1e-6))
            }
        except (TimeoutError, MemoryError, RecursionError, ValueError, regex.error) as error:
            if loosely:
                return set()
            cause = "takes too long" if isinstance(error, TimeoutError | MemoryError) else f"fails ({error})"
            raise RideError(
                f"{self.table.path}: the pattern '{pattern[:80]}' {cause} on the column {column}. Write it "
                "more simply, with no repeat inside a repeat as in (a+)+."
            ) from None

    def _with_neighbour(self, direction: str, rule: dict[str, Any]) -> Iterator[int]:
        among, fitting = (set(self.rows(rule.get(part, {}))) for part in ("among", "is"))
        reach_s = rule.get("within_ms", math.inf) / 1000 + TIME_TOLERANCE_S
        nearest_s, nearest = 0.0, None
        for onset, row in self.timeline.in_order[:: 1 if direction == "previous" else -1]:
            if (
                nearest is not None
                and nearest in fitting
                and abs(onset - nearest_s) <= reach_s
                and self.timeline.connected(row, nearest)
            ):
                yield row
            if row in among:
                nearest_s, nearest = onset, row

    def doubts(self, selectors: dict[str, dict[str, Any]]) -> Iterator[str]:
        """Where a selector may take more or less than its author meant."""
        yield from self._near_misses(selectors)
        yield from self._absent_own_values(selectors)
        for where, selector in selectors.items():
            for column, wanted in selector.items():
                if isinstance(wanted, dict) and "not" in wanted:
                    cells = self.table.cells(column)
                    if count := sum(is_missing(cells[row]) for row in self.rows(selector)):
                        yield (
                            f"{self.table.path.name}: {count} rows whose {column} is n/a are selected by "
                            f"{where}. To leave them out, add n/a to the values under `not`."
                        )
            if self.timeline.stretches and any(is_neighbour_rule(*part) for part in selector.items()):
                gapless = Chooser(self.table, replace(self.timeline, stretches=None), self.own_cells)
                if count := len(set(gapless.rows(selector)) - set(self.rows(selector))):
                    yield (
                        f"{self.table.path.name}: {count} rows are not selected by {where}, as their "
                        "neighbour lies beyond a gap in the stored epochs. What came between is unknown; a "
                        "column that says it for each epoch can be selected by instead."
                    )

    def _absent_own_values(self, selectors: dict[str, dict[str, Any]]) -> Iterator[str]:
        """Under `not`, a mistyped one would exclude nothing."""
        tests = [test for selector in selectors.values() for test in column_tests(selector)]
        for column, own in sorted(
            {(c, str(own)) for c, test in tests for own in operands(test, "participant")}
        ):
            if not self.accepted(column, self.own_cells[own]):
                yield (
                    f"{self.table.path.name} has no row whose {column} is the participant's {own}. In "
                    f"participants.tsv that is '{self.own_cells[own]}'; is it spelt as in the events?"
                )

    def _near_misses(self, selectors: dict[str, dict[str, Any]]) -> Iterator[str]:
        tests = [(where, *test) for where, selector in selectors.items() for test in column_tests(selector)]
        # Whoever selects both `a` and `A` knows that they differ.
        named = {
            (self.table.find(column), cell)
            for _, column, wanted in tests
            for cell in self.accepted(column, operands(wanted, None))
            | (
                self.accepted(column, wanted)
                if operands(wanted, "matches") and "not" not in wanted
                else set()
            )
        }
        for where, column, wanted in tests:
            alike = self.accepted(column, wanted, loosely=True) ^ self.accepted(column, wanted)
            alike = {cell for cell in alike if (self.table.find(column), cell) not in named}
            if counts := Counter(cell for cell in self.table.cells(column) if cell in alike):
                yield (
                    f"{self.table.path.name}: {counts.total()} rows have "
                    f"{listing(map(repr, sorted(counts)), 6)} in {column}, which differs only in case or "
                    f"spacing from what {where} names. It counts as another value; if it is the same, list "
                    "both spellings in the selector."
                )


def asked(settings: Settings) -> dict[str, list[Any]]:
    """The columns of the events that selection reads once the log is joined, with what it tests them for."""
    trials, markers = settings.trials, settings.ride.markers
    tests: dict[str, list[Any]] = {
        trimmed(marker.column).casefold(): [] for marker in trials.markers(markers).values() if marker.column
    }
    for selector in trials.selectors(markers).values():
        for column, wanted in column_tests(selector):
            tests.setdefault(trimmed(column).casefold(), []).append(wanted)
    return tests


def needed_columns(settings: Settings) -> list[str]:
    """Those that the events themselves must have."""
    return settings.trials.log.event_columns if settings.trials.log else list(asked(settings))


def asked_only_of(cells: Table, rival: Table, column: str, settings: Settings) -> bool:
    """Whether the selectors mean the first of two columns of one name: only it has what they ask for."""
    tests = [test for test in asked(settings).get(column.casefold(), []) if not operands(test, "participant")]
    met = {tuple(bool(Chooser(table).accepted(column, test)) for table in (cells, rival)) for test in tests}
    return (True, False) in met and (False, True) not in met


def contradictions(cells: list[str], others: list[str], rows: Mapping[int, int]) -> list[int]:
    """The rows that two sources label differently, with labels that both use. `rows` pairs them."""
    pairs = {
        row: (event_code(cells[row]), event_code(others[other]))
        for row, other in rows.items()
        if not is_missing(cells[row]) and not is_missing(others[other])
    }
    shared = {own for own, _ in pairs.values()} & {theirs for _, theirs in pairs.values()}
    return [row for row, (own, theirs) in pairs.items() if own != theirs and {own, theirs} <= shared]


def comparable(text: str) -> float | str:
    """A cell as selectors compare it."""
    number = to_number(text)
    if number is not None:
        return number
    # YAML, Python, R and spreadsheets each spell truth values in their own case.
    return text.lower() if text.lower() in ("true", "false") else text


def _loose(text: str) -> float | str:
    number = to_number(text)
    return "".join(unicodedata.normalize("NFKC", text).casefold().split()) if number is None else number


@lru_cache(maxsize=4096)
def event_code(text: str) -> float | str:
    """A label as two sources are compared: one program's `Stimulus/S  7` is another's `S7` or `7`."""
    text = "".join(re.sub(r"^(Stimulus|Response|Comment)/", "", text).casefold().split())
    return comparable(re.sub(r"^s(?=[0-9]+$)", "", text))


def describe_values(counts: Counter[str], most: int = 20) -> str:
    return listing((f"'{value}' ({count})" for value, count in counts.most_common()), most)
