"""Find a run's behaviour log, and add its columns to the events."""

import glob
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ride_core.core.errors import RideError, listing
from ride_core.core.text import to_number
from ride_core.ingest.dataset.discovery import Recording, natural_order
from ride_core.ingest.dataset.tables import LABEL_COLUMNS, Table, is_missing, read_table
from ride_core.ingest.trials.alignment import MOST_COMPARED, align_codes
from ride_core.ingest.trials.selectors import Chooser, asked, asked_only_of, contradictions, event_code
from ride_core.settings.study import Settings
from ride_core.settings.trials import LogSettings

_LEAST_SHARE_ALIGNED = 0.9  # two random sequences of two codes align in 0.8
_CLOCK_TOLERANCE_S = 0.25


def find_log(recording: Recording, settings: LogSettings) -> Path:
    if settings.file:
        return _by_pattern(recording, settings.file)
    beside = Recording(recording.root, recording.path.parent.with_name("beh") / recording.path.name)
    found = [one.sidecar("beh") for one in (beside, recording) if one.path.parent.is_dir()]
    if not any(found):
        name = "_".join(
            f"{k}-{v}" for k, v in recording.entities.items() if k in ("sub", "ses", "task", "run")
        )
        raise RideError(
            f"{recording.path} has no behaviour log. Put it at {beside.path.parent / name}_beh.tsv, or say "
            "where it lies with trials.log.file."
        )
    return max(filter(None, found), key=lambda path: path.name.count("_"))


def log_files(recording: Recording, settings: LogSettings | None) -> list[Path]:
    """The log, if one is wanted and found. Its absence is for the recording's own job to report."""
    with suppress(RideError):
        return [find_log(recording, settings)] if settings else []
    return []


def _by_pattern(recording: Recording, pattern: str) -> Path:
    entities = recording.entities
    fields = {"participant": recording.participant, "session": recording.session} | {
        name: entities.get(name) for name in ("task", "run")
    }
    wide, exact = "", ""
    parts = re.split(r"(\{\w+\}|\*+)", pattern.replace("\\", "/").removeprefix("./"))
    for place, part in enumerate(parts):
        if place % 2 == 0:
            wide, exact = wide + glob.escape(part), exact + re.escape(part)
        elif part.startswith("*"):
            # P1* is not to take P10.
            wide, exact = wide + "*", exact + r"(?!(?<=\d)\d)[^/]*(?!(?<=\d)\d)"
        elif (label := fields[part[1:-1]]) is None:
            raise RideError(f"{recording.path} has no {part[1:-1]}. Remove {part} from trials.log.file.")
        elif label.isdigit():
            wide, exact = f"{wide}*{int(label)}", f"{exact}0*{int(label)}"
        else:
            wide, exact = wide + glob.escape(label), exact + re.escape(label)
    names = glob.glob(re.sub(r"\*+", "*", wide), root_dir=recording.root)  # noqa: PTH207 (it may be absolute)
    found = sorted(name for name in names if re.fullmatch(exact, name.replace("\\", "/"), re.IGNORECASE))
    if len(found) != 1:
        raise RideError(
            f"trials.log.file must name one log for {recording.path}, but '{pattern}' matches "
            f"{listing(found, 4) or f'no file under {recording.root}'}. Correct the pattern, or the files' "
            "names."
        )
    return recording.root / found[0]


