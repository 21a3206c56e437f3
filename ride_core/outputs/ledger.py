"""The one rule for the output folder: a file is replaced or removed only if we wrote it and it is unchanged.

Any other file that is in the way is moved to `set_aside`. The ledger lies in the output folder, since the
work folder may be deleted or elsewhere. A line that is lost does no harm: its file is then moved, and not
replaced.
"""

import json
import os
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from ride_core.core.errors import listing
from ride_core.outputs.writing import atomically, sha256

FOLDER, SET_ASIDE, GROUP = ".ride-bids", "set_aside", "group"
UNKNOWN = ""  # the checksum of an earlier release's result, where that left no record
_PARTICIPANT = re.compile(r"(?:^|/)(sub-[^/_.]+)")


def owner_of(name: str) -> str:
    """Each participant has a book of their own, since their runs may overlap."""
    found = _PARTICIPANT.search(name)
    return found[1] if found else GROUP


@dataclass(frozen=True)
class Ledger:
    output: Path
    task: str

    @property
    def folder(self) -> Path:
        return self.output / FOLDER

    def name_of(self, path: Path) -> str | None:
        """None outside the output folder, where another workflow may have sent a rule's result."""
        root = self.output.resolve()
        for place in (Path(os.path.abspath(path)), path.parent.resolve() / path.name):  # noqa: PTH100
            for start in (Path(os.path.abspath(self.output)), root):  # noqa: PTH100 (links stay as they are)
                if place.is_relative_to(start):
                    return place.relative_to(start).as_posix()
        return None

    def owners(self) -> list[str]:
        return sorted(book.stem for book in self.folder.glob("*.jsonl"))

    def entries(self, owner: str) -> Iterator[tuple[str, str, str]]:
        """Each file's task, name and checksum."""
        with suppress(FileNotFoundError):
            for line in (self.folder / f"{owner}.jsonl").read_bytes().splitlines():
                with suppress(ValueError, TypeError):
                    task, name, checksum = json.loads(line)
                    yield task, name, checksum

    def enter(self, name: str, checksum: str) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / f"{owner_of(name)}.jsonl").open("ab") as book:
            book.write(f"{json.dumps([self.task, name, checksum])}\n".encode())

    def writer_of(self, name: str) -> str | None:
        """The task that wrote the file as it is now."""
        path = self.output / name
        known = {checksum: task for task, own, checksum in self.entries(owner_of(name)) if own == name}
        return known.get(sha256(path)) if known and path.is_file() and not path.is_symlink() else None

    def make_way(self, path: Path) -> bool:
        """Move aside what stands at `path`, or in the place of one of its folders, unless it is ours."""
        if not (name := self.name_of(path)):
            return False
        for folder in reversed(Path(name).parents[:-1]):
            if os.path.lexists(self.output / folder) and not (self.output / folder).is_dir():
                name = folder.as_posix()
                break
        foreign = os.path.lexists(self.output / name) and self.writer_of(name) is None
        if foreign:
            self._set_aside(name)
        return foreign

    def withdraw(self, name: str) -> None:
        """Take a result of this task's earlier settings out of the results."""
        path, writer = self.output / name, self.writer_of(name)
        if writer == self.task:
            path.unlink()
        elif writer is None and os.path.lexists(path):
            self._set_aside(name)
        with suppress(OSError):
            for folder in Path(name).parents[:-1]:
                (self.output / folder).rmdir()

    def tidy(self, owner: str, withdrawn: Iterable[str], scratch: Path) -> None:
        """Keep the last line on each file that still exists."""
        book, gone = self.folder / f"{owner}.jsonl", {(self.task, name) for name in withdrawn}
        last = {name: (task, name, checksum) for task, name, checksum in self.entries(owner)}
        kept = [
            one for name, one in sorted(last.items()) if one[:2] not in gone and (self.output / name).exists()
        ]
        if not kept:
            book.unlink(missing_ok=True)
            return
        with atomically(book, scratch) as draft:
            draft.write_text("".join(f"{json.dumps(one)}\n" for one in kept), "utf-8")

    def _set_aside(self, name: str) -> None:
        today = time.strftime("%Y-%m-%d")
        for attempt in count(1):
            # The user may have anything under these names too.
            top = SET_ASIDE if _can_be_folder(self.output / SET_ASIDE) else f"{SET_ASIDE}_{attempt}"
            place = Path(top, today + f"_{attempt}" * (attempt > 1), name)
            target = self.output / place
            if all(_can_be_folder(self.output / one) for one in place.parents) and not os.path.lexists(
                target
            ):
                break
        target.parent.mkdir(parents=True, exist_ok=True)
        # Two jobs may find one file in the way of their folders.
        with suppress(FileNotFoundError):
            (self.output / name).rename(target)
            self.folder.mkdir(exist_ok=True)
            with (self.folder / "moved").open("ab") as moved:
                moved.write(f"{json.dumps([name, '/'.join(place.parts[:2])])}\n".encode())

    def news(self) -> str:
        """What was moved since this was last asked."""
        try:
            names, folders = zip(
                *map(json.loads, (self.folder / "moved").read_bytes().splitlines()), strict=True
            )
            (self.folder / "moved").unlink()
        except (OSError, ValueError):
            return ""
        return (
            f"\nMoved to {listing(self.output.resolve() / one for one in dict.fromkeys(folders))}, "
            "since they "
            "were in the way of the results, and were changed, or not on record as written by ride-bids: "
            f"{listing(names, 8)}. Nothing was lost; delete them if you do not need them."
        )


def _can_be_folder(path: Path) -> bool:
    return path.is_dir() or not os.path.lexists(path)
