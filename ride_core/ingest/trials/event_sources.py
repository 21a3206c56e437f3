"""A recording's events: from `events.tsv`, or from the markers, triggers or metadata inside the file."""

import math
import re
from bisect import bisect_left
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ride_core.core.results import Row
from ride_core.core.text import MISSING, to_number, trimmed
from ride_core.ingest.dataset.discovery import Recording
from ride_core.ingest.dataset.tables import Table, read_table
from ride_core.ingest.recordings.readers import eeglab_events, eeglab_fields, is_epoched, reading
from ride_core.ingest.recordings.triggers import Trigger, read_triggers
from ride_core.ingest.trials.epoch_tables import StoredEvents, join_sidecar
from ride_core.ingest.trials.selectors import asked, needed_columns
from ride_core.ingest.trials.timeline import Timeline, read_timeline
from ride_core.settings.study import Settings

_FILE_COLUMN = re.compile(r"file_(ses|run|acq|desc|proc|rec|recording)")
_BOOKKEEPING = ("latency", "urevent", "duration")


@dataclass(frozen=True)
class Events:
    table: Table
    from_sidecar: bool = False  # only then can onsets be in another unit than seconds
    epoch_of_row: dict[int, int] | None = None  # for stored epochs: the rows that they are locked to
    stretches: list[int] | None = None  # see Timeline
    epochless: set[int] = field(default_factory=set)  # rows that only the table beside stored epochs has

    def timeline(self, unit: str, sfreq: float) -> Timeline:
        timeline = read_timeline(self.table, unit if self.from_sidecar else "s", sfreq)
        return replace(timeline, stretches=self.stretches)


def read_events(
    recording: Recording,
    opened: Any,
    code_page: str,
    settings: Settings | None = None,
    mask: int | None = None,
) -> Events:
    """With `settings`, two sources that disagree on a column which they use are refused."""
    path, sidecar = recording.path, recording.sidecar("events")
    table = read_table(sidecar, code_page) if sidecar else None
    if is_epoched(opened):
        events = _of_stored_epochs(path, opened, table, settings)
    elif table is None:
        events = Events(own_events(path, opened, mask=settings.input.trigger_mask if settings else mask))
        events.table.notes.append(
            f"{path.name} has no events.tsv, so its own annotations and triggers were read."
        )
    else:
        events = Events(table, from_sidecar=True)
    _add_file_columns(events.table, recording, settings)
    if table is not None and events.from_sidecar and settings:
        _add_own_columns(table, path, opened, settings)
    return events


def _of_stored_epochs(path: Path, epochs: Any, sidecar: Table | None, settings: Settings | None) -> Events:
    with reading(path):
        stored = (_eeglab_epochs if path.suffix.lower() == ".set" else _fif_epochs)(path, epochs)
    own_rows = len(stored.table)
    if sidecar is not None:
        join_sidecar(stored, sidecar, settings)
    epochless = set(range(own_rows, len(stored.table)))
    return Events(stored.table, False, stored.epoch_of_row, stored.stretches, epochless)


def _add_file_columns(table: Table, recording: Recording, settings: Settings | None) -> None:
    """Columns such as `file_desc` hold parts of the file's name, for conditions that are stored apart."""
    parts = {f"file_{key}": label for key, label in recording.entities.items()}
    unusual = [name for name in parts if name[5:] not in ("sub", "ses", "task", "run", "split")]
    for name in filter(_FILE_COLUMN.fullmatch, asked(settings)) if settings else unusual:
        if not table.find(name):
            table.columns[name] = [parts.get(name, MISSING)] * len(table)


def _cell(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))  # MATLAB and pandas keep codes as floats
    text = trimmed(str(value))
    return MISSING if text in ("", "nan", "None", "<NA>", "NaT", "[]") else text


def _table(path: Path, rows: list[Row]) -> Table:
    names = dict.fromkeys(["onset", "trial_type", *(name for row in rows for name in row)])
    cells = {trimmed(str(name)): [_cell(row.get(name)) for row in rows] for name in names}
    remedy = "These are the events inside the file. Correct the settings, or put an events.tsv beside it."
    return Table(path, cells, list(range(1, len(rows) + 1)), remedy=remedy)


def own_events(path: Path, raw: Any, *, with_triggers: bool = True, mask: int | None = None) -> Table:
    """Those inside a continuous recording."""
    marks, sfreq = raw.annotations, raw.info["sfreq"]
    rows: list[Row] = [
        {**extras, "onset": onset - raw.first_time, "duration": duration, "trial_type": text}
        for onset, duration, text, extras in zip(
            marks.onset, marks.duration, marks.description, marks.extras, strict=True
        )
    ]
    with reading(path):
        if path.suffix.lower() == ".set":
            rows = [_eeglab_row(event, sfreq, with_duration=True) for event in eeglab_events(path)]
        triggers, notes = read_triggers(path, raw, mask) if with_triggers else ([], [])
    return replace(_table(path, _with_triggers(rows, triggers, sfreq)), notes=notes)


