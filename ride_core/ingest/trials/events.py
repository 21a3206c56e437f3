"""From a table of events to trials."""

from bisect import bisect_right
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

from ride_core.core.errors import RideError
from ride_core.core.limits import MAX_TRIALS
from ride_core.core.records.session import Trial
from ride_core.ingest.dataset.tables import Table
from ride_core.ingest.trials.response_doubts import response_doubts
from ride_core.ingest.trials.responses import Pairer
from ride_core.ingest.trials.selectors import Chooser
from ride_core.ingest.trials.timeline import Timeline
from ride_core.settings.trials import Marker, TrialSettings


@dataclass
class Selection:
    table: Table
    timeline: Timeline
    trials: list[Trial]  # one for each selected row and condition, in order of onset
    notes: list[str]
    # By cluster, the onsets of all presses or marker events, also of those that no trial took.
    marks_s: dict[str, list[float]] = field(default_factory=dict)
    code_names: dict[str, list[str]] = field(default_factory=dict)


def select_trials(
    chooser: Chooser,
    settings: TrialSettings,
    markers: dict[str, Marker],
    recording: int = 0,
    unlogged: Collection[int] = (),
) -> Selection:
    """Select the trials, and judge them by the response rules. `unlogged` are rows that the log lacks."""
    trials = _trials(chooser, settings, recording)
    starts = sorted({trial.onset_s for trial in trials if trial.onset_s is not None})
    for trial in trials:
        if trial.onset_s is None:
            trial.drop("no_onset")
        elif (following := bisect_right(starts, trial.onset_s)) < len(starts):
            trial.next_trial_ms = (starts[following] - trial.onset_s) * 1000
        if trial.row in unlogged:
            trial.drop("no_log_row")
    selection = Selection(
        chooser.table, chooser.timeline, trials, list(chooser.doubts(settings.selectors(markers)))
    )
    for name, marker in settings.markers(markers).items():
        pairer = Pairer(chooser, trials, name, marker, unlogged)
        pairer.judge()
        selection.marks_s[name] = pairer.marks_s()
        if name == "r" and marker.events:
            selection.notes += response_doubts(pairer, settings)
    return selection


def _trials(chooser: Chooser, settings: TrialSettings, recording: int) -> list[Trial]:
    table, timeline, onsets = chooser.table, chooser.timeline, chooser.timeline.onsets_s
    chosen = [(row, name) for name, selector in settings.conditions.items() for row in chooser.rows(selector)]
    if len(chosen) > MAX_TRIALS:
        raise RideError(
            f"{table.path} selects {len(chosen)} trials, over the limit of {MAX_TRIALS}. Select fewer."
        )
    chosen.sort(key=lambda pair: (onsets[pair[0]] is None, onsets[pair[0]] or 0, pair[0]))
    trials = []
    for row, condition in chosen:
        onset = onsets[row]
        if onset is not None and settings.delay_ms:
            onset = round(onset + settings.delay_ms / 1000, 9)
        source = {name: cells[row] for name, cells in table.columns.items()}
        trials.append(
            Trial(recording, row, table.lines[row], condition, onset, timeline.durations_s[row], source)
        )
    return trials


def refuse_rows_on_both_sides(
    trials: list[Trial], events_names: Sequence[object], contrasts: Mapping[str, tuple[str, ...]]
) -> None:
    """`events_names` has an entry for each recording."""
    for name, sides in contrasts.items():
        for first, second in combinations(sides, 2):
            firsts = {(trial.recording, trial.row) for trial in trials if trial.condition == first}
            for trial in trials:
                if trial.condition == second and (trial.recording, trial.row) in firsts:
                    raise RideError(
                        f"{events_names[trial.recording]}, line {trial.line}: this row belongs to both "
                        f"'{first}' and '{second}', which the contrast '{name}' compares. Narrow their "
                        "selectors."
                    )
