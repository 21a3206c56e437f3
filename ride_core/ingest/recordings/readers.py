"""Open a recording through MNE, and tell a damaged file from a sound one."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Any

import mne

from ride_core.core.errors import RideError
from ride_core.core.limits import MAX_CHANNELS
from ride_core.core.text import require_content
from ride_core.ingest.dataset.companions import named_file, require_last_part
from ride_core.ingest.dataset.discovery import Recording, parse_name
from ride_core.ingest.recordings.edf import open_edf

_RESTORE = "Fetch or export it again."
_BYTES_PER_VALUE = {"short": 2, "int": 4, "single": 4}


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever MNE's readers raise on a damaged file into a message that names it."""
    try:
        with warnings.catch_warnings(), mne.use_log_level("warning"):
            warnings.simplefilter("ignore")
            # MNE only warns about these, and goes on with the data that is left.
            warnings.filterwarnings("error", message=".*(Invalid tag with only|Split raw file detected)")
            yield
    except (RideError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        raise RideError(
            f"{path} cannot be read, and may be truncated or damaged ({cause}). {_RESTORE}"
        ) from None


def open_recording(recording: Recording) -> Any:
    """The recording as `mne.io.Raw` or, if it is stored as epochs, `mne.Epochs`."""
    path = recording.path
    for file in recording.data_files():
        require_content(file)
    if recording.parts() and int(recording.entities["split"]) > 1:
        raise RideError(f"{path} is a later part of a split file, whose first part is missing. {_RESTORE}")
    require_last_part(path)
    with reading(path):
        opened = _open(path)
    if len(opened.ch_names) > MAX_CHANNELS:
        raise RideError(
            f"{path} has {len(opened.ch_names)} channels, over the limit of {MAX_CHANNELS}. Save fewer."
        )
    return opened


def is_epoched(opened: Any) -> bool:
    return hasattr(opened, "drop_log")


def _open(path: Path) -> Any:
    _, suffix, extension = parse_name(path.name)
    if extension == ".fif":
        # Projectors wait until channels.tsv has said which channels are bad.
        return (
            mne.read_epochs(path, proj=False, preload=False) if suffix == "epo" else mne.io.read_raw_fif(path)
        )
    if extension == ".set":
        return _open_eeglab(path)
    return _open_brainvision(path) if extension == ".vhdr" else open_edf(path)


def _open_eeglab(path: Path) -> Any:
    named_file(path, "data")  # MNE finds it too, but does not notice a rival
    try:
        return mne.io.read_raw_eeglab(path)
    except TypeError as error:
        if "number of trials" not in str(error):
            raise
        return mne.read_epochs_eeglab(path)


def eeglab_fields(path: Path) -> dict[str, Any]:
    """What MNE leaves unread of an EEGLAB file. Callers share it, and must not change it."""
    status = path.stat()
    return _eeglab_fields(path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=1)
def _eeglab_fields(path: Path, _changed_ns: int, _size: int) -> dict[str, Any]:
    from pymatreader import read_mat

    names = ["event", "urevent", "reject", "EVENTLIST", "ref"]
    stored = read_mat(path, variable_names=["EEG", *names])
    stored = stored.get("EEG", stored)
    return {name: stored[name] for name in names if name in stored}


def eeglab_events(path: Path) -> list[dict[str, Any]]:
    """The fields of each entry of `EEG.event`."""
    events = eeglab_fields(path).get("event")
    if not isinstance(events, dict) or "latency" not in events:
        return [event for event in events if isinstance(event, dict)] if isinstance(events, list) else []
    if isinstance(events["latency"], Real):
        return [events]
    return [dict(zip(events, values, strict=True)) for values in zip(*events.values(), strict=True)]


def _open_brainvision(path: Path) -> Any:
    # MNE takes a relative name from the header's folder.
    data_file, marker_file = (named_file(path.absolute(), field) for field in ("DataFile", "MarkerFile"))
    overrides = {"marker_fname": marker_file or False} | ({"data_fname": data_file} if data_file else {})
    raw = mne.io.read_raw_brainvision(path, overrides=overrides)
    _check_brainvision_length(path, raw)
    _mark_segments(path.read_text("latin-1"), raw)
    references = brainvision_references(path)
    if len(references) == len(raw.ch_names):
        # A channel with a reference of its own is bipolar, and no part of the scalp's map.
        usual, types = max(sorted(set(references)), key=references.count), raw.get_channel_types()
        bipolar = [
            name
            for name, own, kind in zip(raw.ch_names, references, types, strict=True)
            if own not in (usual, "") and kind == "eeg"
        ]
        if references.count(usual) > len(references) / 2:
            raw.set_channel_types(dict.fromkeys(bipolar, "misc"), on_unit_change="ignore")
    return raw


def brainvision_references(path: Path) -> list[str]:
    """Each channel's, from the second column of the header's table; empty for the common one."""
    table = path.read_text("latin-1").partition("[Channel Infos]")[2].partition("\n[")[0]
    return [name.strip() for name in re.findall(r"(?im)^Ch\d+=[^,\n]*,([^,\n]*)", table)]


def _mark_segments(header: str, raw: Any) -> None:
    """Analyzer exports segments end to end, and need not mark where each starts."""
    length = re.search(r"(?im)^SegmentDataPoints=([1-9]\d*)", header)
    if length and not re.search(r"(?im)^SegmentationType=NOTSEGMENTED", header):
        marks, sfreq = raw.annotations, raw.info["sfreq"]
        marked = {
            round(one["onset"] * sfreq) for one in marks if one["description"].startswith("New Segment")
        }
        seams_s = [
            sample / sfreq
            for sample in range(int(length[1]), raw.n_times, int(length[1]))
            if sample not in marked
        ]
        marks.append(seams_s, [0] * len(seams_s), ["New Segment/"] * len(seams_s))


def _check_brainvision_length(path: Path, raw: Any) -> None:
    header, data_file = path.read_text("latin-1"), Path(raw.filenames[0])
    points = re.search(r"^DataPoints=(\d+)", header, re.MULTILINE | re.IGNORECASE)
    binary = not re.search(r"^DataFormat=ASCII", header, re.MULTILINE | re.IGNORECASE)
    frame = _BYTES_PER_VALUE.get(raw.orig_format, 1) * len(raw.ch_names)
    if (points and int(points[1]) > raw.n_times) or (binary and data_file.stat().st_size % frame):
        raise RideError(
            f"{data_file} is truncated: its size does not fit its header, {path.name}. {_RESTORE}"
        )
