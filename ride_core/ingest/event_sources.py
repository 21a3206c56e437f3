"""A recording's events: from `events.tsv`, or from the annotations or metadata inside the file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ride_core.core.text import MISSING, trimmed
from ride_core.ingest.discovery import Recording
from ride_core.ingest.readers import is_epoched, reading
from ride_core.ingest.tables import Table, read_table


@dataclass(frozen=True)
class Events:
    table: Table
    from_sidecar: bool = False  # only then can onsets be in another unit than seconds
    epoch_of_row: dict[int, int] | None = None  # for stored epochs: the rows that they are locked to


def read_events(recording: Recording, opened: Any, code_page: str) -> Events:
    sidecar = recording.sidecar("events")
    table = read_table(sidecar, code_page) if sidecar else None
    if not is_epoched(opened):
        return (
            Events(_annotations(recording.path, opened))
            if table is None
            else Events(table, from_sidecar=True)
        )
    with reading(recording.path):
        events = (_eeglab_events if recording.path.suffix == ".set" else _fif_events)(recording.path, opened)
    if table is not None:
        _add_sidecar_columns(events, table, len(opened.events))
    return events


def _cell(value: Any) -> str:
    text = trimmed(str(value))
    return MISSING if text in ("", "nan", "None", "<NA>", "NaT", "[]") else text


def _table(path: Path, columns: dict[str, Any]) -> Table:
    cells = {trimmed(str(name)): [_cell(value) for value in values] for name, values in columns.items()}
    remedy = "These are the events inside the file. Correct the settings, or put an events.tsv beside it."
    return Table(path, cells, list(range(1, len(cells["onset"]) + 1)), remedy=remedy)


def _annotations(path: Path, raw: Any) -> Table:
    marks = raw.annotations
    table = _table(
        path,
        {"onset": marks.onset - raw.first_time, "duration": marks.duration, "trial_type": marks.description},
    )
    table.notes.append(f"{path.name} has no events.tsv, so its own annotations were read as `trial_type`.")
    return table


def _fif_events(path: Path, epochs: Any) -> Events:
    names = {code: name for name, code in epochs.event_id.items()}
    codes = epochs.events[:, 2]
    # Events count samples of the recording that the epochs were cut from, whose rate may be another.
    onsets = epochs.events[:, 0] / float(np.ravel(getattr(epochs, "_raw_sfreq", epochs.info["sfreq"]))[0])
    columns = {"onset": onsets, "trial_type": [names.get(code) for code in codes], "value": codes}
    if epochs.metadata is not None:
        columns |= {name: epochs.metadata[name].tolist() for name in epochs.metadata.columns}
    table = _table(path, columns)
    dropped = sum(1 for reasons in epochs.drop_log if reasons and reasons != ("IGNORED",))
    if dropped:
        table.notes.append(f"{path.name}: {dropped} epochs had been dropped before the file was saved.")
    return Events(table, epoch_of_row={row: row for row in range(len(table))})


def _eeglab_events(path: Path, epochs: Any) -> Events:
    """All events, on EEGLAB's time axis of epochs laid end to end, so that responses pair as usual."""
    from pymatreader import read_mat

    stored = read_mat(path, variable_names=["EEG", "event"])
    fields = stored.get("EEG", stored)["event"]
    count = np.size(fields["latency"])
    fields = {name: list(values) if count > 1 else [values] for name, values in fields.items()}
    samples = np.array(fields.pop("latency"), dtype=float) - 1
    sfreq, length = epochs.info["sfreq"], len(epochs.times)
    epoch, within = np.divmod(samples + 0.5, length)
    locking = np.flatnonzero(np.abs(within - 0.5 + epochs.times[0] * sfreq) <= 1)
    if not locking.size:
        # Some writers put each epoch's only event at its first sample.
        locking = np.arange(count) if count == len(epochs.events) else locking
    for bookkeeping in ("urevent", "duration"):
        fields.pop(bookkeeping, None)
    table = _table(path, {"onset": samples / sfreq, "trial_type": fields["type"], **fields})
    return Events(table, epoch_of_row={int(row): int(epoch[row]) for row in locking})


def _add_sidecar_columns(events: Events, sidecar: Table, n_epochs: int) -> None:
    table = events.table
    rows: dict[int, int] = {}
    if len(sidecar) == len(table):
        rows = {row: row for row in range(len(table))}
    elif len(sidecar) == n_epochs:
        rows = events.epoch_of_row or {}
    if not rows:
        table.notes.append(
            f"{sidecar.path.name} has {len(sidecar)} rows for {n_epochs} epochs, so only the events inside "
            f"{table.path.name} were used."
        )
        return
    for name, cells in sidecar.columns.items():
        if name.casefold() != "onset":
            own = table.optional_cells(name)
            table.columns[table.find(name) or name] = [
                cells[rows[row]] if row in rows else own[row] for row in range(len(table))
            ]
