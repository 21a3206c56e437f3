"""`ride-bids LAB_FOLDER NEW_BIDS import`: make a BIDS data set of a folder of lab files."""

import re
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from ride_core.core.errors import RideError, listing
from ride_core.core.text import MISSING, read_json
from ride_core.ingest.dataset.tables import read_table
from ride_core.ingest.recordings.edf import biosemi_restarts_s
from ride_core.ingest.recordings.readers import is_epoched
from ride_core.onboarding.importing import file_names
from ride_core.onboarding.importing.bids_writing import (
    add_to_data_set,
    write_log,
    write_participants,
    write_recording,
)
from ride_core.onboarding.importing.file_names import FORMATS, Pattern, command, format_of, import_command
from ride_core.onboarding.importing.import_plan import (
    RECORD,
    Entry,
    Identity,
    attach_logs,
    doubts_about_labels,
    number_runs,
    only_of,
    plan_import,
    read_record,
)
from ride_core.onboarding.importing.lab_files import (
    FileOptions,
    LabRecording,
    checksum,
    companions,
    open_lab_file,
)
from ride_core.onboarding.importing.people import Columns, Key, participant_columns
from ride_core.onboarding.importing.toolbox_files import ToolboxOptions
from ride_core.outputs.derivative import PRODUCT
from ride_core.outputs.writing import write_tsv

_NO_RECORDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".log", ".json", ".yaml", ".md", ".pdf", ".docx", "")


def import_folder(
    folder: Path,
    bids_dir: Path,
    pattern: str | None,
    task: str | None,
    *,
    log: str | None = None,
    options: FileOptions,
    labels: Sequence[str] = (),
    participants: Path | None = None,
    key_file: Path | None = None,
    keep_going: bool = False,
    dry_run: bool = False,
) -> None:
    _check_folders(folder, bids_dir)
    files = file_names.files_in(folder)
    record = read_record(bids_dir)
    entries, doubts = _match(folder, bids_dir, files, pattern, task, log, labels)
    names = list(dict.fromkeys(entry.fields["participant"] for entry in entries))
    key = Key.of(key_file, names, bids_dir, folder) if key_file else None
    numbers = key.numbers if key else dict(zip(names, names, strict=True))
    table, notes = participant_columns(participants, names) if participants else ({}, [])
    if table:
        ids = [f"sub-{numbers[name]}" for name in table.pop("participant_id")]
        table = {"participant_id": ids} | (key.scrubbed(table, notes) if key else table)
    for entry in entries:
        entry.fields["participant"] = numbers[entry.fields["participant"]]
    number_runs(entries, record)
    if options.toolbox != ToolboxOptions() and all(format_of(e.source) != ".mat" for e in entries):
        raise RideError(
            "--sfreq, --tmin-ms and --channels are for the RIDE toolbox's .mat files. These recordings hold "
            "their own, so leave the options out."
        )
    run = _Import(folder, bids_dir, record, options, key, table)
    print(
        "\n".join(
            [
                *_matches(entries, bool(log)),
                *_left(files, run.used_files(entries), bool(log), bool(labels)),
                *doubts,
                *notes,
            ]
        )
    )
    if dry_run:
        print("Nothing was written. If the matches are right, run the command without --dry-run.")
        return
    is_new = not bids_dir.exists()
    bids_dir.mkdir(parents=True, exist_ok=True)
    try:
        # Inside the data set, so that moving the finished files is only a rename.
        with tempfile.TemporaryDirectory(prefix=".import-", dir=bids_dir) as scratch:
            run.write(entries, Path(scratch), keep_going)
    finally:
        if is_new and not any(bids_dir.iterdir()):
            bids_dir.rmdir()


def _check_folders(folder: Path, bids_dir: Path) -> None:
    if not folder.is_dir():
        raise RideError(f"{folder} is not a folder. Give the folder that holds the recordings.")
    if bids_dir.resolve().is_relative_to(folder.resolve()):
        raise RideError(
            f"{bids_dir} lies in {folder}, which is never written to. Choose a folder outside it."
        )
    if bids_dir.exists() and not bids_dir.is_dir():
        raise RideError(f"{bids_dir} is a file. Give a new folder for the data set.")
    described = bids_dir / "dataset_description.json"
    if described.exists():
        foreign = PRODUCT in str(read_json(described).get("GeneratedBy"))
    else:
        names = [path.name for path in bids_dir.glob("[!.]*")]
        foreign = not all(name in ("sourcedata", "code") for name in names)
    if foreign:
        raise RideError(
            f"{bids_dir} holds other files than a BIDS data set of recordings. Choose a new folder."
        )


