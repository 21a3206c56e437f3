"""A recording's trials: its events, checked against what else the files say, joined and selected."""

from collections import Counter, defaultdict
from typing import Any

from ride_core.core.errors import RideError
from ride_core.core.records.session import Trial
from ride_core.core.text import MISSING, to_number
from ride_core.ingest.dataset.discovery import Recording
from ride_core.ingest.dataset.own_cells import own_cells
from ride_core.ingest.dataset.tables import LABEL_COLUMNS, Table
from ride_core.ingest.recordings.readers import is_epoched
from ride_core.ingest.trials.event_sources import Events, read_events
from ride_core.ingest.trials.events import Selection, select_trials
from ride_core.ingest.trials.logs import join_log
from ride_core.ingest.trials.marker_check import check_against_markers
from ride_core.ingest.trials.selectors import Chooser, asked, describe_values, event_code
from ride_core.ingest.trials.timeline import Timeline, check_onset_unit, check_sample_column
from ride_core.settings.study import Settings


def select_in_recording(recording: Recording, opened: Any, index: int, settings: Settings) -> Selection:
    events = read_events(recording, opened, settings.input.code_page, settings)
    table = events.table
    timeline, notes = _checked_timeline(recording, opened, events, settings.trials.onset_unit)
    chooser = Chooser(table, timeline, own_cells(recording, settings))
    unlogged = join_log(chooser, recording, settings)
    selection = select_trials(chooser, settings.trials, settings.ride.markers, index, unlogged)
    if not selection.trials:
        notes.append(_no_trials_note(table, settings))
    if events.epoch_of_row is not None:
        selection.trials = _with_stored_epochs(selection.trials, events.epoch_of_row, events.epochless)
    selection.notes = [*table.notes, *notes, *selection.notes]
    selection.code_names = _code_names(chooser, settings)
    return selection


def _checked_timeline(
    recording: Recording, opened: Any, events: Events, unit: str
) -> tuple[Timeline, list[str]]:
    table, sfreq = events.table, opened.info["sfreq"]
    timeline = events.timeline(unit, sfreq)
    unplaced = timeline.onsets_s.count(None)
    notes = [f"{table.path.name}: {unplaced} rows have the onset {MISSING}, and mark nothing."] * bool(
        unplaced
    )
    if is_epoched(opened):
        return timeline, notes
    duration_s = opened.n_times / sfreq
    if events.from_sidecar:
        notes += check_sample_column(table, timeline, unit, sfreq, opened.first_samp)
        timeline, found = check_against_markers(recording, opened, table, timeline)
        notes += found
        check_onset_unit(table, timeline, unit, sfreq, duration_s)
    return timeline, notes + _check_length(recording, duration_s, timeline)


def _check_length(recording: Recording, duration_s: float, timeline: Timeline) -> list[str]:
    late = sum(onset is not None and onset > duration_s for onset in timeline.onsets_s)
    if not late:
        return []
    promised_s = to_number(str(recording.metadata().get("RecordingDuration")).strip())
    if promised_s and promised_s > duration_s + 2:
        raise RideError(
            f"{recording.path} seems truncated: it lasts {duration_s:g} s, its sidecar gives {promised_s:g} "
            f"s, and {late} events lie past its end. Fetch or export it again."
        )
    return [f"{recording.path.name}: {late} events lie past its end. Is the file truncated?"]


def _no_trials_note(table: Table, settings: Settings) -> str:
    columns = dict.fromkeys(name for selector in settings.trials.conditions.values() for name in selector)
    held = "; ".join(
        f"{name}: {describe_values(Counter(table.cells(name)), 8)}" for name in filter(table.find, columns)
    )
    return f"{table.path.name} has no trial of any condition. It holds {held if len(table) else 'no rows'}."


def _with_stored_epochs(
    trials: list[Trial], epoch_of_row: dict[int, int], epochless: set[int]
) -> list[Trial]:
    # A neighbour's stimulus that falls inside an epoch is a copy: its own epoch has it too.
    own = [trial for trial in trials if trial.row in epoch_of_row or trial.row in epochless]
    for trial in own:
        if trial.row in epochless:
            trial.drop("not_among_epochs")
        elif trial.kept:
            trial.epoch = epoch_of_row[trial.row]
    return own


def _code_names(chooser: Chooser, settings: Settings) -> dict[str, list[str]]:
    """What the file calls each numeric code that a selector asks for, by "COLUMN CODE"."""
    table, names = chooser.table, defaultdict(set)
    for column, tests in asked(settings).items():
        naming = [table.cells(name) for name in LABEL_COLUMNS if name != column and table.find(name)]
        if column in (*LABEL_COLUMNS, "code", "event_code", "trigger") and table.find(column) and naming:
            accepted = set().union(*(chooser.accepted(column, test) for test in tests))
            for cell, name in set(zip(table.cells(column), naming[0], strict=True)):
                is_word = name != MISSING and isinstance(event_code(name), str)
                if cell in accepted and is_word and (code := to_number(cell)) is not None:
                    names[f"{column} {code:.15g}"].add(name)
    return {code: sorted(own) for code, own in sorted(names.items())}
