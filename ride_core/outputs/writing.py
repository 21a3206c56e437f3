"""Write files whole or not at all."""

import csv
import errno
import hashlib
import json
import math
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ride_core.core.text import MISSING, as_text_cell, as_typed


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def atomically(path: Path, scratch: Path) -> Iterator[Path]:
    """A path of the same name in `scratch`, which takes the place of `path` once it is complete."""
    scratch.mkdir(parents=True, exist_ok=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        draft = Path(folder) / path.name
        yield draft
        # MNE splits a large file into several.
        for part in sorted(Path(folder).iterdir(), key=lambda part: part == draft):
            _move(part, path.with_name(part.name))


def _move(draft: Path, path: Path) -> None:
    try:
        draft.replace(path)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        # A rename cannot cross disks, so the copy is completed under a hidden name.
        hidden = path.with_name(f".{path.name}.{os.getpid()}.partial")
        for abandoned in path.parent.glob(f".{path.name}.*.partial"):
            if abandoned.stat().st_mtime < draft.stat().st_mtime - 60:
                abandoned.unlink(missing_ok=True)
        shutil.copyfile(draft, hidden)
        hidden.replace(path)


def cell_text(value: Any) -> str:
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, bool):
        return "true" if value else "false"
    if value is None or value == "" or (isinstance(value, float) and math.isnan(value)):
        return MISSING
    return " ".join(str(value).splitlines())


def _written(value: Any) -> str:
    return as_text_cell(cell_text(value)) if isinstance(value, str) else cell_text(value)


def write_tsv(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(map(as_text_cell, columns))
        writer.writerows([_written(row.get(column)) for column in columns] for row in rows)


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """For JASP and SPSS, which would take a column with an n/a for text."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text_cell, columns))
        for row in rows:
            texts = (_written(row.get(column)) for column in columns)
            writer.writerow("" if text == MISSING else text for text in texts)


def read_table_cells(path: Path) -> list[list[str]]:
    """One of our own tables, as text, with its header."""
    with path.open(encoding="utf-8", newline="") as file:
        return [[as_typed(cell) for cell in row] for row in csv.reader(file, delimiter="\t")]


def read_tsv(path: Path) -> list[dict[str, str]]:
    header, *rows = read_table_cells(path)
    return [dict(zip(header, row, strict=False)) for row in rows]


def json_text(content: Any) -> str:
    return json.dumps(content, indent=2, ensure_ascii=False) + "\n"