def _match(
    folder: Path,
    bids_dir: Path,
    files: list[Path],
    text: str | None,
    task: str | None,
    log: str | None,
    labels: Sequence[str],
) -> tuple[list[Entry], list[str]]:
    recordings = file_names.recordings_among(files)
    if not recordings:
        raise RideError(
            f"{folder} holds no recording that can be imported ({listing(FORMATS, 99)}). It has "
            f"{listing(files, 6) or 'no files'}. Export the recordings in one of those formats."
        )
    task = task and task.removeprefix("task-")
    if task and not re.fullmatch(r"[A-Za-z0-9]+", task):
        raise RideError(f"--task '{task}' goes into file names. Use only the letters a to z, and digits.")
    if not text or not task:
        lacking = ["--pattern, which says whose each file is"] * (not text)
        lacking += ["--task, a name for the experiment"] * (not task)
        raise RideError(
            f"import needs {', and '.join(lacking)}. Try:\n  {import_command(folder, bids_dir, task)}"
        )
    pattern = Pattern(text)
    entries = plan_import(recordings, pattern, task)
    if not entries:
        raise RideError(
            f"--pattern '{text}' fits none of the recordings in {folder}: {listing(recordings, 6)}. It must "
            f"fit a whole name, with its ending. Try:\n  {import_command(folder, bids_dir, task)}"
        )
    entries = only_of(entries, labels) if labels else entries
    if log:
        attach_logs(entries, [path for path in files if not format_of(path)], Pattern(log, "--log"), pattern)
    return entries, doubts_about_labels(entries, pattern)


def _matches(entries: list[Entry], logs_wanted: bool) -> list[str]:
    width = min(max(len(str(entry.source)) for entry in entries), 60)
    people = len({entry.fields["participant"] for entry in entries})
    lines = [f"Matched (recordings: {len(entries)}; participants: {people}):"]
    for entry in entries:
        details = [f"condition {entry.fields['condition']}"] if "condition" in entry.fields else []
        details += [f"log {entry.log}" if entry.log else "NO LOG"] if logs_wanted else []
        lines.append(
            f"  {entry.source!s:{width}}  ->  {entry.stem}" + (f"  ({listing(details)})" if details else "")
        )
    return lines


def _left(files: list[Path], used: set[Path], logs_wanted: bool, chosen: bool) -> list[str]:
    present = set(files)
    left = [path for path in files if file_names.first_part(path, present) not in used]
    recordings, others = ([path for path in left if bool(format_of(path)) == kind] for kind in (True, False))
    lines = []
    if recordings:
        lines += [
            f"Left, since the pattern{' or the label' * chosen} does not fit ({len(recordings)}):",
            *(f"  {path}" for path in recordings),
        ]
    if others:
        lines.append(f"Left, since they are no recordings ({len(others)}): {listing(others, 20)}")
        if any(path.suffix.lower() not in _NO_RECORDINGS for path in others):
            lines.append(f"The formats that are read: {listing(FORMATS, 99)}.")
    if not logs_wanted and any(path.suffix.lower() in (".csv", ".tsv") for path in others):
        lines.append("If these include behaviour logs, a pattern after --log imports them too.")
    return lines if left else ["No file was left."]


