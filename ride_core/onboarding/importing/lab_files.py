"""Open a lab's recording, whatever it is called, without touching it."""

import hashlib
import io
import re
import shutil
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.text import require_content
from ride_core.ingest.dataset.companions import named_file
from ride_core.ingest.dataset.discovery import Recording
from ride_core.ingest.dataset.tables import Table
from ride_core.ingest.recordings.readers import is_epoched, open_recording, reading
from ride_core.ingest.trials.event_sources import read_events
from ride_core.onboarding.importing.file_names import format_of
from ride_core.onboarding.importing.toolbox_files import ToolboxOptions, read_toolbox_file
from ride_core.outputs.writing import sha256

# The formats that BIDS allows. Their bytes are kept.
_NATIVE = (".vhdr", ".edf", ".bdf", ".set")
_POINTERS = {".eeg": "DataFile", ".vmrk": "MarkerFile"}


@dataclass(frozen=True)
class FileOptions:
    """What some formats do not say about themselves."""

    toolbox: ToolboxOptions = field(default_factory=ToolboxOptions)
    cnt_bits: int | None = None


@dataclass
class LabRecording:
    opened: Any
    events: Table
    native: Path | None  # for a format that BIDS allows: the file under a plain name, beside its companions
    notes: list[str] = field(default_factory=list)


def companions(path: Path) -> dict[str, Path]:
    """The files that hold the rest of a recording, by the ending that they get in the data set."""
    if format_of(path) not in (".vhdr", ".set"):
        return {}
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
                opened = _open_cnt(path, options.cnt_bits) if ending == ".cnt" else _open_other(path, ending)
        events = read_events(recording, opened, "cp1252").table
    except RideError as error:
        message = str(error)
        for suffix, real in {alias.suffix: path, **parts}.items():
            stand_in = alias.with_suffix(suffix)
            message = message.replace(str(stand_in), str(real)).replace(stand_in.name, real.name)
        raise RideError(message) from None
    notes += [
        re.sub(rf"{re.escape(alias.name)}:?", "It", note, count=1).replace("It It", "It")
        for note in events.notes
        if "no events.tsv" not in note
    ]
    if not is_epoched(opened) and not len(events):
        notes.append("It holds no markers or triggers. Put an events.tsv beside it in the data set.")
    return LabRecording(opened, events, alias if ending in _NATIVE else None, notes)


def _link(path: Path, parts: dict[str, Path], alias: Path) -> None:
    for ending, file in {alias.suffix: path, **parts}.items():
        if ending not in (".vhdr", ".vmrk"):
            try:
                alias.with_suffix(ending).symlink_to(file.resolve())
            except OSError:  # Windows lets few users make links.
                shutil.copyfile(file, alias.with_suffix(ending))
            continue
        text = file.read_bytes()
        for other, key in _POINTERS.items():
            text = _pointer(key).sub(f"{key}={alias.with_suffix(other).name}".encode(), text)
        alias.with_suffix(ending).write_bytes(text)


def _open_cnt(path: Path, bits: int | None) -> Any:
    with path.open("rb") as file:
        from_ant = file.read(4) in (b"RIFF", b"RF64")
    if from_ant and not find_spec("antio"):
        raise RideError(f"{path} is ANT Neuro's .cnt, not Neuroscan's. To read it, run: pip install antio")
    if from_ant:
        return mne.io.read_raw_ant(path, preload=True)
    try:
        raw = mne.io.read_raw_cnt(path, data_format=f"int{bits}" if bits else "auto", preload=True)
    except RuntimeError as error:
        if bits or "data_format" not in str(error):
            raise
        raise RideError(
            f"{path} does not tell whether it has 16 or 32 bits to a sample, or is damaged. Give --cnt-bits "
            "32 (SynAmps2 and later) or --cnt-bits 16, and look at the preview."
        ) from None
    # The header holds places on a flat drawing, which are worse than the standard positions by name.
    return raw.set_montage(None)


def _open_other(path: Path, ending: str) -> Any:
    if ending in (".raw", ".mff"):
        with redirect_stdout(io.StringIO()):  # mffpy remarks on files that only averages have
            raw = mne.io.read_raw_egi(path, preload=True)
        marks = raw.annotations
        if ending == ".raw":
            # MNE makes an event of each sample of a longer pulse.
            samples = np.round(marks.onset * raw.info["sfreq"])
            pulses = set(zip(marks.description, samples + 1, strict=True))
            marks.delete(
                [i for i, mark in enumerate(zip(marks.description, samples, strict=True)) if mark in pulses]
            )
        # These channels repeat the annotations.
        return raw.drop_channels([raw.ch_names[index] for index in mne.pick_types(raw.info, stim=True)])
    kind = mne.what(path)
    if kind == "evoked":
        raise RideError(
            f"{path} holds averages, and RIDE needs single trials. Import the epochs or raw data."
        )
    return mne.read_epochs(path, proj=False) if kind == "epochs" else mne.io.read_raw_fif(path, preload=True)
