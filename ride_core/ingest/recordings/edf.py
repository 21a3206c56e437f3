"""What MNE does not check or read in EDF and BDF files: their length, and their pauses."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.limits import MAX_EPOCH_VALUES

_NEW_EPOCH_BIT = 1 << 16  # of BioSemi's Status channel
_VOLTS = re.compile(r".{0,2}V|(micro|milli)?V(olts?)?|microV.*|microvol", re.IGNORECASE)


@dataclass(frozen=True)
class _Header:
    size: int
    discontinuous: bool
    n_records: int
    labels: list[str]
    units: list[str]
    bytes_per_record: list[int]  # of each signal


def open_edf(path: Path) -> Any:
    header = _read_header(path)
    promised, size = header.size + header.n_records * sum(header.bytes_per_record), path.stat().st_size
    if size < promised:
        raise RideError(
            f"{path} is truncated: it has {size} of the {promised} bytes that its header gives. Fetch or "
            "export it again."
        )
    raw = mne.io.read_raw_bdf(path) if _is_bdf(path) else mne.io.read_raw_edf(path)
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    others = [name for name in _not_eeg(header) if types.get(name) == "eeg"]
    raw.set_channel_types(dict.fromkeys(others, "misc"), on_unit_change="ignore")
    return _with_pauses(path, raw, _record_starts_s(path, header)) if header.discontinuous else raw


def _not_eeg(header: _Header) -> list[str]:
    """Signals whose unit is no voltage, or whose label starts with another kind where most start with EEG."""
    volts = [bool(_VOLTS.fullmatch(unit)) for unit in header.units]
    kinds = [label.partition(" ")[0].upper() if " " in label else "" for label in header.labels]
    typed = kinds.count("EEG") > len(kinds) / 2
    return [
        label
        for label, in_volts, kind in zip(header.labels, volts, kinds, strict=True)
        if (any(volts) and not in_volts) or (typed and kind not in ("", "EEG"))
    ]


def biosemi_restarts_s(path: Path, raw: Any) -> list[float]:
    """When BioSemi's recorder went on after a pause, of which it stores no samples."""
    if not _is_bdf(path) or "Status" not in raw.ch_names:
        return []
    starting = raw.get_data(["Status"])[0].astype(int) & _NEW_EPOCH_BIT > 0
    # The recorder also sets the bit as the file starts. Other writers mean something else by it.
    if not starting[0] or starting.mean() > 0.5:
        return []
    return list((np.flatnonzero(starting[1:] & ~starting[:-1]) + 1) / raw.info["sfreq"])


def _is_bdf(path: Path) -> bool:
    return path.suffix.lower() == ".bdf"


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        fixed = file.read(256)
        size, records, signals = (
            int(fixed[a:b].strip(b" \0")) for a, b in ((184, 192), (236, 244), (252, 256))
        )
        labels = [file.read(16).decode("latin-1").strip() for _ in range(signals)]
        file.seek(256 + 96 * signals)
        units = [file.read(8).decode("latin-1").strip(" \0") for _ in range(signals)]
        file.seek(256 + 216 * signals)
        lengths = [int(file.read(8).strip(b" \0")) * (3 if _is_bdf(path) else 2) for _ in range(signals)]
    return _Header(size, fixed[192:197] in (b"EDF+D", b"BDF+D"), records, labels, units, lengths)


def _record_starts_s(path: Path, header: _Header) -> list[float]:
    """The first annotation of each data record gives the time at which the record starts."""
    clock = next((i for i, label in enumerate(header.labels) if label.endswith("DF Annotations")), 0)
    offset, step = header.size + sum(header.bytes_per_record[:clock]), sum(header.bytes_per_record)
    starts = []
    with path.open("rb") as file:
        for record in range((path.stat().st_size - header.size) // step):
            file.seek(offset + record * step)
            found = re.match(rb"[+-]\d+\.?\d*(?=[\x14\x15])", file.read(header.bytes_per_record[clock]))
            if not found:
                raise RideError(
                    f"{path} is a discontinuous recording (EDF+D), but its data record {record + 1} does not "
                    "say when it starts. Export it again, as a continuous recording."
                )
            starts.append(float(found[0]))
    return starts


def _with_pauses(path: Path, raw: Any, starts_s: list[float]) -> Any:
    """The samples at their true times, which events refer to, with zeros marked as a pause in between."""
    sfreq, length = raw.info["sfreq"], raw.n_times // len(starts_s)
    starts = np.round((np.array(starts_s) - starts_s[0]) * sfreq)
    gaps = np.diff(starts) - length
    # Times that were written with few decimals are off by a sample here and there, but do not add up.
    if np.abs(starts - length * np.arange(len(starts))).max() <= 1:
        return raw
    if gaps.min() < -1 or (starts[-1] + length) * len(raw.ch_names) > MAX_EPOCH_VALUES:
        raise RideError(
            f"{path} is a discontinuous recording (EDF+D) whose parts overlap, or lie too far apart. Export "
            "each part as a run of its own."
        )
    data, stored = np.zeros((len(raw.ch_names), int(starts[-1]) + length)), raw.get_data()
    for record, start in enumerate(starts.astype(int)):
        data[:, start : start + length] = stored[:, record * length : (record + 1) * length]
    # MNE's reader has cut off the annotations that lie past the last stored sample.
    marks = mne.read_annotations(path)
    paused = np.flatnonzero(gaps > 0)
    marks.append((starts[paused] + length) / sfreq, gaps[paused] / sfreq, "BAD_ACQ_SKIP")
    return mne.io.RawArray(data, raw.info).set_annotations(marks)
