"""Check the `events.tsv` of a continuous recording against the markers inside it."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.signals import Floats
from ride_core.ingest.dataset.discovery import Recording, parse_name
from ride_core.ingest.dataset.tables import LABEL_COLUMNS, Table, is_missing
from ride_core.ingest.trials.alignment import count_near, likely_shifts, nearest
from ride_core.ingest.trials.event_sources import own_events
from ride_core.ingest.trials.selectors import event_code
from ride_core.ingest.trials.timeline import Timeline, read_timeline

_NO_EVENT = re.compile(
    r"(comment/)?(bad|edge|boundary|new segment|dc correction|sync ?(on|status)|-99$)", re.I
)
_FEWEST = 5  # events, to tell anything
_SCREEN_DELAY_S = 0.1  # up to this, a table may have been corrected on purpose
Labelled = list[tuple[float, float | str]]


def check_against_markers(
    recording: Recording, raw: Any, table: Table, timeline: Timeline
) -> tuple[Timeline, list[str]]:
    """The timeline, moved if the markers show that it counts from before a crop, and notes."""
    sfreq, name = raw.info["sfreq"], recording.path.name
    # Reading a trigger channel means reading the whole file once more.
    markers = own_events(recording.path, raw, with_triggers=len(raw.annotations) < _FEWEST)
    marks = _labelled(markers, read_timeline(markers, "s", sfreq), "trial_type")
    of_other_file = bool({"desc", "proc"} & set(recording.entities) - set(parse_name(table.path.name)[0]))
    tolerance_s = max(1.51 / sfreq, 0.0051)
    rows, marks, named = _comparable_events(table, timeline, marks, tolerance_s)
    if min(len(rows), len(marks)) < _FEWEST:
        note = (
            f"{name} was cropped, and has no markers to check the table {table.path.name} by, which is named "
            f"after another version of it. If its onsets count from the uncropped file, they are "
            f"{raw.first_time:g} s late."
        )
        return timeline, [note] if raw.first_time and of_other_file else []
    shift_s, count = _shift(rows, marks, named, tolerance_s, -raw.first_time)
    if not count:
        return timeline, _mismatch_notes(table, name, rows, marks, named, tolerance_s)
    late = f"{abs(shift_s):.3f} s {'later' if shift_s < 0 else 'earlier'}"
    conflict = f"{count} events are listed {late} than the markers or annotations inside {name}."
    if (
        raw.first_time
        and abs(shift_s + raw.first_time) <= tolerance_s
        and count > min(len(rows), len(marks)) / 2
    ):
        moved = [None if onset is None else round(onset - raw.first_time, 9) for onset in timeline.onsets_s]
        note = f"{table.path.name}: {conflict} So much was cropped from its start, so they were moved."
        return replace(timeline, onsets_s=moved), [note]
    if abs(shift_s) <= _SCREEN_DELAY_S:
        advice = "The table counts. If it allows for the screen's delay, do not set trials.delay_ms as well."
    elif of_other_file and named:
        raise RideError(
            f"{table.path}: {conflict} The table seems to be that of the uncut recording. Give this file a "
            f"table of its own, {name.rpartition('_')[0]}_events.tsv, or remove the table to use the markers."
        )
    else:
        advice = "The table counts, so if it is that of the uncut recording, these trials are misplaced."
    return timeline, [f"{table.path.name}: {conflict} {advice}"]


def _labelled(table: Table, timeline: Timeline, column: str) -> Labelled:
    cells = table.optional_cells(column)
    codes = {cell: event_code(cell) for cell in set(cells) if not _NO_EVENT.match(cell)}
    return [(onset, codes[cells[row]]) for onset, row in timeline.in_order if cells[row] in codes]


def _comparable_events(
    table: Table, timeline: Timeline, marks: Labelled, tolerance_s: float
) -> tuple[Labelled, Labelled, bool]:
    """Those with labels that both sources use, by the column that fits best. Failing that all, and False."""
    options = []
    for column in filter(table.find, LABEL_COLUMNS):
        rows = _labelled(table, timeline, column)
        shared = {label for _, label in rows if not is_missing(str(label))} & {label for _, label in marks}
        own, theirs = ([event for event in side if event[1] in shared] for side in (rows, marks))
        if min(len(own), len(theirs)) >= _FEWEST:
            options.append((len(own) - len(_unmet(own, theirs, tolerance_s)), len(own), own, theirs))
    if options:
        *_, own, theirs = max(options, key=lambda option: option[:2])
        return own, theirs, True
    return (
        [(onset, "") for onset, _ in _labelled(table, timeline, "trial_type")],
        [(s, "") for s, _ in marks],
        False,
    )


def _times(events: Labelled) -> Floats:
    return np.array([onset for onset, _ in events])


def _unmet(events: Labelled, others: Labelled, tolerance_s: float, shift_s: float = 0) -> Labelled:
    """The events that have none of their label at their time."""
    starts, stops = (
        np.searchsorted(_times(others), _times(events) + shift_s + s) for s in (-tolerance_s, tolerance_s)
    )
    labels = [label for _, label in others]
    return [event for event, a, b in zip(events, starts, stops, strict=True) if event[1] not in labels[a:b]]


def _shift(
    rows: Labelled, marks: Labelled, named: bool, tolerance_s: float, likely_s: float
) -> tuple[float, int]:
    """What brings the rows that meet no marker onto the markers that meet no row, and how many it brings."""
    own, theirs = _unmet(rows, marks, tolerance_s), _unmet(marks, rows, tolerance_s)
    # Evenly spaced events meet each other under many shifts, so the likely one comes first.
    count = len(rows) - len(_unmet(rows, marks, tolerance_s, likely_s))
    if count > max(len(rows) - len(own), min(len(rows), len(marks)) / 2):
        return likely_s, count
    fewer = min(len(own), len(theirs))
    # Without names, a table that adds its own events to some of the markers looks just the same.
    if fewer < _FEWEST or (not named and fewer < min(len(rows), len(marks)) / 2):
        return 0, 0
    shifts = likely_shifts(_times(own), _times(theirs), tolerance_s)[:8]
    count, shift_s = max(
        ((len(own) - len(_unmet(own, theirs, tolerance_s, s)), s) for s in shifts), key=lambda one: one[0]
    )
    # Labels that were swapped lie on other markers already.
    misplaced = count_near(_times(own), _times(theirs), tolerance_s) < len(own) / 2
    return (shift_s, count) if misplaced and count >= max(_FEWEST, 0.4 * fewer) else (0, 0)


def _mismatch_notes(
    table: Table, name: str, rows: Labelled, marks: Labelled, named: bool, tolerance_s: float
) -> list[str]:
    own, times = _unmet(rows, marks, tolerance_s), _times(marks)
    if not own:
        return []
    closest = [marks[place] for place in nearest(_times(own), times)]
    renamed = Counter(
        (a[1], b[1]) for a, b in zip(own, closest, strict=True) if abs(a[0] - b[0]) <= tolerance_s
    )
    if named and renamed:
        listed, marked = (
            f"{label:g}" if isinstance(label, float) else label for label in renamed.most_common(1)[0][0]
        )
        return [
            f"{table.path.name}: {renamed.total()} rows name another event than the markers or annotations "
            f"inside {name}. The table has '{listed}' where they have '{marked}', and the table counts."
        ]
    astray = len(rows) - count_near(_times(rows), times, _SCREEN_DELAY_S / 2)
    if len(rows) - astray < min(len(rows), len(marks)) / 2 and (named or len(marks) >= len(rows) / 2):
        return [
            f"{table.path.name}: {astray} events lie on none of the markers or annotations inside {name}. "
            "The table counts; check that it belongs to this recording."
        ]
    return []