@dataclass
class _Import:
    folder: Path
    bids_dir: Path
    record: dict[Identity, dict[str, str]]
    options: FileOptions
    key: Key | None
    participants: Columns
    logs: set[str] = field(default_factory=set)  # the stems of those that are drafted
    parts: dict[Path, dict[str, Path]] = field(default_factory=dict)
    notes: defaultdict[str, list[Path]] = field(default_factory=lambda: defaultdict(list))
    seen: dict[str, Path] = field(default_factory=dict)  # by checksum

    def used_files(self, entries: list[Entry]) -> set[Path]:
        used = {path for entry in entries for path in (entry.source, entry.log) if path}
        for entry in entries:
            # The fault is reported with the others, when the file's turn comes.
            with suppress(RideError):
                used |= {part.relative_to(self.folder) for part in self._parts(entry).values()}
        return used

    def _parts(self, entry: Entry) -> dict[str, Path]:
        if entry.source not in self.parts:
            self.parts[entry.source] = companions(self.folder / entry.source)
        return self.parts[entry.source]

    def write(self, entries: list[Entry], scratch: Path, keep_going: bool) -> None:
        drafts, added = [], 0
        faults: defaultdict[str, list[Path]] = defaultdict(list)
        for number, entry in enumerate(entries):
            draft = scratch / str(number)
            try:
                added += self._draft(entry, draft)
                drafts.append(draft)
            except RideError as error:
                # Files that lack the same option get one message.
                faults[str(error).replace(str(self.folder / entry.source), "\0")].append(entry.source)
        report = [
            "  " + text.replace("\0", str(self.folder / paths[0])) + _and_others(paths)
            for text, paths in faults.items()
        ]
        failed = len(entries) - len(drafts)
        if faults and not (keep_going and drafts):
            remedy = " Mend them, or add --keep-going to import the others." if drafts else ""
            heading = f"{failed} of {len(entries)} recordings cannot be imported:"
            raise RideError("\n".join([heading, *report, f"Nothing was imported.{remedy}"]))
        if self.key:
            self.key.write()
            print(f"The key from names to numbers is {self.key.path}. Keep it apart from the data set.")
        if self.participants:
            write_participants(self.participants, scratch / "people")
        add_to_data_set(drafts + [scratch / "people"] * bool(self.participants), self.bids_dir, scratch)
        for note, paths in self.notes.items():
            print(f"{'Every file' if len(paths) == len(entries) > 1 else listing(paths, 6)}: {note}")
        if faults:
            print("\n".join([f"NOT IMPORTED ({failed}):", *report]))
        already = f"; already there: {len(drafts) - added}" if added < len(drafts) else ""
        print(f"Recordings imported into {self.bids_dir}: {added}{already}. Next:")
        print(f"  {command(self.bids_dir, 'results', 'init')}")

    def _draft(self, entry: Entry, draft: Path) -> bool:
        """Write what the data set lacks of this entry. Returns whether the recording is new."""
        path, parts = self.folder / entry.source, self._parts(entry)
        content = checksum([path, *parts.values()])
        earlier = self.record.get(entry.identity)
        if earlier and earlier["sha256"] != content:
            raise RideError(
                f"{path} differs from the file {earlier['source']} that became {earlier['recording']}, which "
                "is never overwritten. Remove that recording and its sidecars, or import into a new folder."
            )
        notes = []
        if (twin := self.seen.setdefault(content, entry.source)) != entry.source:
            notes.append(f"It is an exact copy of {twin}, so the same trials would count twice.")
        if not earlier:
            if taken := sorted((self.bids_dir / entry.folder / "eeg").glob(f"{entry.stem}_e[ep][go].*")):
                raise RideError(
                    f"{path} would become {entry.stem}, but {taken[0]} exists, and is never overwritten. "
                    "Give another --task, or import into a new folder."
                )
            recording = self._convert(entry, draft, notes).relative_to(draft).as_posix()
            row = {"recording": recording, "task": entry.task, **entry.fields}
            row |= {"source": entry.source.as_posix().encode(errors="replace").decode(), "sha256": content}
            row |= {"source": ""} if self.key else {}
            (draft / RECORD).parent.mkdir()
            write_tsv(draft / RECORD, ["recording", "task", *file_names.FIELDS, "source", "sha256"], [row])
        if entry.log and entry.log_stem not in self.logs:
            log = read_table(self.folder / entry.log, titled=True)
            notes += log.notes
            write_log(entry, self.key.scrubbed(log.columns, notes) if self.key else log.columns, draft)
            self.logs.add(entry.log_stem)
            self._keep_earlier_log(entry, draft)
        for note in notes:
            self.notes[note].append(entry.source)
        return not earlier

    def _convert(self, entry: Entry, draft: Path, notes: list[str]) -> Path:
        path = self.folder / entry.source
        with tempfile.TemporaryDirectory() as links:
            lab = open_lab_file(path, self._parts(entry), Path(links), self.options)
            if self.key:
                _anonymise(path, lab, self.key)
            try:
                written = write_recording(entry, lab, draft)
            except (RideError, OSError, MemoryError):
                raise
            except Exception as error:
                cause = " ".join(str(error).split())[:300] or type(error).__name__
                raise RideError(f"{path} cannot be stored as BIDS ({cause}). Export it again.") from None
        notes += lab.notes
        return written

    def _keep_earlier_log(self, entry: Entry, draft: Path) -> None:
        (log,) = draft.rglob("*_beh.tsv")
        earlier = self.bids_dir / log.relative_to(draft)
        if earlier.exists() and earlier.read_bytes() != log.read_bytes():
            raise RideError(
                f"{entry.log} differs from {earlier}, which is never overwritten. Move that away."
            )
        if earlier.exists():
            log.unlink()


def _anonymise(path: Path, lab: LabRecording, key: Key) -> None:
    """A vendor's header may hold a name anywhere, so the samples are written anew."""
    opened, epoched = lab.opened, is_epoched(lab.opened)
    if epoched and lab.native:
        raise RideError(
            f"{path} holds EEGLAB's epochs, which cannot be anonymised. Import the continuous recording."
        )
    columns = key.scrubbed(lab.events.columns, lab.notes)
    if not epoched:
        opened.load_data()
        # These are known from the vendor's format alone.
        for onset_s in biosemi_restarts_s(path, opened):
            row = {"onset": str(onset_s), "trial_type": "boundary"}
            columns = {name: [*cells, row.get(name, MISSING)] for name, cells in columns.items()}
    elif opened.metadata is not None:
        opened.metadata = opened.metadata[[name for name in opened.metadata if str(name).strip() in columns]]
    opened.set_meas_date(None).anonymize()
    opened.info["subject_info"] = opened.info["description"] = None
    lab.native = None
    lab.events = replace(lab.events, columns=columns, lines=list(range(len(columns["onset"]))))


def _and_others(paths: list[Path]) -> str:
    return f" The same goes for {listing(paths[1:], 5)}." if len(paths) > 1 else ""
