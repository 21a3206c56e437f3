"""What each finished job was told, and which results it wrote.

Snakemake keeps such notes too, but a profile or a flag can make it ignore them, and it cannot know the
files that may be absent.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ride_core.outputs.layout import Layout
from ride_core.outputs.writing import atomically, sha256
from ride_core.pipeline.plan import Wildcards

UNFINISHED = ""


def job_name(step: str, wildcards: Wildcards) -> str:
    return "_".join([step, *(value for key, value in sorted(wildcards.items()) if key != "folder")])


def digest(request: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(request).encode()).hexdigest()[:16]


@dataclass
class Record:
    job: str
    digest: str  # of its request
    inputs: list[str]
    outputs: list[str]
    published: dict[str, tuple[int, str]] = field(default_factory=dict)  # the time and checksum of each

    def add_published(self, paths: Iterable[Path]) -> None:
        self.published |= {str(path): (path.stat().st_mtime_ns, sha256(path)) for path in paths}

    def save(self, folder: Path, scratch: Path) -> None:
        # Another workflow may copy a rule, and give the copy outputs of its own.
        own = hashlib.sha256(str(self.outputs).encode()).hexdigest()[:8]
        with atomically(folder / f"{self.job}.{own}.json", scratch) as draft:
            draft.write_text(json.dumps(asdict(self)), "utf-8")

    @property
    def results_are_intact(self) -> bool:
        try:
            return all(
                Path(name).stat().st_mtime_ns == changed_ns or sha256(Path(name)) == checksum
                for name, (changed_ns, checksum) in self.published.items()
            )
        except OSError:
            return False

    @property
    def is_newer_than_inputs(self) -> bool:
        try:
            written_ns = min(Path(name).stat().st_mtime_ns for name in self.outputs)
            return all(Path(name).stat().st_mtime_ns <= written_ns for name in self.inputs)
        except OSError:
            return False


def read_records(layout: Layout, participants: Iterable[str]) -> Iterator[Record]:
    """Those of the group's jobs, and of these participants'."""
    for folder in (layout.records(name) for name in (None, *participants)):
        for path in folder.glob("*.json"):
            # One that is damaged, or is not ours, records nothing.
            with suppress(ValueError, TypeError):
                yield Record(**json.loads(path.read_bytes()))
