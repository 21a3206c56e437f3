"""Find a data set's recordings and the sidecars that apply to them, from file names alone."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from ride_core.core.errors import RideError, did_you_mean, listing
from ride_core.core.text import MISSING, read_json
from ride_core.ingest.dataset.companions import companions
from ride_core.settings.data import InputSettings

_EXTENSIONS = {"eeg": (".vhdr", ".edf", ".bdf", ".set", ".fif"), "raw": (".fif",), "epo": (".fif", ".set")}
_IDENTITY = ("sub", "ses", "task", "run", "split")
_SPLIT = re.compile(r"_split-[0-9]+(?=_)")


def parse_name(name: str) -> tuple[dict[str, str], str, str]:
    """The entities, suffix and extension of a BIDS file name."""
    stem, dot, extension = name.partition(".")
    *parts, suffix = stem.split("_")
    return dict(part.partition("-")[::2] for part in parts), suffix, (dot + extension).lower()


@dataclass(frozen=True)
class Recording:
    root: Path
    path: Path

    @property
    def entities(self) -> dict[str, str]:
        return parse_name(self.path.name)[0]

    @property
    def participant(self) -> str:
        return self.path.relative_to(self.root).parts[0].removeprefix("sub-")

    @property
    def session(self) -> str | None:
        folder = self.path.relative_to(self.root).parts[1]
        return folder.removeprefix("ses-") if folder.startswith("ses-") else None

    def matches(self, pattern: str) -> bool:
        """Whether it has every entity of a pattern such as `sub-04_run-2`, or is the file of that name."""
        wanted = dict(part.partition("-")[::2] for part in pattern.split("_"))
        own = {**self.entities, "sub": self.participant, "ses": self.session or ""}
        if pattern in (self.path.name, self.path.stem):
            return True
        return all(_same_label(key, own.get(key, MISSING), value) for key, value in wanted.items())

    def sidecars(self, suffix: str, extension: str) -> list[Path]:
        """The files that apply by BIDS inheritance, the most specific last."""
        entities, found = self.entities, []
        for folder in reversed(self.path.relative_to(self.root).parents):
            fitting = [
                (len(theirs), name)
                for name, theirs in _named(self.root / folder, suffix, extension)
                if all(
                    _same_label(key, entities.get(key, ""), value)
                    for key, value in theirs.items()
                    if key != "space"
                )
            ]
            found += [self.root / folder / name for _, name in sorted(fitting)]
        return found

    def sidecar(self, suffix: str, extension: str = ".tsv") -> Path | None:
        return next(reversed(self.sidecars(suffix, extension)), None)

    def metadata(self, suffix: str = "eeg") -> dict[str, Any]:
        return {
            key: value for path in self.sidecars(suffix, ".json") for key, value in read_json(path).items()
        }

    def parts(self) -> list[Path]:
        """The FIF files whose names differ from its own only in the number of `split`, in order."""
        if self.path.suffix.lower() != ".fif" or not self.entities.get("split", "").isdigit():
            return []
        found = self.path.parent.glob(_SPLIT.sub("_split-[0-9]*", self.path.name))
        whole = _SPLIT.sub("", self.path.name)
        return sorted(
            (p for p in found if _SPLIT.sub("", p.name) == whole), key=lambda p: natural_order(p.name)
        )

    def data_files(self) -> list[Path]:
        """The recording, and the files that hold the rest of its data."""
        return [self.path, *companions(self.path)]

    def files(self) -> list[Path]:
        """Everything that ingestion reads for it."""
        tables = [self.sidecar("events"), self.sidecar("channels"), *self.sidecars("electrodes", ".tsv")]
        described = [*self.sidecars("eeg", ".json"), *self.sidecars("coordsystem", ".json")]
        return [*self.data_files(), *(path for path in tables if path), *described]


def _same_label(key: str, own: str, other: str) -> bool:
    # A run is an index, so 01 is 1. Other entities are labels.
    return own == other or (key == "run" and own.isdigit() and other.isdigit() and int(own) == int(other))


@cache
def _listed(folder: Path, _changed_ns: int) -> list[tuple[str, tuple[dict[str, str], str, str]]]:
    return [(path.name, parse_name(path.name)) for path in folder.iterdir() if not path.name.startswith(".")]


def _named(folder: Path, suffix: str, extension: str) -> list[tuple[str, dict[str, str]]]:
    entries = _listed(folder, folder.stat().st_mtime_ns)
    return [(name, parsed[0]) for name, parsed in entries if parsed[1:] == (suffix, extension)]


def natural_order(text: str) -> list[Any]:
    return [(int(part), part) if part.isdigit() else (-1, part) for part in re.split(r"([0-9]+)", text)]


def find_recordings(root: Path) -> list[Recording]:
    """Every EEG recording of every task."""
    if not root.is_dir():
        raise RideError(f"The data set {root} is not a folder. Check the path.")
    found = []
    for path in [*root.glob("sub-*/eeg/sub-*"), *root.glob("sub-*/ses-*/eeg/sub-*")]:
        entities, suffix, extension = parse_name(path.name)
        if extension in _EXTENSIONS.get(suffix, ()) and "task" in entities:
            recording = Recording(root, path)
            found += [recording] if recording.parts()[:1] in ([], [path]) else []
    if not found:
        raise RideError(
            f"{root} holds no EEG recording such as sub-01/eeg/sub-01_task-name_eeg.vhdr (or .edf, .bdf, "
            ".set, .fif, or _epo.fif). Give the folder that holds the sub-* folders."
        )
    return sorted(found, key=lambda recording: natural_order(str(recording.path)))


def recordings_of_task(root: Path, task: str | None, wanted: InputSettings) -> tuple[str, list[Recording]]:
    recordings = find_recordings(root)
    tasks = sorted({recording.entities["task"] for recording in recordings})
    if task is None and len(tasks) > 1:
        raise RideError(f"{root} holds several tasks: {listing(tasks)}. Choose one with the setting `task`.")
    task = task or tasks[0]
    if task not in tasks:
        raise RideError(
            f"{root} has no task '{task}'.{did_you_mean(task, tasks)} Set `task` to one of: {listing(tasks)}."
        )
    of_task = [recording for recording in recordings if recording.entities["task"] == task]
    chosen = [recording for recording in of_task if _is_wanted(recording, wanted)]
    if not chosen:
        names = listing((recording.path.name for recording in of_task), 6)
        raise RideError(f"No recording in {root} fits the settings under `input`. Make them fit: {names}.")
    return task, chosen


def _is_wanted(recording: Recording, wanted: InputSettings) -> bool:
    _, suffix, extension = parse_name(recording.path.name)
    return (
        wanted.suffix in (None, suffix)
        and wanted.extension in (None, extension)
        and all(
            any(recording.matches(f"{key}-{value}") for value in values)
            for key, values in wanted.entities.items()
        )
    )


def refuse_versions(recordings: list[Recording], wanted: InputSettings) -> None:
    """Refuse to pool files of one session that may be versions of the same trials."""
    names = [recording.path.name for recording in recordings]
    for name in names:
        if _SPLIT.search(name) and _SPLIT.sub("", name) in names:
            raise RideError(
                f"{recordings[0].path.parent} holds the same trials whole and in parts: "
                f"{_SPLIT.sub('', name)} and {name}. Remove the older version, or choose under `input`: "
                "{entities: {split: n/a}} for whole files, or {entities: {split: '01'}} for split ones."
            )
    versions: defaultdict[Any, list[str]] = defaultdict(list)
    for recording in recordings:
        entities, suffix, _ = parse_name(recording.path.name)
        rest = {key: value for key, value in entities.items() if key not in (*_IDENTITY, *wanted.entities)}
        versions[suffix, "run" in entities, *sorted(rest.items())].append(recording.path.name)
    stems = [recording.path.stem for recording in recordings]
    rivals = [alike[0] for alike in versions.values()] if len(versions) > 1 else []
    rivals = rivals or [
        recording.path.name for recording in recordings if stems.count(recording.path.stem) > 1
    ]
    if rivals:
        raise RideError(
            f"{recordings[0].path.parent} holds files that may be versions of the same trials: "
            f"{listing(rivals)}. Choose under `input`, as in {{suffix: epo, entities: {{proc: clean}}}}; to "
            "pool acquisitions, list them, as in {entities: {acq: [a, b]}}."
        )
