"""The RIDE toolbox's .mat files: `data` as samples x channels x trials in µV, and `rt` in ms."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ride_core.core.errors import RideError, listing
from ride_core.core.limits import MAX_EPOCH_MS
from ride_core.core.text import read_text
from ride_core.ingest.recordings.readers import reading

_RATES, _CHANNELS = ("srate", "sfreq", "fs", "Fs"), ("chanlocs", "ch_names", "channels", "labels")
_TIMES = ("times", "time", "times_ms")
_LAYOUT = "`data` must be samples × channels × trials"


@dataclass(frozen=True)
class ToolboxOptions:
    """What such a file does not say."""

    sfreq: float | None = None
    tmin_ms: float | None = None
    channels: list[str] | None = None  # names, or one text file of names


def read_toolbox_file(path: Path, options: ToolboxOptions) -> tuple[Any, list[str]]:
    """The trials as `mne.Epochs`, and what the user should know."""
    import pandas as pd
    from pymatreader import read_mat

    with reading(path):
        stored = {name: value for name, value in read_mat(path).items() if not name.startswith("__")}
    data = _trials(path, stored)
    n_trials, n_channels, n_samples = data.shape
    sfreq, tmin_ms = _time_axis(path, stored, options)
    names = _channel_names(path, stored, options, n_channels)
    if (not names and n_channels > n_samples) or tmin_ms + n_samples * 1000 / sfreq <= 0:
        raise RideError(
            f"{path}: {_LAYOUT}, which makes it {n_samples} samples at {sfreq:g} Hz from {tmin_ms:g} ms, on "
            f"{n_channels} channels. Check --sfreq and --tmin-ms, or reorder it with MATLAB's permute. If it "
            "is right, name the channels with --channels."
        )
    columns = {
        name: value
        for name, value in stored.items()
        if name not in (*_CHANNELS, *_TIMES)
        and isinstance(value, list | np.ndarray)
        and _is_column(value, n_trials)
    }
    notes = [f"`data` was read as {n_samples} samples × {n_channels} channels, in µV."]
    if not names:
        notes.append("Its channels have no names, and are called ch1, ch2 and so on. --channels names them.")
    if "rt" not in map(str.lower, columns):
        notes.append("It has no `rt`, so there are no reaction times.")
    if left := set(stored) - {"data", "cfg", *_TIMES, *_RATES, *_CHANNELS, *columns}:
        notes.append(f"These variables have no value for each trial, and were left: {listing(sorted(left))}.")
    first = round(tmin_ms * sfreq / 1000)
    if abs(first * 1000 / sfreq - tmin_ms) > 0.01:
        notes.append(
            f"Its epochs start at {first * 1000 / sfreq:.1f} ms, the sample nearest to {tmin_ms:g} ms."
        )
    # Laid end to end, so that each trial has an onset of its own.
    onsets = np.arange(n_trials) * n_samples - first
    epochs = mne.EpochsArray(
        data * 1e-6,
        mne.create_info(names or [f"ch{number + 1}" for number in range(n_channels)], sfreq, "eeg"),
        np.column_stack([onsets, np.zeros_like(onsets), np.ones_like(onsets)]),
        tmin=first / sfreq,
        event_id={"trial": 1},
        metadata=pd.DataFrame(columns) if columns else None,
        verbose="error",
    )
    return epochs, notes


def _is_column(values: Any, length: int) -> bool:
    return len(values) == length and all(np.isscalar(value) or np.size(value) == 0 for value in values)


def _trials(path: Path, stored: dict[str, Any]) -> Any:
    """As trials, channels, samples."""
    data = stored.get("data")
    if not isinstance(data, np.ndarray) or data.dtype.kind not in "fiu":
        raise RideError(
            f"{path} has no array of numbers called `data`; it holds {listing(stored) or 'nothing'}. Save "
            "the trials as `data`, samples × channels × trials, or narrow the pattern if this is no EEG."
        )
    rt: Any = next((value for name, value in stored.items() if name.lower() == "rt"), [])
    n_rts = len(rt) if isinstance(rt, list) else np.size(rt)
    # A dimension of one is not stored, so only the RTs tell one channel's trials from an average.
    if data.ndim == 2 and data.shape[1] == n_rts:
        data = data[:, None, :]
    shape = " × ".join(map(str, data.shape))
    if data.ndim != 3:
        raise RideError(f"{path}: {_LAYOUT}, but it is {shape}. Save the single trials, not their average.")
    if n_rts and not _is_column(rt if isinstance(rt, list) else np.atleast_1d(rt), data.shape[2]):
        raise RideError(
            f"{path}: {_LAYOUT}. It is {shape}, and `rt` has {n_rts} values. Give each trial one RT (NaN for "
            "none), or reorder `data` with MATLAB's permute."
        )
    return data.transpose(2, 1, 0).astype(float)


def _time_axis(path: Path, stored: dict[str, Any], options: ToolboxOptions) -> tuple[float, float]:
    cfg = stored["cfg"] if isinstance(stored.get("cfg"), dict) else {}
    step_ms, window_ms = cfg.get("samp_interval"), cfg.get("epoch_twd")
    rates = [float(stored[name]) for name in _RATES if isinstance(stored.get(name), int | float)]
    rates += [1000 / step_ms] if isinstance(step_ms, int | float) and step_ms else []
    starts = [float(window_ms[0])] if isinstance(window_ms, np.ndarray) and window_ms.size == 2 else []
    times = np.ravel(next((stored[name] for name in _TIMES if isinstance(stored.get(name), np.ndarray)), []))
    if len(times) == len(stored["data"]) > 1 and times.dtype.kind in "fiu" and times[-1] > times[0]:
        times_ms = times * (1000.0 if np.ptp(times) <= MAX_EPOCH_MS / 1000 else 1.0)
        rates, starts = (
            [*rates, 1000 * (len(times) - 1) / float(np.ptp(times_ms))],
            [float(times_ms[0]), *starts],
        )
    for own, what, slack in (
        (rates, "sampling rate", 0),
        (starts, "time of its first sample", 1000 / max(rates or [1])),
    ):
        if own and not np.allclose(own, own[0], rtol=2e-3, atol=slack):
            raise RideError(
                f"{path} gives more than one {what}: {listing(f'{one:g}' for one in own)}. Correct it."
            )
    wanted = (
        ("--sfreq", "its sampling rate in Hz, as in --sfreq 500", options.sfreq, rates),
        ("--tmin-ms", "the time of its first sample, as in --tmin-ms -100", options.tmin_ms, starts),
    )
    if lacking := [meaning for _, meaning, given, own in wanted if given is None and not own]:
        raise RideError(f"{path} does not hold all that is needed. Give {', and '.join(lacking)}.")
    for option, _, given, own in wanted:
        if given is not None and own and not np.isclose(given, own[0], rtol=1e-3):
            raise RideError(
                f"{path} itself gives {own[0]:g} for {option}, not {given:g}. Leave the option out."
            )
    sfreq, tmin_ms = (own[0] if own else float(given or 0) for _, _, given, own in wanted)
    if not 20 <= sfreq <= 1e5:
        raise RideError(
            f"{path}: {sfreq:g} is no sampling rate. Give --sfreq in Hz: 500 for a sample every 2 ms."
        )
    if not (tmin_ms == 0 or -1e5 < tmin_ms <= -5):
        raise RideError(
            f"{path}: its epochs cannot start at {tmin_ms:g} ms. Give --tmin-ms in milliseconds from the "
            "stimulus, 0 or less, as in --tmin-ms -100."
        )
    return sfreq, tmin_ms


def _channel_names(path: Path, stored: dict[str, Any], options: ToolboxOptions, count: int) -> list[str]:
    own: Any = next((stored[name] for name in _CHANNELS if name in stored), [])
    own = own.get("labels", []) if isinstance(own, dict) else own
    own = [
        name.strip()
        for name in (own if isinstance(own, list | np.ndarray) else [own])
        if isinstance(name, str)
    ]
    given = options.channels or []
    if len(given) == 1 and len(given[0]) < 256 and Path(given[0]).is_file():
        given = read_text(Path(given[0]))[0].split()
    given = [name.strip("'\" ") for text in given for name in re.split(r"[,;\s]+", text) if name]
    if given and len(own) == count and [name.lower() for name in own] != [name.lower() for name in given]:
        raise RideError(f"{path} names its own channels ({listing(own, 6)}). Leave out --channels.")
    names = given or own
    if names and not len(names) == len({name.lower() for name in names}) == count:
        raise RideError(
            f"{path}: {_LAYOUT}, which gives it {count} channels, but "
            f"{'--channels' if given else 'the file'} has {len(set(map(str.lower, names)))} different names "
            f"({listing(names, 6)}). Give --channels one name for each, in order, or reorder `data` with "
            "MATLAB's permute."
        )
    return names
