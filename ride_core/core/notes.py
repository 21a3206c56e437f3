"""Say each thing about the input once, with a count, so that the note that matters is seen."""

import re
from collections.abc import Iterable

from ride_core.core.errors import listing

_FILE = re.compile(r"\b(?:sub|task)-[\w+-]+\.[A-Za-z]+")
_COUNT = re.compile(r"(?<=: )\d+(?= [a-z])")  # as in "FILE: 3 epochs were ..."


def gist(note: str) -> str:
    """What notes that say the same of different files share: all but their files and their first count."""
    return _COUNT.sub("#", _FILE.sub("@", note), count=1) if _FILE.search(note) else note


def said_once(notes: Iterable[str]) -> list[str]:
    alike: dict[str, list[str]] = {}
    for note in dict.fromkeys(notes):
        alike.setdefault(gist(note), []).append(note)
    return [_merged(same) for same in alike.values()]


def _merged(notes: list[str]) -> str:
    worst, *others = sorted(notes, key=lambda note: -_count(note))
    if not others:
        return worst
    files = [_FILE.findall(note)[0] + (f" ({_count(note)})" if _count(note) else "") for note in others]
    return f"{worst} The same goes for {len(others)} more file{'s' * (len(others) > 1)}: {listing(files, 4)}."


def _count(note: str) -> int:
    found = _COUNT.search(note)
    return int(found[0]) if found else 0
