"""Add rows and columns to a table that the user may have edited, and change no byte of what they typed."""

import codecs
from pathlib import Path

from ride_core.core.errors import RideError
from ride_core.core.text import MISSING, as_text_cell, read_text
from ride_core.ingest.dataset.tables import delimiter_of, is_missing, read_table, split_line

_WIDE = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def merged(path: Path, new: dict[str, list[str]], overrule: bool = False) -> bytes:
    """Rows are known by the first of the `new` columns. Only empty cells are filled, unless
    these `overrule`.
    """
    content, old, key = path.read_bytes(), read_table(path), next(iter(new))
    encoding = next((name for mark, name in _WIDE if content.startswith(mark)), None)
    encoding = encoding or ("cp1252" if read_text(path)[1] else "utf-8")
    text = content.decode(encoding, "surrogateescape")
    ending = next((end for end in ("\r\n", "\n", "\r") if end in text), "\n")
    lines = text.split(ending)
    header_at = max(at for at in range((old.lines or [len(lines) + 1])[0] - 1) if lines[at].strip(" \t,;"))
    delimiter = delimiter_of([lines[header_at]])
    header = split_line(lines[header_at], delimiter)
    added = [name for name, cells in new.items() if not old.find(name) and set(cells) != {MISSING}]
    places = {name: header.index(own) for name in new if (own := old.find(name))}
    places |= {name: len(header) + at for at, name in enumerate(added)}
    rows = {_key(cell): row for row, cell in enumerate(new[key])}

    def cell(value: str) -> str:
        value = as_text_cell(" ".join(value.split()))
        return '"' + value.replace('"', '""') + '"' if delimiter in value or '"' in value else value

    def filled(cells: list[str], row: int | None) -> str:
        cells += [MISSING] * (len(header) + len(added) - len(cells) if added or len(cells) == 0 else 0)
        for name, place in places.items() if row is not None else ():
            value = new[name][row or 0]
            if value != MISSING and (place >= len(cells) or overrule or is_missing(cells[place].strip())):
                cells += [MISSING] * (place + 1 - len(cells))
                cells[place] = cell(value)
        return delimiter.join(cells)

    if added and any(line.count('"') % 2 for line in lines):
        raise RideError(f"{path} has a cell of several lines, so no column can be added. Put it on one line.")
    for number, name in zip(old.lines, old.cells(key), strict=True):
        if lines[number - 1].count('"') % 2 == 0:
            lines[number - 1] = filled(_as_typed(lines[number - 1], delimiter), rows.get(_key(name)))
    lines[header_at] = delimiter.join([lines[header_at], *map(cell, added)])
    fresh = [filled([], row) for name, row in rows.items() if name not in set(map(_key, old.cells(key)))]
    if fresh:
        lines = [*lines[: len(lines) - (lines[-1] == "")], *fresh, ""]
    try:
        return ending.join(lines).encode(encoding, "surrogateescape")
    except UnicodeError:
        raise RideError(
            f"{path} is not Unicode, and cannot hold the new letters. Save it as UTF-8."
        ) from None


def _key(cell: str) -> str:
    return cell.removeprefix("sub-")


def _as_typed(line: str, delimiter: str) -> list[str]:
    """The cells with their quotes and spaces."""
    cells: list[str] = []
    for part in line.split(delimiter):
        if cells and cells[-1].count('"') % 2:
            cells[-1] += delimiter + part
        else:
            cells.append(part)
    return cells
