"""Which lab file becomes which recording, and the record of what earlier imports made."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ride_core.core.errors import RideError, listing
from ride_core.core.text import MISSING, label
from ride_core.ingest.dataset.discovery import natural_order
from ride_core.ingest.dataset.tables import read_table
from ride_core.onboarding.importing.file_names import FIELDS, Pattern

# File names may name people, and sourcedata/ is the part of a data set that is not shared.
RECORD = Path("sourcedata", "imported.tsv")
_GROUP = re.compile(r"pat(ient)?s?|controls?|ctr?l|hc|young(er)?|older|group.*", re.IGNORECASE)
_GROUPS_ARE_PEOPLE = (
    "Files with one number count as one person's conditions. If {} are groups of different people, make the "
    "group a part of {{participant}}."
)
Identity = tuple[str, ...]


@dataclass
class Entry:
    source: Path  # relative to the lab's folder
    task: str
    fields: dict[str, str]  # as the pattern found them, made fit for BIDS
    run: str | None = None  # in the data set
    log: Path | None = None
    shares_log: bool = False  # with the other files of a recording that was saved in several

    @property
    def identity(self) -> Identity:
        return _identity({"task": self.task, **self.fields})

    @property
    def folder(self) -> Path:
        session = self.fields.get("session")
        return Path(f"sub-{self.fields['participant']}", *([f"ses-{session}"] if session else []))

    @property
    def stem(self) -> str:
        return "_".join([*self.folder.parts, f"task-{self.task}", *([f"run-{self.run}"] if self.run else [])])

    @property
    def log_stem(self) -> str:
        return replace(self, run=None).stem if self.shares_log else self.stem


def _identity(fields: dict[str, str]) -> Identity:
    """Task, participant, session, run and condition, as a disk that ignores case would compare them."""
    task, participant, session, run, condition = (fields.get(name, MISSING) for name in ("task", *FIELDS))
    run = str(int(run)) if run.isdecimal() else run
    return tuple(text.casefold() for text in (task, participant, session, run, condition))


def read_record(bids_dir: Path) -> dict[Identity, dict[str, str]]:
    """Earlier imports, but for those whose recording has been removed since."""
    if not (bids_dir / RECORD).exists():
        return {}
    table = read_table(bids_dir / RECORD)
    names = ("recording", "task", *FIELDS, "source", "sha256")
    rows = [dict(zip(names, row, strict=True)) for row in zip(*map(table.cells, names), strict=True)]
    return {_identity(row): row for row in rows if (bids_dir / row["recording"]).exists()}


def plan_import(recordings: list[Path], pattern: Pattern, task: str) -> list[Entry]:
    """Their runs are not numbered yet."""
    found = {path: fields for path in recordings if (fields := pattern.match(path))}
    entries = [Entry(path, task, _labels(path, fields)) for path, fields in found.items()]
    _refuse_shared_names(entries)
    for name in {"participant", "session"} & set(pattern.fields):
        _refuse_merged_labels(name, entries, found)
    return entries


def only_of(entries: list[Entry], wanted: Sequence[str]) -> list[Entry]:
    known = list(dict.fromkeys(entry.fields["participant"] for entry in entries))
    labels = [label(one.removeprefix("sub-")) for one in wanted]
    if unknown := [one for one in labels if one not in known]:
        raise RideError(
            f"--participant-label: no file is of {listing(unknown)}. Choose from: {listing(known, 30)}."
        )
    return [entry for entry in entries if entry.fields["participant"] in labels]


def _labels(path: Path, fields: dict[str, str]) -> dict[str, str]:
    labels = dict(fields)
    for name, prefix in ("participant", "sub-"), ("session", "ses-"):
        if name in fields:
            labels[name] = label(fields[name].removeprefix(prefix))
            if not labels[name]:
                raise RideError(
                    f"{path}: the {name} '{fields[name]}' has no Latin letter or digit, which BIDS needs. "
                    "Change the pattern, or import a copy under another name."
                )
    return labels


def _refuse_shared_names(entries: list[Entry]) -> None:
    sharing = defaultdict(list)
    for entry in entries:
        sharing[entry.identity].append(entry)
    clashes = [
        f"  {' and '.join(str(entry.source) for entry in group)} (participant "
        f"{group[0].fields['participant']})"
        for group in sharing.values()
        if len(group) > 1
    ]
    if clashes:
        raise RideError(
            "\n".join(["Several files would become the same recording:", *clashes])
            + "\nTell them apart in the pattern with {run}, {session} or {condition}, or narrow it to the "
            "ones you want; it may start with a folder. Nothing was imported."
        )


def _refuse_merged_labels(name: str, entries: list[Entry], found: dict[Path, dict[str, str]]) -> None:
    first: dict[str, Path] = {}
    for entry in entries:
        other = first.setdefault(entry.fields[name].casefold(), entry.source)
        if found[other][name] != found[entry.source][name]:
            raise RideError(
                f"{other} and {entry.source} would become the same {name}, '{entry.fields[name]}', since "
                "BIDS keeps only letters and digits. Import copies whose names agree, or differ in those."
            )


def number_runs(entries: list[Entry], record: dict[Identity, dict[str, str]]) -> None:
    """A run keeps its number where that is enough. Else each pair of run and condition gets one."""
    if not any({"run", "condition"} & set(entry.fields) for entry in entries):
        return
    earlier = {
        identity: int(run[1])
        for identity, row in record.items()
        if identity[0] == entries[0].identity[0] and (run := re.search(r"_run-(\d+)_", row["recording"]))
    }
    identities = {*earlier, *(entry.identity for entry in entries)}
    own_numbers = all(re.fullmatch(r"[0-9]+", entry.fields.get("run", "")) for entry in entries)
    if own_numbers and len({identity[:4] for identity in identities}) == len(identities):
        for entry in entries:
            entry.run = entry.fields["run"]
        return
    numbers = {identity[3:]: number for identity, number in earlier.items()}
    for pair in sorted({entry.identity[3:] for entry in entries}, key=lambda pair: natural_order(str(pair))):
        numbers.setdefault(pair, max(numbers.values(), default=0) + 1)
    for entry in entries:
        entry.run = str(earlier.get(entry.identity, numbers[entry.identity[3:]]))


def attach_logs(entries: list[Entry], files: list[Path], pattern: Pattern, recordings: Pattern) -> None:
    shared = "run" in recordings.fields and "run" not in pattern.fields
    if set(pattern.fields) != set(recordings.fields) - ({"run"} if shared else set()) or (
        shared and "condition" in pattern.fields
    ):
        raise RideError(
            "--log needs the same fields as --pattern, so that each recording has its own log. For one log "
            "that covers several runs, leave out {run}."
        )
    by_identity = defaultdict(list)
    for entry in entries:
        by_identity[
            _identity({"task": entry.task, **entry.fields} | ({"run": MISSING} if shared else {}))
        ].append(entry)
    for path in files:
        fields = pattern.match(path)
        for entry in (
            by_identity[Entry(path, entries[0].task, _labels(path, fields)).identity] if fields else ()
        ):
            if entry.log:
                raise RideError(
                    f"{entry.log} and {path} both fit --log for {entry.source}. Narrow it to one."
                )
            entry.log, entry.shares_log = path, shared
    if not any(entry.log for entry in entries):
        raise RideError(
            f"--log '{pattern.text}' fits the log of no recording. Make it fit: "
            f"{listing(files, 6) or 'none'}."
        )


def doubts_about_labels(entries: list[Entry], pattern: Pattern) -> list[str]:
    """Labels that may make two people of one."""
    labels = {(pattern.match(e.source) or {})["participant"]: e.fields["participant"] for e in entries}
    changed = [f"'{old}' is sub-{new}" for old, new in labels.items() if old.removeprefix("sub-") != new]
    by_number = defaultdict(list)
    for new in labels.values():
        by_number[new.lstrip("0")].append(f"sub-{new}")
    twins = [" and ".join(group) for group in by_number.values() if len(group) > 1]
    groups = sorted({name for e in entries if _GROUP.fullmatch(name := e.fields.get("condition", ""))})
    return [
        *([_GROUPS_ARE_PEOPLE.format(listing(groups))] if groups else []),
        *(
            [f"BIDS keeps only letters and digits, so {listing(changed)}. Is each a person?"]
            if changed
            else []
        ),
        *([f"These count as different people: {listing(twins)}."] if twins else []),
    ]
