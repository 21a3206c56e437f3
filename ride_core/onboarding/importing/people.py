"""Who the participants are: the lab's own table of them, and the numbers that can stand for their names."""

import csv
import hashlib
import re
import tempfile
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

from ride_core.core.errors import RideError, listing
from ride_core.core.text import MISSING, label, require_content, to_number
from ride_core.ingest.dataset.tables import Table, is_missing, read_table
from ride_core.ingest.recordings.readers import reading
from ride_core.onboarding.importing.table_merging import merged

Columns = dict[str, list[str]]
_ID = re.compile(r"(participant|subject|subj|sub|vp|pp|code|id|name)[ _.-]?(id|nr|no|number|code)?\.?", re.I)
_PERSONAL = re.compile(
    r".*(birth|geburt|mail|phone|address|initials|datetime|surname).*|(.*[ "
    r"_.]|session|exp)?(date|datum|dob)([ _.].*)?"
    r"|((first|last|full|given|family|participant|subject|patient|vor|nach)[ _]?)?name|experimenter"
    r"|(participant|subject|patient)([ _]?id)?|session(start)?time\w*|expstart",
    re.IGNORECASE,
)
_DATE = re.compile(r"(19|20)\d\d[-_/.](\d\d?|[A-Z][a-z]{2})[-_/.]\d\d?|\d\d?[-/.]\d\d?[-/.](19|20)\d\d")
_KEY_COLUMNS = ("name", "participant_id")


def participant_columns(path: Path, labels: list[str]) -> tuple[Columns, list[str]]:
    """The table's rows of these participants, with their labels first; and notes."""
    table = _workbook(path) if path.suffix.lower() in (".xlsx", ".xlsm") else _text_table(path)
    matches = {name: _rows_of(cells, labels) for name, cells in table.columns.items()}
    # A column of ages or of row numbers may fit too.
    column = max(
        matches, key=lambda name: (bool(matches[name]) and bool(_ID.fullmatch(name)), len(matches[name]))
    )
    rows = matches[column]
    if not rows:
        raise RideError(
            f"No column of {path} names the participants ({listing(labels, 6)}). Its columns are: "
            f"{listing(table.columns)}. Add one, called participant_id."
        )
    if twice := [who for who, own in rows.items() if len({_row(table, row) for row in own}) > 1]:
        raise RideError(f"{path} has several rows for {listing(twice)} in '{column}'. Keep one for each.")
    columns = {"participant_id": list(rows)} | {
        name: _plain([cells[own[0]] for own in rows.values()])
        for name, cells in table.columns.items()
        if name != column and name.casefold() != "participant_id"
    }
    notes = [f"{path.name}: its column '{column}' names the participants.", *table.notes]
    if lacking := [who for who in labels if who not in rows]:
        notes.append(f"{path.name} has no row for {listing(lacking, 99)}.")
    used = {row for own in rows.values() for row in own}
    if left := [cell for row, cell in enumerate(table.cells(column)) if row not in used]:
        notes.append(f"{path.name}: these rows have no recording here, and were left: {listing(left, 99)}.")
    return columns, notes


def _row(table: Table, row: int) -> tuple[str, ...]:
    return tuple(cells[row] for cells in table.columns.values())


def _text_table(path: Path) -> Table:
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise RideError(f"{path} cannot be read in this format. Save it as .xlsx, .csv or .tsv.")
    return read_table(path, titled=True)


def _workbook(path: Path) -> Table:
    """The first sheet that has a table, from the first row that is nearly as wide as any."""
    import openpyxl

    def text(value: Any) -> str:
        if isinstance(value, date):
            return (value.date() if isinstance(value, datetime) else value).isoformat()
        return (
            ""
            if value is None
            else f"{value:.15g}"
            if isinstance(value, float)
            else " ".join(str(value).split())
        )

    require_content(path)
    with reading(path):
        sheets = openpyxl.load_workbook(path, data_only=True).worksheets
        read = [[list(map(text, row)) for row in sheet.iter_rows(values_only=True)] for sheet in sheets]
    rows = max(
        read, key=lambda own: (sum(sum(map(bool, row)) > 1 for row in own) > 1, any(map(any, own)))
    ) or [[]]
    widths = [sum(map(bool, row)) for row in rows]
    first = next(at for at, width in enumerate(widths) if width > max(widths) / 2 or not max(widths))
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, path.name)
        with copy.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter="\t").writerows([[]] * first + rows[first:])
        try:
            return read_table(copy)
        except RideError as error:
            raise RideError(str(error).replace(str(copy), str(path))) from None