def _with_triggers(rows: list[Row], triggers: list[Trigger], sfreq: float) -> list[Row]:
    """A trigger gives its code to the marker on its sample, or else is a row of its own."""
    if not triggers:
        return rows
    onsets = [trigger.onset_s for trigger in triggers]
    unmarked = dict(enumerate(triggers))
    for row in rows:
        place = bisect_left(onsets, row["onset"] - 1.01 / sfreq)
        is_event = not str(row["trial_type"]).lower().startswith(("bad", "edge", "boundary", "new segment"))
        if is_event and place in unmarked and onsets[place] <= row["onset"] + 1.01 / sfreq:
            row.setdefault("value", unmarked.pop(place).code)
    added = [
        {"onset": s, "duration": 0, "trial_type": name, "value": code} for s, code, name in unmarked.values()
    ]
    return sorted([*rows, *added], key=lambda row: row["onset"])


def _add_own_columns(table: Table, path: Path, raw: Any, settings: Settings) -> None:
    """Where the settings ask for a field that only the file has, find it by each row's onset."""
    if not (absent := [name for name in needed_columns(settings) if not table.find(name)]):
        return
    own, unit, sfreq = (
        own_events(path, raw, mask=settings.input.trigger_mask),
        settings.trials.onset_unit,
        raw.info["sfreq"],
    )
    theirs, rows = read_timeline(own, "s", sfreq).in_order, {}
    for onset, row in read_timeline(table, unit, sfreq).in_order:
        near = theirs[slice(*(bisect_left(theirs, (onset + side / sfreq, -1)) for side in (-1.01, 1.01)))]
        label = table.optional_cells("trial_type")[row] if len(near) > 1 else None
        near = [mark for mark in near if label in (None, own.cells("trial_type")[mark[1]])]
        if len(near) == 1:
            rows[row] = near[0][1]
    for name in filter(None, map(own.find, absent)):
        table.join(own, name, rows, name)
        table.notes.append(
            f"{table.path.name}: {len(rows)} rows took their {name} from the event at the same time inside "
            f"{own.path.name}. The table has {len(table)} rows."
        )


def _fif_epochs(path: Path, epochs: Any) -> StoredEvents:
    names = {code: name for name, code in epochs.event_id.items()}
    # Events count samples of the recording that the epochs were cut from, whose rate may be another.
    sfreq = float(np.ravel(getattr(epochs, "_raw_sfreq", epochs.info["sfreq"]))[0])
    samples, codes = epochs.events[:, 0], epochs.events[:, 2]
    metadata = [{}] * len(codes) if epochs.metadata is None else epochs.metadata.to_dict("records")
    rows = [
        {"onset": sample / sfreq, "trial_type": names.get(code), "value": code, **own}
        for sample, code, own in zip(samples, codes, metadata, strict=True)
    ]
    table = _table(path, rows)
    dropped = np.cumsum([bool(reasons) and reasons != ("IGNORED",) for reasons in epochs.drop_log])
    if dropped[-1]:
        table.notes.append(f"{path.name}: {dropped[-1]} epochs had been dropped before the file was saved.")
    return StoredEvents(
        table,
        {row: row for row in range(len(table))},
        dropped[epochs.selection].tolist(),
        sfreq,
        recorded_s=(samples / sfreq).tolist(),
        end_to_end_s=(
            np.arange(len(table)) * len(epochs.times) / epochs.info["sfreq"] - epochs.tmin
        ).tolist(),
        numbers=(epochs.selection.tolist(), len(epochs.drop_log)),
    )


def _eeglab_row(event: Row, sfreq: float, *, with_duration: bool = False) -> Row:
    latency, duration = (to_number(str(event.get(name))) for name in ("latency", "duration"))
    row = {"onset": math.nan if latency is None else (latency - 1) / sfreq, "trial_type": event.get("type")}
    if with_duration:
        row["duration"] = (duration or 0) / sfreq
    # EEGLAB's BIDS import leaves a field `onset`, which later cuts do not update.
    return row | {name: value for name, value in event.items() if name not in (*_BOOKKEEPING, "onset")}


def _eeglab_epochs(path: Path, epochs: Any) -> StoredEvents:
    """All events, on EEGLAB's time axis of epochs laid end to end, so that responses pair as usual."""
    events, sfreq, length = eeglab_events(path), epochs.info["sfreq"], len(epochs.times)
    samples = np.array([event["latency"] for event in events], dtype=float) - 1
    epoch, within = np.divmod(samples + 0.5, length)
    locking = np.flatnonzero(np.abs(within - 0.5 + epochs.times[0] * sfreq) <= 1)
    if not locking.size and len(events) == len(epochs.events):
        # Some writers put each epoch's only event at its first sample.
        locking = np.arange(len(events))
    return StoredEvents(
        _table(path, [_eeglab_row(event, sfreq) for event in events]),
        {int(row): int(epoch[row]) for row in locking},
        epoch.astype(int).tolist(),
        sfreq,
        recorded_s=_original_onsets_s(path, events, sfreq),
        end_to_end_s=(samples / sfreq).tolist(),
    )


def _original_onsets_s(path: Path, events: list[Row], sfreq: float) -> list[float] | None:
    """EEGLAB keeps the continuous recording's events in `EEG.urevent`."""
    try:
        latencies = np.ravel(eeglab_fields(path)["urevent"]["latency"]).astype(float)
        return [(latencies[int(event["urevent"]) - 1] - 1) / sfreq for event in events]
    except (KeyError, IndexError, TypeError, ValueError):
        return None
