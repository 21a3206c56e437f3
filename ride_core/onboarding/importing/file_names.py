"""The files of a lab's folder, and the patterns that say whose they are."""

import os
import re
import shlex
import unicodedata
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path

from ride_core.core.errors import RideError, did_you_mean
from ride_core.core.text import label
from ride_core.ingest.dataset.discovery import find_recordings, natural_order

FIELDS = ("participant", "session", "run", "condition")
FORMATS = (
    ".vhdr",
    ".bdf",
    ".edf",
    ".set",
    ".cnt",
    ".mff",
    ".raw",
    ".fif",
    ".fif.gz",
    ".ahdr",
    ".gdf",
    ".cdt",
    ".dap",
    ".xdf",
    ".xdfz",
    ".mat",
)
_WORD, _DIGITS_OR_LETTERS = r"[^\W_]+", r"(?:\d++|[^\W\d_]++)"
_BEFORE_PARTICIPANT = re.compile(r"s|p|pp|vp|id|sub|subj|subject|part|participant|pat|patient", re.IGNORECASE)
_BEFORE_SESSION = re.compile(r"ses|sess|session|day|visit|t|time|week", re.IGNORECASE)
_BEFORE_RUN = re.compile(r"r|run|b|block", re.IGNORECASE)
_BEFORE_CONDITION = re.compile(r"c|con|cond|condition", re.IGNORECASE)


def format_of(path: Path) -> str | None:
    return next((ending for ending in FORMATS if path.name.lower().endswith(ending)), None)


def files_in(folder: Path) -> list[Path]:
    """Every file below the folder, relative to it, but for hidden ones. An EGI .mff folder is one file."""
    found: list[Path] = []
    visited = set()

    def refuse(error: OSError) -> None:
        # Disks keep folders of their own that nobody may read.
        if Path(error.filename).name not in ("lost+found", "System Volume Information", "$RECYCLE.BIN"):
            raise error

    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        here = Path(parent)
        visited.add(here.resolve())
        names += [name for name in folders if name.lower().endswith(".mff")]
        folders[:] = sorted(
            name
            for name in folders
            if name not in names and not name.startswith(".") and (here / name).resolve() not in visited
        )
        found += [(here / name).relative_to(folder) for name in names if not name.startswith(".")]
    return sorted(found, key=lambda path: natural_order(str(path)))


def recordings_among(files: list[Path]) -> list[Path]:
    """MNE continues a large x.fif in x-1.fif, which is no recording of its own."""
    present = set(files)
    return [path for path in files if format_of(path) and first_part(path, present) == path]


def first_part(path: Path, present: set[Path]) -> Path:
    for later, first in (r"(?<=raw|epo|eeg)-\d+(?=\.fif)", ""), (r"(?<=_split-)\d+(?=_\w+\.fif)", "01"):
        whole = path.with_name(re.sub(later, first, path.name))
        if whole != path and whole in present:
            return whole
    return path


class Pattern:
    """As `P{participant}_{run}.vhdr`. It is matched against the end of a path, in any case."""

    def __init__(self, text: str, option: str = "--pattern") -> None:
        self.text = text
        parts = re.split(r"(\{[^{}]*\}|\*+)", _composed(text).replace("\\", "/").removeprefix("./"))
        self.fields = [part[1:-1] for part in parts[1::2] if part.startswith("{")]
        for name in self.fields:
            if name not in FIELDS:
                raise RideError(
                    f"{option} has the field {{{name}}}.{did_you_mean(name, FIELDS)} The fields are "
                    "{participant}, {session}, {run} and {condition}; * matches anything else."
                )
        if "participant" not in self.fields:
            raise RideError(
                f"{option} '{text}' does not say whose each file is. Write {{participant}} in the place of "
                "the participant's number or code, and put the pattern in quotes."
            )
        # A field is a whole word wherever it can be, so that a * beside it does not take half of it.
        self._regexes = [_regex(parts, whole_words) for whole_words in (True, False)]

    def match(self, path: Path) -> dict[str, str] | None:
        matches = (regex.fullmatch(_composed(path.as_posix())) for regex in self._regexes)
        return next((match.groupdict() for match in matches if match), None)


def _composed(text: str) -> str:
    # macOS stores an accent apart from its letter.
    return unicodedata.normalize("NFC", text)


def _regex(parts: list[str], whole_words: bool) -> re.Pattern[str]:
    pieces, seen = ["(?:.*/)?"], set()
    for place, part in enumerate(parts):
        name = part[1:-1]
        if place % 2 == 0:
            pieces.append(re.escape(part))
        elif part.startswith("*"):
            pieces.append("[^/]*?")
        elif name in seen:
            pieces.append(f"(?P={name})")
        else:
            seen.add(name)
            field_follows = not parts[place + 1] and "".join(parts[place + 2 :]).startswith("{")
            word = _DIGITS_OR_LETTERS if field_follows else r"\d+" if name == "run" else _WORD
            pieces.append(f"(?P<{name}>{word if whole_words else '[^/]+?'})")
    return re.compile("".join(pieces), re.IGNORECASE | re.DOTALL)