def _rows_of(cells: list[str], labels: list[str]) -> dict[str, list[int]]:
    """By the label itself, or else by its number: spreadsheets drop the zeros of 007, and people add a P."""

    def parts(text: str) -> tuple[str, str]:
        whole = label(re.sub(r"(?i)^sub-|[.,]0+$", "", text)).casefold()
        found = re.fullmatch(r"([a-z]*)0*(\d+)", whole)
        return (found[1], found[2]) if found else (whole, "")

    theirs = [("", "") if is_missing(cell) else parts(cell) for cell in cells]
    ours, rows = [parts(who) for who in labels], {}
    for who, (word, number) in zip(labels, ours, strict=True):
        exact = [row for row, cell in enumerate(cells) if label(cell.removeprefix("sub-")) == who]
        alike = [row for row, own in enumerate(theirs) if own == (word, number) and ours.count(own) == 1]
        alone = number and sum(other == number for _, other in ours) == 1
        numbered = [
            row for row, own in enumerate(theirs) if alone and own[1] == number and not (word and own[0])
        ]
        if found := exact or alike or numbered:
            rows[who] = found
    return rows


def _plain(cells: list[str]) -> list[str]:
    """BIDS has decimal points, and one word for what is missing."""
    numeric = all(is_missing(cell) or to_number(cell) is not None for cell in cells)
    sure = numeric and not any(re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell) for cell in cells)
    return [MISSING if is_missing(cell) else cell.replace(",", ".") if sure else cell for cell in cells]


@dataclass
class Key:
    """The number of each name. Earlier imports with the same file keep theirs."""

    path: Path
    numbers: dict[str, str]

    @classmethod
    def of(cls, path: Path, names: list[str], bids_dir: Path, lab_folder: Path) -> "Key":
        for folder, why in (
            (bids_dir, "the data set, which is to be shared"),
            (lab_folder, "the lab's folder"),
        ):
            if path.resolve().is_relative_to(folder.resolve()):
                raise RideError(f"The key {path} would lie in {why}. Give --anonymise a file outside it.")
        numbers = {}
        if path.exists():
            table = read_table(path)
            table.remedy = "It is no key of ride-bids, and was left as it is. Give --anonymise a new file."
            numbers = {
                name: who.removeprefix("sub-")
                for name, who in zip(*map(table.cells, _KEY_COLUMNS), strict=True)
            }
        taken = [*numbers.values(), *(folder.name.removeprefix("sub-") for folder in bids_dir.glob("sub-*"))]
        last = max((int(number) for number in taken if number.isdecimal()), default=0)
        # In the order of the names, a number would betray its name's initial.
        fresh = sorted(set(names) - set(numbers), key=lambda name: hashlib.sha256(name.encode()).digest())
        return cls(path, numbers | {name: f"{number:02}" for number, name in enumerate(fresh, last + 1)})

    def write(self) -> None:
        names, ids = list(self.numbers), [f"sub-{number}" for number in self.numbers.values()]
        self.path.parent.mkdir(parents=True, exist_ok=True)
        if not self.path.exists():
            self.path.write_text("\t".join(_KEY_COLUMNS) + "\n", "utf-8")
        self.path.write_bytes(merged(self.path, dict(zip(_KEY_COLUMNS, (names, ids), strict=True))))

    def scrubbed(self, columns: Columns, notes: list[str]) -> Columns:
        """Without the columns that hold names or dates. A marker that holds one loses only that part."""
        words = [
            r"[\W_]?".join(map(re.escape, name))
            for name in self.numbers
            if len(name) > 2 and not name.isdecimal()
        ]
        telling = re.compile(
            "|".join([_DATE.pattern, *(rf"(?i:(?<![^\W_]){word}(?![^\W_]))" for word in words)])
        )
        kept = {}
        for name, cells in columns.items():
            if name == "trial_type":
                kept[name] = [telling.sub("x", cell) for cell in cells]
            elif not (_PERSONAL.fullmatch(name) or any(map(telling.search, cells))):
                kept[name] = cells
        if gone := [name for name in columns if name not in kept]:
            notes.append(f"These columns may tell who it is, and were left out: {listing(gone, 99)}.")
        return kept