def join_log(chooser: Chooser, recording: Recording, settings: Settings) -> set[int]:
    """Add the log's columns to the chooser's table. Returns the events that lack their row."""
    if not (wanted := settings.trials.log):
        return set()
    path = find_log(recording, wanted)
    table, log = chooser.table, read_table(path, settings.input.code_page, titled=True)
    events, onsets = chooser.rows(wanted.events), chooser.timeline.onsets_s
    if all(onsets[row] is not None for row in events):
        events.sort(key=lambda row: onsets[row] or 0)
    logged = Chooser(log, own_cells=chooser.own_cells).rows(wanted.rows or {})
    shared = _shared_log_notes(recording, path, wanted)
    if shared and len(logged) > len(events):
        before, after = _trials_of_other_runs(recording, wanted, settings, chooser.own_cells)
        if before + len(events) + after == len(logged):
            logged = logged[before : before + len(events)]
            shared = [
                f"{recording.path.name}: its log covers several files, and was shared out by their "
                "counts of trials."
            ]
    if wanted.match:
        rows = _aligned(chooser, log, events, logged, wanted.match, list(asked(settings)))
    elif len(events) == len(logged):
        rows = dict(zip(events, logged, strict=True))
    else:
        raise RideError(
            f"{path} has {len(logged)} rows, but trials.log.events selects {len(events)} events in "
            f"{table.path.name}. If the log also has practice or instructions, select its trials with "
            "`rows`; if triggers were lost, align the two with `match: [EVENTS_COLUMN, LOG_COLUMN]`."
        )
    table.notes += [
        *log.notes,
        *_clock_notes(chooser, log, rows),
        *shared,
    ]
    for name in log.columns:
        _add_column(table, log, name, rows, settings)
    return set(events) - set(rows)


def _aligned(
    chooser: Chooser,
    log: Table,
    events: list[int],
    logged: list[int],
    match: tuple[str, str],
    read: list[str],
) -> dict[int, int]:
    """The log's row for each event that has one beyond doubt. `read` are the columns that selection reads."""
    table, (own_column, column) = chooser.table, match
    codes = [event_code(table.cells(own_column)[row]) for row in events]
    others = [event_code(log.cells(column)[row]) for row in logged]
    if codes == others:
        return dict(zip(events, logged, strict=True))
    if len(codes) * len(others) > MOST_COMPARED:
        raise RideError(
            f"{log.path}: {len(others)} rows are too many to align with {len(codes)} events. Split it."
        )
    places = align_codes(codes, others, _room(chooser, events)) if codes and others else []
    # Where several rows could be an event's, it matters only if they differ in what the settings read.
    columns = [log.cells(own) for name in read if (own := log.find(name.removeprefix("log_")))]
    rows: dict[int, int] = {}
    last = -1
    for event, options in zip(events, places, strict=False):
        if (
            -1 not in options
            and len({tuple(cells[logged[place]] for cells in columns) for place in options}) == 1
        ):
            last = next((place for place in options if place > last), options[-1])
            rows[event] = logged[last]
    paired, fewer = sum(options != [-1] for options in places), min(len(codes), len(others))
    if not rows or paired < _LEAST_SHARE_ALIGNED * fewer or len(rows) < fewer / 2:
        raise RideError(
            f"{log.path}: of its {len(others)} rows and the {len(codes)} events of {table.path.name}, only "
            f"{len(rows)} pair beyond doubt by {column} and {own_column}. Is it this run's log, and do these "
            "columns hold the same codes? Correct trials.log."
        )
    if left := sorted(set(logged) - set(rows.values())):
        table.notes.append(
            f"{table.path.name}: {len(left)} rows of its log have no trigger, or none for certain. They are "
            f"no trials: lines {listing((log.lines[row] for row in left), 30)} of {log.path.name}."
        )
    if left := [row for row in events if row not in rows]:
        table.notes.append(
            f"{table.path.name}: {len(left)} events have no row in its log, or none for certain. They are "
            f"left out: lines {listing((table.lines[row] for row in left), 30)}."
        )
    return rows


def _room(chooser: Chooser, events: list[int]) -> list[bool]:
    """Whether a trial whose trigger was lost would fit between each two events."""
    intervals = np.diff([chooser.timeline.onsets_s[row] or 0 for row in events])
    return list(intervals >= 1.5 * np.quantile(intervals, 0.1)) if len(intervals) else []


