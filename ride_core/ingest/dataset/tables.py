"""Users' tables, read as text with every row accounted for."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ride_core.core.errors import RideError, did_you_mean, listing
from ride_core.core.text import MISSING, THOUSANDS_OR_DECIMALS, as_typed, read_text, to_number, trimmed

# The columns in which programs say what kind of event a row is.
LABEL_COLUMNS = ("trial_type", "value", "type", "event_type")
MAX_TABLE_CELLS = 2**25
_MOST_LINES_IN_A_CELL = 50
_MOST_TITLE_LINES = 3
_LISTED = re.compile(r"\[ *([-+.\deE]+)( *,[^\]]*)? *\]")  # PsychoPy lists the times of all presses
_SPELLINGS_OF_MISSING = {"", MISSING, "na", "nan", "#n/a"}


@dataclass
class Table:
    """Trimmed cells by column. `lines` gives each row's line in the file."""

    path: Path
    columns: dict[str, list[str]]
    lines: list[int]
    notes: list[str] = field(default_factory=list)
    remedy: str = "Correct the settings or the file's first line."  # for a column that is absent
    # For columns that were joined from another file: its path, and its line for each row that it gave.
    origins: dict[str, tuple[Path, dict[int, int]]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, name: str) -> str | None:
        """A column's own spelling; case does not count."""
        name = trimmed(name)
        if name in self.columns:
            return name
        return next((own for own in self.columns if own.casefold() == name.casefold()), None)

    def cells(self, name: str) -> list[str]:
        own = self.find(name)
        if own is None:
            raise RideError(
                f"{self.path} has no column '{name}'.{did_you_mean(name, self.columns)} Its columns are: "
                f"{listing(self.columns, 30)}. {self.remedy}"
            )
        return self.columns[own]

    def place(self, name: str, row: int) -> str:
        """The file and line that a cell came from."""
        path, lines = self.origins.get(self.find(name) or name, (self.path, {}))
        return f"{path}, line {lines[row]}" if row in lines else f"{self.path}, line {self.lines[row]}"

    def join(self, other: "Table", column: str, rows: Mapping[int, int], name: str) -> None:
        """Lay another table's column over the column `name`. `rows` gives its row for some of ours."""
        name = self.find(name) or name
        cells, given = list(self.optional_cells(name)), other.columns[column]
        filled = {row: theirs for row, theirs in rows.items() if not is_missing(given[theirs])}
        for row, theirs in filled.items():
            cells[row] = given[theirs]
        self.columns[name] = cells
        self.origins[name] = other.path, {row: other.lines[theirs] for row, theirs in filled.items()}

    def part(self, column: str, rows: Iterable[int]) -> "Table":
        cells, rows = self.cells(column), list(rows)
        return Table(self.path, {column: [cells[row] for row in rows]}, [self.lines[row] for row in rows])

    def optional_cells(self, name: str) -> list[str]:
        return self.cells(name) if self.find(name) else [MISSING] * len(self)

    def numbers(self, name: str, *, thousands_plausible: bool = False) -> list[float | None]:
        """A column's numbers, with None for other cells. A comma is a decimal mark, unless in doubt."""
        cells = list(map(first_listed, self.cells(name)))
        numbers = [to_number(cell) for cell in cells]
        numeric = [row for row, number in enumerate(numbers) if number is not None]
        commas = [row for row in numeric if "," in cells[row]]
        points = any("." in cells[row] for row in numeric)
        doubtful = commas and all(THOUSANDS_OR_DECIMALS.fullmatch(cells[row]) for row in commas)
        grouped = [
            row
            for row, cell in enumerate(cells)
            if re.fullmatch(r"\d{1,3}([., '\u00a0\u202f]\d{3})+[.,]\d+", cell)
        ]
        if grouped or (doubtful and (thousands_plausible or points)):
            row = (grouped or commas)[0]
            raise RideError(
                f"{self.place(name, row)}: '{cells[row]}' in {name} seems to hold a thousands "
                "separator. Write the column's numbers without one, and with decimal points."
            )
        return numbers


def first_listed(cell: str) -> str:
    """For a column of numbers, as PsychoPy writes it: `[0.45]` is 0.45, and `[]` and `None` are missing."""
    if cell in ("[]", "None"):
        return MISSING
    return found[1] if (found := _LISTED.fullmatch(cell)) else cell


def is_missing(cell: str) -> bool:
    return cell.casefold() in _SPELLINGS_OF_MISSING


