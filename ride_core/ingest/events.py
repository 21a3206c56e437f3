"""From a table of events to trials: selection, and the pairing of responses and other markers."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from ride_core.core.errors import RideError
from ride_core.core.limits import IMPLAUSIBLE_RT, MAX_TRIALS
from ride_core.core.session import Trial
from ride_core.core.text import MISSING, to_number
from ride_core.ingest.selectors import select
from ride_core.ingest.tables import Table, is_missing
from ride_core.settings.trials import Marker, TrialSettings


@dataclass(frozen=True)
class Timeline:
    """The onset and duration of each row, in seconds."""

    onsets_s: list[float | None]
    durations_s: list[float | None]


def read_timeline(table: Table, unit: str, sfreq: float) -> Timeline:
    per_second = {"s": 1.0, "ms": 1000.0, "samples": sfreq}[unit]
    onsets = table.numbers("onset", thousands_plausible=unit != "s")
    for line, cell, onset in zip(table.lines, table.cells("onset"), onsets, strict=True):
        if onset is None and not is_missing(cell):
            raise RideError(
                f"{table.path}, line {line}: the onset '{cell}' is not a number. Correct it, or write n/a."
            )
    durations = [to_number(cell) for cell in table.optional_cells("duration")]
    return Timeline(
        *([None if value is None else value / per_second for value in c] for c in (onsets, durations))
    )


def check_onset_unit(table: Table, timeline: Timeline, unit: str, sfreq: float, duration_s: float) -> None:
    """Stop where the onsets cannot be in the unit that the settings give."""
    onsets = [onset for onset in timeline.onsets_s if onset is not None]
    if len(onsets) < 2:
        return
    given = [number for number in map(to_number, table.cells("onset")) if number is not None]
    if unit != "s" and max(given) <= duration_s and not all(number.is_integer() for number in given):
        raise RideError(
            f"{table.path}: trials.onset_unit is {unit}, but these onsets look like seconds. Remove the "
            "setting."
        )
    if sum(onset > duration_s for onset in onsets) <= len(onsets) / 2:
        return
    remedy = (
        "The recording may be truncated, or these events may belong to another. Restore it, or exclude it."
    )
    if unit == "s" and max(onsets) > 10 * duration_s:
        remedy = "They seem to be in ms, not seconds: set `onset_unit: ms` under `trials`."
        if all(onset.is_integer() for onset in onsets):
            remedy = (
                f"They seem to be in samples (at {sfreq:g} Hz), not seconds: set `onset_unit: samples` under "
                "`trials`, or `onset_unit: ms` if they are milliseconds."
            )
    raise RideError(
        f"{table.path}: most onsets lie past the end of the recording, which lasts {duration_s:g} s; the "
        f"last is at {max(onsets):g} s. {remedy}"
    )


def select_trials(
    table: Table, timeline: Timeline, settings: TrialSettings, markers: dict[str, Marker], recording: int = 0
) -> list[Trial]:
    """One trial for each selected row and condition, in order of onset, judged by the response rules."""
    chosen = [
        (row, name) for name, selector in settings.conditions.items() for row in select(table, selector)
    ]
    if len(chosen) > MAX_TRIALS:
        raise RideError(
            f"{table.path} selects {len(chosen)} trials, over the limit of {MAX_TRIALS}. Select fewer."
        )
    onsets = timeline.onsets_s
    chosen.sort(key=lambda pair: (onsets[pair[0]] is None, onsets[pair[0]] or 0, pair[0]))
    starts = sorted({onset for row, _ in chosen if (onset := onsets[row]) is not None})
    response = {"r": settings.response} if settings.response else {}
    pairers = [
        _Pairer(table, onsets, starts, name, marker) for name, marker in {**response, **markers}.items()
    ]
    trials = []
    for row, condition in chosen:
        onset = onsets[row]
        source = {name: cells[row] for name, cells in table.columns.items()}
        trial = Trial(recording, row, table.lines[row], condition, onset, timeline.durations_s[row], source)
        if onset is None:
            trial.drop("no_onset")
        else:
            following = bisect_right(starts, onset)
            trial.next_trial_ms = (starts[following] - onset) * 1000 if following < len(starts) else None
            for pairer in pairers:
                pairer.judge(trial, onset)
        trials.append(trial)
    return trials


def refuse_rows_on_both_sides(
    trials: list[Trial], events_names: Sequence[object], contrasts: dict[str, tuple[str, str]]
) -> None:
    """`events_names` has an entry for each recording."""
    for name, (first, second) in contrasts.items():
        firsts = {(trial.recording, trial.row) for trial in trials if trial.condition == first}
        for trial in trials:
            if trial.condition == second and (trial.recording, trial.row) in firsts:
                raise RideError(
                    f"{events_names[trial.recording]}, line {trial.line}: this row belongs to both '{first}' "
                    f"and '{second}', the two sides of the contrast '{name}'. Narrow their selectors."
                )


class _Pairer:
    """Finds each trial's response, or another marker, and applies its rules."""

    def __init__(
        self, table: Table, onsets: list[float | None], starts: list[float], name: str, marker: Marker
    ) -> None:
        self.name, self.marker, self.starts = name, marker, starts
        self.noun = "response" if name == "r" else name
        self.correct = None if marker.correct is None else set(select(table, marker.correct))
        rows = select(table, marker.events) if marker.events else []
        self.marks = sorted((onset, row) for row in rows if (onset := onsets[row]) is not None)
        self.column = _column_delays_ms(table, marker.column, marker.unit) if marker.column else None
        self.cells = table.cells(marker.column) if marker.column else []

    def judge(self, trial: Trial, onset: float) -> None:
        if not self.marker.applies_to(trial.condition):
            return
        delay_ms, row = (
            (self.column[trial.row], trial.row) if self.column else self._first_mark(trial.row, onset)
        )
        if delay_ms is None:
            unreadable = self.column and not is_missing(self.cells[trial.row])
            trial.drop(f"{self.noun}_not_a_number" if unreadable else f"no_{self.noun}")
            return
        # Nanoseconds are dust from subtracting onsets, and would decide ties at a window's ends.
        trial.delays_ms[self.name] = delay_ms = round(delay_ms, 6)
        window = self.marker.window_ms
        if self.name == "r" and delay_ms <= 0:
            trial.drop("response_not_after_onset")
        elif window and not window[0] <= delay_ms <= window[1]:
            trial.drop(f"{self.noun}_outside_window")
        elif self.correct is not None and row not in self.correct:
            trial.drop(f"{self.noun}_incorrect")

    def _first_mark(self, own_row: int, onset: float) -> tuple[float | None, int]:
        following = bisect_right(self.starts, onset)
        until = self.starts[following] if following < len(self.starts) else float("inf")
        since = onset
        if self.name != "r" and self.marker.window_ms and self.marker.window_ms[0] < 0:
            previous = self.starts[following - 2] if following >= 2 else float("-inf")
            since = max(previous, onset + self.marker.window_ms[0] / 1000 - 1e-9)
        for mark_onset, row in self.marks[bisect_left(self.marks, (since, float("inf"))) :][:2]:
            if row != own_row and mark_onset < until:
                return (mark_onset - onset) * 1000, row
        return None, own_row


def _column_delays_ms(table: Table, column: str, unit: str) -> list[float | None]:
    numbers = table.numbers(column, thousands_plausible=unit == "ms")
    likely = likely_unit(numbers)
    if likely not in (None, unit):
        example = next(
            cell for cell, number in zip(table.cells(column), numbers, strict=True) if number and number > 0
        )
        raise RideError(
            f"{table.path}: the column '{column}' holds values such as {example}, which cannot be in {unit}, "
            f"whatever its sidecar says. Set `unit: {likely}` beside `column: {column}`."
        )
    if unit == "s":
        return [None if number is None else number * 1000 for number in numbers]
    return numbers


def likely_unit(delays: list[float | None]) -> str | None:
    positive = [delay for delay in delays if delay is not None and delay > 0]
    if not positive:
        return None
    return "ms" if median(positive) > IMPLAUSIBLE_RT else "s"


def unplaced_rows_note(table: Table, timeline: Timeline) -> list[str]:
    count = timeline.onsets_s.count(None)
    return [f"{table.path.name}: {count} rows have the onset {MISSING}, and mark nothing."] if count else []
