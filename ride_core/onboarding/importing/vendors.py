"""The formats that BIDS does not allow, each opened as MNE's `Raw` or `Epochs`, with notes."""

import io
import math
import struct
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ride_core.core.errors import RideError, listing

Opened = tuple[Any, list[str]]
_CNT_HEADER_BYTES, _CNT_CHANNEL_BYTES = 900, 75
_CNT_SAMPLES_AT, _CNT_TABLE_AT = 864, 886
_VOLTS_PER_UNIT = {"v": 1, "volts": 1, "mv": 1e-3, "millivolts": 1e-3, "nv": 1e-9, "nanovolts": 1e-9}
_MICROVOLTS = ("", "uv", "µv", "μv", "microvolt", "microvolts")
_LONGEST_STEP = 5  # in samples: an XDF stream that waits longer has lost data


def open_vendor_file(path: Path, ending: str, cnt_bits: int | None) -> Opened:
    return _cnt(path, cnt_bits) if ending == ".cnt" else _READERS[ending](path)


def require_package(path: Path, package: str, kind: str) -> None:
    if not find_spec(package):
        raise RideError(f"{path} is {kind}. To read it, run: pip install {package}")


def _cnt(path: Path, bits: int | None) -> Opened:
    with path.open("rb") as file:
        header = file.read(_CNT_HEADER_BYTES)
    if header[:4] in (b"RIFF", b"RF64"):
        return _ant(path)
    notes, stated, table_at = (
        [],
        *(struct.unpack_from("<i", header, at)[0] for at in (_CNT_SAMPLES_AT, _CNT_TABLE_AT)),
    )
    n_channels, size = struct.unpack_from("<H", header, 370)[0], path.stat().st_size
    first_byte = _CNT_HEADER_BYTES + _CNT_CHANNEL_BYTES * n_channels
    own_bits = next(
        (own for own in (16, 32) if table_at - first_byte == stated * n_channels * own // 8), None
    )
    if own_bits and bits not in (None, own_bits):
        notes.append(f"It tells that it has {own_bits} bits to a sample, so --cnt-bits was not used for it.")
    if not (bits := own_bits or bits):
        raise RideError(
            f"{path} does not tell whether it has 16 or 32 bits to a sample, or is damaged. Give --cnt-bits "
            "32 (SynAmps2 and later) or --cnt-bits 16, and look at the preview."
        )
    has_table = 0 < table_at < size < 2e9  # the header has no room for a later place
    raw = mne.io.read_raw_cnt(path, data_format=f"int{bits}", recompute_n_samples=has_table, preload=True)
    if stated > 0 and raw.n_times != stated:
        notes.append(f"Its header counts {stated} samples, but it holds {raw.n_times}. These were read.")
    with path.open("rb") as file:
        file.seek(table_at if has_table else size)
        if file.read(1) == b"\3":
            # Such a table counts samples, and MNE takes the header's length off them as if they were bytes.
            marks = raw.annotations.copy()
            marks.onset += math.ceil(first_byte / (n_channels * bits // 8)) / raw.info["sfreq"]
            raw.set_annotations(marks)
    # The header holds places on a flat drawing, which are worse than the standard positions by name.
    return raw.set_montage(None), notes


def _ant(path: Path) -> Opened:
    require_package(path, "antio", "ANT Neuro's .cnt, not Neuroscan's")
    # The recording stops while impedances are measured.
    return mne.io.read_raw_ant(path, impedance_annotation="BAD_ACQ_SKIP", preload=True), []


def _egi(path: Path) -> Opened:
    with redirect_stdout(io.StringIO()):  # mffpy remarks on files that only averages have
        raw = mne.io.read_raw_egi(path, preload=True)
        marks = raw.annotations
        if path.is_dir():
            import mffpy

            epochs = mffpy.Reader(str(path)).epochs
            parts = [epochs[index] for index in range(len(epochs))]
            # MNE marks the gaps between Net Station's segments, but not where they lie end to end.
            seams_s = [part.t0 - parts[0].t0 for part in parts[1:]]
            marks.append(seams_s, [0] * len(seams_s), ["boundary"] * len(seams_s))
        else:
            # MNE makes an event of each sample of a longer pulse.
            samples = np.round(marks.onset * raw.info["sfreq"])
            pulses = set(zip(marks.description, samples + 1, strict=True))
            marks.delete(
                [i for i, mark in enumerate(zip(marks.description, samples, strict=True)) if mark in pulses]
            )
    # These channels repeat the annotations.
    return raw.drop_channels([raw.ch_names[index] for index in mne.pick_types(raw.info, stim=True)]), []


def _fif(path: Path) -> Opened:
    kind = mne.what(path)
    if kind == "evoked":
        raise RideError(
            f"{path} holds averages, and RIDE needs single trials. Import the epochs or raw data."
        )
    return mne.read_epochs(path, proj=False) if kind == "epochs" else mne.io.read_raw_fif(
        path, preload=True
    ), []


def _curry(path: Path) -> Opened:
    require_package(path, "curryreader", "a recording of Curry")
    with redirect_stdout(io.StringIO()):
        return mne.io.read_raw_curry(path, preload=True), []


def _xdf(path: Path) -> Opened:
    require_package(path, "pyxdf", "a recording of the Lab Streaming Layer")
    import pyxdf

    # Smoothing the clock would hide lost samples, and move the markers around them.
    streams = [
        one for one in pyxdf.load_xdf(str(path), dejitter_timestamps=False)[0] if len(one["time_stamps"])
    ]
    regular = [one for one in streams if float(_field(one["info"], "nominal_srate") or 0) > 0]
    eegs = [one for one in regular if _field(one["info"], "type").lower() == "eeg"]
    if len(eegs) != 1:
        names = listing(f"{_field(one['info'], 'name')} ({_field(one['info'], 'type')})" for one in streams)
        raise RideError(
            f"{path} must have one stream of the type EEG. It has: {names or 'none'}. Save that one alone."
        )
    raw, clock_s, seams = _xdf_signal(eegs[0])
    marks = [(index, "boundary") for index in seams]
    for stream in (one for one in streams if not any(one is other for other in regular)):
        places = np.interp(stream["time_stamps"], clock_s, np.arange(len(clock_s)), np.nan, np.nan).round()
        texts = (
            " ".join(f"{one:g}" if not isinstance(one, str) else one for one in own)
            for own in stream["time_series"]
        )
        marks += zip(places, texts, strict=True)
    inside = [(index / raw.info["sfreq"], text) for index, text in marks if np.isfinite(index)]
    raw.set_annotations(mne.Annotations([onset for onset, _ in inside], 0, [text for _, text in inside]))
    notes = [f"{len(marks) - len(inside)} markers lie outside its EEG, and were left."] * (
        len(marks) > len(inside)
    )
    if others := [_field(one["info"], "name") for one in regular if one is not eegs[0]]:
        notes.append(f"These streams are no EEG, and were left: {listing(others)}.")
    return raw, notes


def _xdf_signal(stream: dict[str, Any]) -> tuple[Any, Any, Any]:
    """The recording, each sample's time on the markers' clock, and the samples that follow a loss."""
    info, data, stamps_s = stream["info"], np.asarray(stream["time_series"], float).T, stream["time_stamps"]
    described = []
    with suppress(TypeError, KeyError, IndexError):
        described = info["desc"][0]["channels"][0]["channel"]
    described = described if len(described) == len(data) else [{}] * len(data)
    names = [_field(one, "label") or f"ch{number}" for number, one in enumerate(described, 1)]
    types = []
    for row, one in zip(data, described, strict=True):
        kind, unit = _field(one, "type").lower() or "eeg", _field(one, "unit").lower()
        factor = 1e-6 if unit in _MICROVOLTS else _VOLTS_PER_UNIT.get(unit)
        types.append(kind if factor and kind in ("eeg", "eog", "ecg", "emg") else "misc")
        row *= factor if factor and types[-1] != "misc" else 1
    sfreq = float(_field(info, "nominal_srate"))
    # Samples arrive in bursts, so a loss is a wait that the stream never makes up for.
    lags = np.minimum.accumulate((stamps_s * sfreq - np.arange(len(stamps_s)))[::-1])[::-1]
    seams = np.flatnonzero(np.diff(lags) > _LONGEST_STEP) + 1
    lines = [
        (own, np.polyfit(own, stamps_s[own], min(1, len(own) - 1)))
        for own in np.split(np.arange(len(lags)), seams)
    ]
    clock_s = np.maximum.accumulate(np.concatenate([np.polyval(line, own) for own, line in lines]))
    return mne.io.RawArray(data, mne.create_info(names, sfreq, types)), clock_s, seams


def _field(node: dict[str, Any], name: str) -> str:
    return str(next(iter((node or {}).get(name) or ()), None) or "").strip()


_READERS: dict[str, Callable[[Path], Opened]] = {
    **dict.fromkeys((".raw", ".mff"), _egi),
    **dict.fromkeys((".fif", ".fif.gz"), _fif),
    **dict.fromkeys((".cdt", ".dap"), _curry),
    **dict.fromkeys((".xdf", ".xdfz"), _xdf),
    ".gdf": lambda path: (mne.io.read_raw_gdf(path, preload=True), []),
    ".ahdr": lambda path: (mne.io.read_raw_brainvision(path, preload=True), []),
}
