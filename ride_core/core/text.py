"""The one place where users' text files are decoded and their numbers read."""

import codecs
import json
import math
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ride_core.core.errors import RideError
from ride_core.core.limits import MAX_TABLE_BYTES

MISSING = "n/a"
# UTF-32 comes first because its mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b"))
THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def require_content(path: Path) -> None:
    """Refuse a file that is absent, or is only DataLad's stand-in for its content."""
    try:
        with path.open("rb") as file:
            unfetched = file.read(32).startswith((b"/annex/objects/", b"version https://git-lfs"))
    except FileNotFoundError:
        if not path.is_symlink():
            raise RideError(f"{path} does not exist. Check the path, or restore the file.") from None
        unfetched = True
    except OSError as error:
        raise RideError(
            f"{path} cannot be read ({error.strerror or error}). Check the path and its permissions."
        ) from None
    if unfetched:
        raise RideError(
            f"{path} is a link whose content was not fetched. Run `datalad get` (or `git annex get`) on it."
        )


def read_text(path: Path, code_page: str = "cp1252", max_bytes: int = MAX_TABLE_BYTES) -> tuple[str, bool]:
    """The file's text, and whether it is not Unicode, so that `code_page` had to be assumed."""
    require_content(path)
    if path.stat().st_size > max_bytes:
        raise RideError(f"{path} is larger than the limit of {max_bytes // 2**20} MiB. Is it the right file?")
    content = path.read_bytes()
    declared = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    if declared is None and b"\0" in content[:2]:
        declared = "utf-16-be" if content[0] == 0 else "utf-16-le"
    for encoding in [declared] if declared else ["utf-8", code_page]:
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return re.sub(r"\r+\n?", _line_ends, text).rstrip("\x1a"), encoding not in (declared, "utf-8")
    raise RideError(f"{path} is not text in a known encoding. Save it as UTF-8.")


def _line_ends(found: re.Match[str]) -> str:
    return "\n" if found[0].endswith("\n") else "\n" * len(found[0])


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path)[0], strict=False)
    except json.JSONDecodeError as error:
        raise RideError(
            f"{path}, line {error.lineno}: not valid JSON ({error.msg}). Correct the file."
        ) from None
    except RideError:
        raise
    except (RecursionError, ValueError):
        raise RideError(
            f"{path} is nested too deeply, or holds an endless number. Correct the file."
        ) from None
    if not isinstance(content, dict):
        raise RideError(f"{path} must hold one JSON object, {{...}}. Correct the file.")
    return content


def trimmed(text: str) -> str:
    """Text as it is compared: no spaces around it, and one spelling of each accent."""
    return (
        text.strip() if text.isascii() else unicodedata.normalize("NFC", text).translate(_INVISIBLE).strip()
    )


def to_number(text: str) -> float | None:
    """The number that a cell holds, with a decimal point or comma; None for anything else."""
    text = text.replace("\u2212", "-")
    number = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.inf
    return number if math.isfinite(number) else None


def runs_as_formula(text: str) -> bool:
    """Whether a spreadsheet would compute the cell instead of showing it."""
    return text[:1] in ("=", "+", "-", "@") and bool(text.strip("=+-@ ")) and to_number(text) is None


def format_p(p: float) -> str:
    return "< .001" if p < 0.001 else f"{p:.3f}".removeprefix("0")


def p_text(row: Mapping[str, Any], column: str = "p") -> str:
    """As in `p = .034`."""
    p = row.get(column)
    text = format_p(p) if p is not None and math.isfinite(p) else MISSING
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def label(name: str) -> str:
    """A name as it stands in file names: its letters and digits, without accents."""
    return re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", name))


def as_text_cell(text: str) -> str:
    """With an apostrophe before it, where a spreadsheet would compute it."""
    return f"'{text}" if runs_as_formula(text.lstrip("'")) else text


def as_typed(cell: str) -> str:
    """What `as_text_cell` was given."""
    return cell[1:] if cell.startswith("'") and runs_as_formula(cell.lstrip("'")) else cell