def guess_pattern(files: list[Path]) -> str | None:
    """A pattern that tells apart the recordings of the commonest format and shape of name."""
    recordings = recordings_among(files)
    # Stimulus programs write .mat files too, and a lab keeps its cleaned .set beside the raw recording.
    counts = Counter(str(format_of(path)) for path in recordings)
    if not counts:
        return None
    ending = max(counts, key=lambda one: (one != ".mat", counts[one], -FORMATS.index(one)))
    recordings = [path for path in recordings if format_of(path) == ending]
    shapes = defaultdict(list)
    for path in recordings:
        tokens = re.findall(r"\d+|[^\W\d_]+|.", _composed(path.as_posix())[: -len(ending)], re.DOTALL)
        shapes[tuple("0" if t.isdigit() else "a" if t.isalpha() else t for t in tokens)].append(tokens)
    rows = max(shapes.values(), key=len)
    guess = _pattern_of(list(zip(*rows, strict=True))) + ending
    if "{participant}" in guess:
        matched = [tuple(found.values()) for found in map(Pattern(guess).match, recordings) if found]
        if len(set(matched)) == len(matched) >= len(rows):
            return guess
    return "{participant}" + ending


def _pattern_of(columns: list[tuple[str, ...]]) -> str:
    """Each column holds one word, number or separator of every name."""

    def follows(place: int, words: re.Pattern[str]) -> bool:
        before = [column for column in columns[max(place - 2, 0) : place] if column[0].isalnum()]
        return bool(before) and columns[place][0].isdigit() and all(map(words.fullmatch, before[-1]))

    def rank(place: int) -> tuple[object, ...]:
        column, other = columns[place], (_BEFORE_SESSION, _BEFORE_RUN, _BEFORE_CONDITION)
        # Long numbers are dates.
        code = column[0].isdigit() and len(column[0]) < 6 and not any(follows(place, one) for one in other)
        return follows(place, _BEFORE_PARTICIPANT), code and place in varying, place in varying, code

    varying = [place for place, column in enumerate(columns) if len({cell.lower() for cell in column}) > 1]
    person = max(range(len(columns)), key=rank)
    chosen = {"participant": columns[person]}
    pieces = [re.sub(r"[{}]", "*", column[0]) for column in columns]
    pieces[person] = "{participant}"
    if person - 1 in varying and columns[person - 1][0].isalpha():
        # C01 and P01 are a control and a patient, and not one person in two conditions.
        chosen["participant"] = tuple(map(str.__add__, columns[person - 1], columns[person]))
        pieces[person - 1] = ""
        varying = [place for place in varying if place not in (person - 1, person)]
    for place in varying:
        column = columns[place]
        known = list(zip(*chosen.values(), strict=True))
        if column[0].isdigit() and not follows(place, _BEFORE_CONDITION):
            wanted = ["session"] if follows(place, _BEFORE_SESSION) else ["run", "session"]
        else:
            wanted = ["session"] if column[0].lower() in ("pre", "post") else ["condition"]
        name = next((name for name, cells in chosen.items() if cells == column), None)
        if name is None and len(set(zip(known, column, strict=True))) > len(set(known)):
            name = next((name for name in wanted if name not in chosen), None)
            chosen |= {name: column} if name else {}
        pieces[place] = f"{{{name}}}" if name else "*"
    return re.sub(r"^(?:[^{/]*/)+", "", "".join(pieces))


def command(*words: object) -> str:
    """A command line that can be pasted into a shell."""
    texts = [f"./{word}" if isinstance(word, Path) and str(word)[0] == "-" else str(word) for word in words]
    return " ".join(["ride-bids", *map(_for_shell, texts)])


def _for_shell(text: str) -> str:
    # Only double quotes work in every shell, Windows' too.
    if os.name != "nt" and re.search(r'["$`!\\]', text):
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w./:\\-]+", text) else f'"{text}"'


def import_command(folder: Path, bids_dir: Path | None = None, task: str | None = None) -> str | None:
    """The `import` to try on a folder; None where it holds no recording."""
    pattern = guess_pattern(files_in(folder))
    if pattern is None:
        return None
    whole = folder.resolve()
    named = folder if folder.name not in ("", "..") else whole
    bids_dir = bids_dir or named.parent / f"{named.name}-bids"
    given = [f"--pattern={pattern}"] if pattern.startswith("-") else ["--pattern", pattern]
    return command(folder, bids_dir, "import", *given, "--task", task or label(whole.name)[:30] or "task")


def refuse_lab_folder(folder: Path) -> None:
    """Tell whoever gives a folder of lab files for a data set how to import them."""
    if not folder.is_dir():
        return
    try:
        find_recordings(folder)
    except RideError:
        # A data set one level down means that the wrong folder was given, which the usual message says.
        with suppress(OSError):
            if not any(folder.glob("*/sub-*/")) and (line := import_command(folder)):
                raise RideError(
                    f"{folder} holds recordings, but is no BIDS data set. Make one of them first, which "
                    f"leaves these files as they are. Try:\n  {line}"
                ) from None
