"""Open a lab's recording, whatever it is called, without touching it."""

import hashlib
import re
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ride_core.core.errors import RideError
from ride_core.core.text import require_content
from ride_core.ingest.dataset.companions import named_file
from ride_core.ingest.dataset.discovery import Recording
from ride_core.ingest.dataset.tables import Table
from ride_core.ingest.recordings.readers import is_epoched, open_recording, reading
from ride_core.ingest.trials.event_sources import read_events
from ride_core.onboarding.importing.file_names import format_of
from ride_core.onboarding.importing.toolbox_files import ToolboxOptions, read_toolbox_file
from ride_core.onboarding.importing.vendors import open_vendor_file
from ride_core.outputs.writing import sha256

# The formats that BIDS allows. Their bytes are kept.
_NATIVE = (".vhdr", ".edf", ".bdf", ".set")
_POINTERS = {".eeg": "DataFile", ".vmrk": "MarkerFile"}
_BESIDE = {
    ".ahdr": (".eeg", ".amrk"),
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"),
    ".dap": (".dat", ".rs3", ".cef", ".ceo"),
}
_NO_MARKERS = (
    b"Brain Vision Data Exchange Marker File, Version 1.0\n\n[Common Infos]\nDataFile=x\n\n[Marker Infos]\n"
)


@dataclass(frozen=True)
class FileOptions:
    """What some formats do not say about themselves."""

    toolbox: ToolboxOptions = field(default_factory=ToolboxOptions)
    cnt_bits: int | None = None
    trigger_mask: int | None = None


@dataclass
class LabRecording:
    opened: Any
    events: Table
    native: Path | None  # for a format that BIDS allows: the file under a plain name, beside its companions
    notes: list[str] = field(default_factory=list)


def companions(path: Path) -> dict[str, Path]:
    """The files that hold the rest of a recording, by the ending that they get in the data set."""
    if format_of(path) not in (".vhdr", ".set"):
        beside = (path.with_name(path.stem + ending) for ending in _BESIDE.get(str(format_of(path)), ()))
        return {file.name: file for file in beside if file.is_file()}
    require_content(path)
    fields = _POINTERS if format_of(path) == ".vhdr" else {".fdt": "data"}
    found = {ending: file for ending, name in fields.items() if (file := named_file(path, name))}
    if fields is _POINTERS and ".vmrk" not in found and _pointer("MarkerFile").search(path.read_bytes()):
        raise RideError(f"{path} has no marker file beside it. Put {path.with_suffix('.vmrk').name} there.")
    return found


def _pointer(name: str) -> re.Pattern[bytes]:
    return re.compile(rf"(?im)^{name}[ \t]*=[ \t]*\S[^\r\n]*".encode())


def checksum(files: list[Path]) -> str:
    parts = [part for file in files for part in (sorted(file.rglob("*")) if file.is_dir() else [file])]
    for part in files:
        if not part.is_dir():
            require_content(part)
    sums = [sha256(part) for part in parts if part.is_file()]
    return sums[0] if len(sums) == 1 else hashlib.sha256("".join(sums).encode()).hexdigest()


def open_lab_file(path: Path, parts: dict[str, Path], scratch: Path, options: FileOptions) -> LabRecording:
    """The study's own readers see it under a BIDS name in the empty `scratch`, far from stray sidecars."""
    ending = str(format_of(path))
    alias = scratch / "sub-x" / "eeg" / f"sub-x_task-x_eeg{ending if ending in _NATIVE else '.fif'}"
    alias.parent.mkdir(parents=True)
    recording, notes = Recording(scratch, alias), list[str]()
    try:
        if ending in _NATIVE:
            _link(path, parts, alias)
            opened = open_recording(recording)
        elif ending == ".mat":
            opened, notes = read_toolbox_file(path, options.toolbox)
        else:
            with reading(path):
                opened, notes = open_vendor_file(path, ending, options.cnt_bits)
        events = read_events(recording, opened, "cp1252", mask=options.trigger_mask).table
    except RideError as error:
        message = str(error)
        for suffix, real in {alias.suffix: path, **(parts if ending in _NATIVE else {})}.items():
            stand_in = alias.with_suffix(suffix)
            message = message.replace(str(stand_in), str(real)).replace(stand_in.name, real.name)
        raise RideError(message) from None
    bare = [
        note.removeprefix(f"{alias.name}: ").replace(alias.name, "it")
        for note in events.notes
        if "no events.tsv" not in note
    ]
    notes += [note[0].upper() + note[1:] for note in bare]
    if not is_epoched(opened) and not len(events):
        notes.append("It holds no markers or triggers. Put an events.tsv beside it in the data set.")
    return LabRecording(opened, events, alias if ending in _NATIVE else None, notes)


def _link(path: Path, parts: dict[str, Path], alias: Path) -> None:
    texts = {".vmrk": _NO_MARKERS} if alias.suffix == ".vhdr" else {}
    for ending, file in {alias.suffix: path, **parts}.items():
        if ending in (".vhdr", ".vmrk"):
            texts[ending] = file.read_bytes()
            continue
        try:
            alias.with_suffix(ending).symlink_to(file.resolve())
        except OSError:  # Windows lets few users make links.
            shutil.copyfile(file, alias.with_suffix(ending))
    for ending, text in texts.items():
        if ending == ".vhdr" and not _pointer("MarkerFile").search(text):
            text = re.sub(rb"(?im)^MarkerFile.*\n", b"", text)
            text = _pointer("DataFile").sub(rb"\g<0>\nMarkerFile=x", text)
        for other, key in _POINTERS.items():
            text = _pointer(key).sub(f"{key}={alias.with_suffix(other).name}".encode(), text)
        alias.with_suffix(ending).write_bytes(_as_unicode(text))


def _as_unicode(text: bytes) -> bytes:
    """Older recorders write in the code page of Windows, and do not say so."""
    try:
        text.decode("utf-8")
    except UnicodeDecodeError:
        text = re.sub(rb"(?im)^Codepage.*\n", b"", text).decode("cp1252", "replace").encode()
        return re.sub(rb"(?im)^\[Common Infos\]\r?\n", rb"\g<0>Codepage=UTF-8\n", text)
    return text
