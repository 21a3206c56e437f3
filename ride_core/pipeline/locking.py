"""Keep two runs from working on the same participant. A lock ends with its process."""

import errno
import hashlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import IO

from ride_core.core.errors import RideError

_PLACES = 16**7


@contextmanager
def locked(path: Path, participants: list[str] | None) -> Iterator[None]:
    """Lock one byte for each participant, or with None the whole file."""
    starts = {int(hashlib.sha256(name.encode()).hexdigest(), 16) % _PLACES for name in participants or ()}
    with path.open("a") as file:
        try:
            for start, length in [(start, 1) for start in starts] or [(0, _PLACES)]:
                _lock(file, start, length)
        except (OSError, ImportError) as error:
            if getattr(error, "errno", None) in (errno.EACCES, errno.EAGAIN):
                raise RideError(
                    f"Another run is at work on the same participants in {path.parent}. Wait until it ends. "
                    "Runs at the level `participant` may overlap if their --participant-label differs."
                ) from None
            print(
                f"Warning: {path.parent} cannot be locked; take care that runs do not overlap.",
                file=sys.stderr,
            )
        yield


def _lock(file: IO[str], start: int, length: int) -> None:
    if sys.platform == "win32":
        msvcrt = import_module("msvcrt")
        file.seek(start)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, length)
    else:
        fcntl = import_module("fcntl")
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, length, start)