def _clock_notes(chooser: Chooser, log: Table, rows: dict[int, int]) -> list[str]:
    """A lost trigger and a stray one leave the counts equal. The log's own onsets show it."""
    logged, onsets = log.optional_cells("onset"), chooser.timeline.onsets_s
    times = np.array([(onsets[row], to_number(logged[theirs])) for row, theirs in rows.items()], dtype=float)
    if len(times) < 3 or np.isnan(times).any():
        return []
    own, theirs = np.diff(times, axis=0).T
    theirs /= 1000 if np.median(theirs) > 30 * np.median(own) else 1
    off = np.flatnonzero(np.abs(own - theirs) > _CLOCK_TOLERANCE_S)
    if not len(off):
        return []
    return [
        f"{chooser.table.path.name}: {len(off)} intervals between trials differ from those between the "
        f"onsets in its log. From line {log.lines[list(rows.values())[off[0] + 1]]} of {log.path.name} on, "
        "rows may have gone to the wrong trials, unless the recording was paused; see `match` under "
        "trials.log."
    ]


def _add_column(table: Table, log: Table, name: str, rows: dict[int, int], settings: Settings) -> None:
    """A column that the events have too is added as log_NAME."""
    if name.casefold() in ("onset", "duration", "sample"):
        table.join(log, name, rows, f"log_{name}")
        return
    if not table.find(name) or all(is_missing(table.cells(name)[row]) for row in rows):
        table.join(log, name, rows, name)
        return
    cells, given, is_read = table.cells(name), log.cells(name), name.casefold() in asked(settings)
    table.join(log, name, rows, f"log_{name}")
    if (is_read or name.casefold() in LABEL_COLUMNS) and (wrong := contradictions(cells, given, rows)):
        raise RideError(
            f"{log.place(name, rows[wrong[0]])}: {name} is '{given[rows[wrong[0]]]}', but its event in "
            f"{table.path.name} has '{cells[wrong[0]]}'; {len(wrong)} rows differ so. If triggers were lost, "
            f"set `match: [{name}, {name}]` under trials.log. If the columns mean different things, rename "
            "one."
        )
    differing = sum(event_code(cells[row]) != event_code(given[theirs]) for row, theirs in rows.items())
    if asked_only_of(log.part(name, rows.values()), table.part(name, rows), name, settings):
        table.join(log, name, rows, name)
    elif differing and is_read:
        table.notes.append(
            f"{table.path.name}: {differing} events have another {name} in their log. The events' own "
            f"counts; the log's is called log_{name}."
        )


def _shared_log_notes(recording: Recording, path: Path, settings: LogSettings) -> list[str]:
    """Runs of equal length pass the count with each other's log."""
    if "run" not in recording.entities or "{run}" in (settings.file or "") or "_run-" in path.name:
        return []
    note = (
        f"{recording.path.name} shares its log with the task's other runs. That is right only if they all "
        f"showed the same trials; otherwise split {path.name} by run."
    )
    return [note] if len(_runs_beside(recording)) > 1 else []


def _runs_beside(recording: Recording) -> list[Path]:
    """All runs of its session, in order."""
    runs = recording.path.parent.glob(re.sub(r"_run-[^_]+", "_run-*", glob.escape(recording.path.name)))
    return sorted(runs, key=lambda path: natural_order(path.name))


def _trials_of_other_runs(
    recording: Recording, log: LogSettings, settings: Settings, own_cells: Any
) -> tuple[int, int]:
    """Of those before it, and of those after it: a recording that was saved in two files has one log."""
    from ride_core.ingest.recordings.readers import open_recording
    from ride_core.ingest.trials.event_sources import read_events

    def count(path: Path) -> int:
        opened = open_recording(other := Recording(recording.root, path))
        events = read_events(other, opened, settings.input.code_page, settings)
        timeline = events.timeline(settings.trials.onset_unit, opened.info["sfreq"])
        return len(Chooser(events.table, timeline, own_cells).rows(log.events))

    runs = _runs_beside(recording)
    place = runs.index(recording.path)
    return sum(map(count, runs[:place])), sum(map(count, runs[place + 1 :]))
