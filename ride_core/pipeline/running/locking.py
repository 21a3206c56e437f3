"""Keep two runs from working on the same participant. A lock ends with its process."""

import hashlib
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ride_core.core.errors import RideError
from ride_core.core.locks import try_to_lock

_PLACES = 16**7


@contextmanager
def locked(folders: list[Path], task: str, participants: list[str] | None) -> Iterator[None]:
    """In each folder, lock one byte of a file for each participant, or with None the whole file."""
    starts = {int(hashlib.sha256(name.encode()).hexdigest(), 16) % _PLACES for name in participants or ()}
    parts = [(start, 1) for start in starts] or [(0, _PLACES)]
    with ExitStack() as stack:
        for folder in folders:
            folder.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context((folder / f"task-{task}.lock").open("a"))
            try:
                if not all(try_to_lock(file, start, length) for start, length in parts):
                    raise RideError(
                        f"Another run is at work on the same participants in {folder}. Wait until it ends. "
                        "Runs at the level `participant` may overlap if their --participant-label differs."
                    )
            except OSError:
                print(
                    f"Warning: {folder} cannot be locked; take care that runs do not overlap.",
                    file=sys.stderr,
                )
        yield
