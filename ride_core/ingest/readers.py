"""Open a recording through MNE, and tell a damaged file from a sound one."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne

from ride_core.core.errors import RideError
from ride_core.core.limits import MAX_CHANNELS
from ride_core.core.text import require_content
from ride_core.ingest.discovery import Recording, parse_name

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
        return mne.read_epochs(path, preload=False) if suffix == "epo" else mne.io.read_raw_fif(path)
    if extension == ".set":
        try:
            return mne.io.read_raw_eeglab(path)
        except TypeError as error:
            if "number of trials" not in str(error):
                raise
            return mne.read_epochs_eeglab(path)
    if extension == ".vhdr":
        raw = mne.io.read_raw_brainvision(path)
        _check_brainvision_length(path, raw)
        return raw
    _check_edf_length(path, bytes_per_value=3 if extension == ".bdf" else 2)
    return mne.io.read_raw_bdf(path) if extension == ".bdf" else mne.io.read_raw_edf(path)


def _check_edf_length(path: Path, bytes_per_value: int) -> None:
    with path.open("rb") as file:
        header = file.read(256)
        header_bytes, records, signals = (
            int(header[a:b].strip(b" \0")) for a, b in ((184, 192), (236, 244), (252, 256))
        )
        file.seek(256 + 216 * signals)
        per_record = sum(int(file.read(8).strip(b" \0")) for _ in range(signals))
    promised, size = header_bytes + records * per_record * bytes_per_value, path.stat().st_size
    if size < promised:
        raise RideError(
            f"{path} is truncated: it has {size} of the {promised} bytes that its header gives. {_RESTORE}"
        )


def _check_brainvision_length(path: Path, raw: Any) -> None:
    header = path.read_text("latin-1")
    data_file = Path(raw.filenames[0])
    points = re.search(r"^DataPoints=(\d+)", header, re.MULTILINE | re.IGNORECASE)
    binary = not re.search(r"^DataFormat=ASCII", header, re.MULTILINE | re.IGNORECASE)
    frame = _BYTES_PER_VALUE.get(raw.orig_format, 1) * len(raw.ch_names)
    if (points and int(points[1]) > raw.n_times) or (binary and data_file.stat().st_size % frame):
        raise RideError(
            f"{data_file} is truncated: its size does not fit its header, {path.name}. {_RESTORE}"
        )