def read_table(path: Path, code_page: str = "cp1252", *, titled: bool = False) -> Table:
    """If it may be `titled`, as E-Prime's exports and people's own lists are, the title is skipped."""
    text, assumed_code_page = read_text(path, code_page)
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;")]
    if lines and re.fullmatch(r'"?sep=.?"?', lines[0][1].strip()):
        del lines[0]  # a hint for Excel
    while titled and len(lines) > 2 and _is_title([line for _, line in lines[: _MOST_TITLE_LINES + 2]]):
        del lines[0]
    if not lines:
        raise RideError(f"{path} is empty. Restore the file, or exclude its recording.")
    delimiter = delimiter_of([line for _, line in lines[:4]])
    header = split_line(lines[0][1], delimiter)
    if len(header) * len(lines) > MAX_TABLE_CELLS:
        raise RideError(
            f"{path} has {len(header)} columns and {len(lines)} lines, over the limit of {MAX_TABLE_CELLS} "
            "cells. Is it the right file?"
        )
    named = {place: name for place, name in enumerate(header) if name}
    if len(set(named.values())) < len(named):
        twice = Counter(named.values()).most_common(1)[0][0]
        raise RideError(f"{path} has two columns named '{twice}'. Rename or remove one.")
    table = Table(path, {name: [] for name in named.values()}, [])
    short, last = [], max(named, default=0)
    for number, line in _rows(lines[1:], delimiter, len(header)):
        cells = split_line(line, delimiter)
        if any(cells[len(header) :]):
            raise RideError(
                f"{path}, line {number}: {len(cells)} cells under a header of {len(header)}. The first line "
                "must name the columns; remove the stray separator, or any title above the header."
            )
        if len(cells) <= last:
            short.append(number)
        for place, name in named.items():
            table.columns[name].append(cells[place] if place < len(cells) and cells[place] else MISSING)
        table.lines.append(number)
    if short:
        table.notes.append(
            f"{path.name}: lines {listing(short)} are short; their last cells were read as n/a."
        )
    if assumed_code_page and not all(
        cell.isascii() or cell == "µV" for c in table.columns.values() for cell in c
    ):
        table.notes.append(
            f"{path.name} is not Unicode and was read as {code_page}; input.code_page sets another."
        )
    return table


def _is_title(lines: list[str]) -> bool:
    delimiter = delimiter_of(lines[-1:])
    first, *others = (sum(map(bool, split_line(line, delimiter))) for line in lines)
    # Or it names groups of columns, above a row of names and then one with numbers.
    second, third = (any(cell[:1].isdigit() for cell in split_line(line, delimiter)) for line in lines[1:3])
    return (first == 1 and max(others) > 1) or (2 * first <= others[0] and third and not second)


def delimiter_of(lines: list[str]) -> str:
    in_header = [mark for mark in "\t;," if mark in lines[0]]
    # Under a title, the rows' own separator makes the fault plain.
    in_rows = [mark for mark in ";," if len(lines) > 3 and all(line.count(mark) > 1 for line in lines[1:])]
    return [*in_header, *in_rows, "\t"][0]


def _rows(lines: list[tuple[int, str]], delimiter: str, width: int) -> Iterator[tuple[int, str]]:
    """Join the lines of a quoted cell. Two whole rows stay apart, whatever quotes they hold."""
    place = 0
    while place < len(lines):
        number, line = lines[place]
        place += 1
        if line.count('"') % 2 and (line.startswith('"') or f'{delimiter}"' in line):
            following = [text for _, text in lines[place : place + _MOST_LINES_IN_A_CELL]]
            count = next((n for n, text in enumerate(following, 1) if text.count('"') % 2), 0)
            parts = [line, *following[:count]]
            whole = sum(part.count(delimiter) >= width - 1 for part in parts)
            if whole < 2 and len(split_line(" ".join(parts), delimiter)) == width:
                line, place = " ".join(parts), place + count
        yield number, line


def split_line(line: str, delimiter: str) -> list[str]:
    # Line by line, so that a stray quote cannot swallow the rows after it.
    cells = line.split(delimiter)
    if '"' in line:
        try:
            cells = next(
                csv.reader([line.rstrip(" ")], delimiter=delimiter, strict=True, skipinitialspace=True)
            )
        except csv.Error:
            cells = [re.sub(r'^\s*"(.*)"\s*$', r"\1", cell) for cell in cells]
    return [as_typed(trimmed(cell)) for cell in cells]
