"""Find each trial's response, or another marker, and apply its rules."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection
from statistics import fmean, median, stdev

from ride_core.core.errors import RideError
from ride_core.core.limits import IMPLAUSIBLE_RT
from ride_core.core.records.session import Trial
from ride_core.ingest.dataset.tables import Table, first_listed, is_missing
from ride_core.ingest.trials.selectors import Chooser
from ride_core.ingest.trials.timeline import LATEST_S, TIME_TOLERANCE_S
from ride_core.settings.trials import Marker, Response

Mark = tuple[float, int]  # an onset in seconds, and its row
_NEVER: Mark = (math.inf, -1)
# By the rule that a response broke.
OUTCOMES: dict[str | None, str] = {
    None: "correct",
    **dict.fromkeys(("response_incorrect", "false_alarm"), "incorrect"),
    **dict.fromkeys(("no_response", "response_not_a_number", "response_not_after_onset"), "missed"),
    "response_outside_window": "mistimed",
}


def first_after(marks: list[Mark], onset: float) -> Mark:
    place = bisect_right(marks, (onset, math.inf))
    return marks[place] if place < len(marks) else _NEVER


def noun_of(cluster: str) -> str:
    """As it stands in the reasons for dropping a trial."""
    return {"r": "response", "response": "marker_response"}.get(cluster, cluster)


class Pairer:
    def __init__(
        self, chooser: Chooser, trials: list[Trial], name: str, marker: Marker, unlogged: Collection[int] = ()
    ) -> None:
        self.table, self.timeline, self.name, self.marker = chooser.table, chooser.timeline, name, marker
        self.noun = noun_of(name)
        self.trials = [(trial.onset_s, trial) for trial in trials if trial.onset_s is not None]
        self.withheld = marker.withheld if isinstance(marker, Response) else []
        # An event that the log lacks is a trial all the same, if of no known condition.
        self.starts = sorted({(onset, trial.row) for onset, trial in self.trials})
        unknown = self._placed(list(set(unlogged) - {trial.row for trial in trials}))
        self.starts = sorted([*self.starts, *unknown])
        self.marks = self._placed(chooser.rows(marker.events)) if marker.events else []
        self.taken: dict[tuple[int, str], Mark] = {}  # by the trial's row and condition
        self._answers: set[int] = set()  # the rows that count as a trial's response in good time
        self._ends = self.starts
        if marker.until:
            moved = {trial.row: onset for onset, trial in self.trials}
            self._ends = sorted(
                (moved.get(row, s), row) for s, row in self._placed(chooser.rows(marker.until))
            )
        elif marker.window_ms:
            needing = {(s, trial.row) for s, trial in self.trials if marker.applies_to(trial.condition)}
            self._ends = sorted([*needing, *unknown])
        self._correct = {
            condition: set(chooser.rows(selector))
            for condition in {trial.condition for trial in trials}
            if (selector := marker.correct_by_condition.get(condition, marker.correct))
        }
        self._column = _column_delays_ms(self.table, marker.column, marker.unit) if marker.column else []

    def _placed(self, rows: list[int]) -> list[Mark]:
        return sorted((onset, row) for row in rows if (onset := self.timeline.onsets_s[row]) is not None)

    def judge(self) -> None:
        for onset, trial in self.trials:
            if not (self.marker.applies_to(trial.condition) or trial.condition in self.withheld):
                continue
            judge = self._require if self.marker.applies_to(trial.condition) else self._forbid
            if fault := judge(trial, onset):
                trial.drop(fault)
            if self.name == "r":
                trial.outcome = OUTCOMES[fault]

    def marks_s(self) -> list[float]:
        if not self.marker.column:
            return [onset for onset, _ in self.marks]
        delays = [(onset, self._column[trial.row]) for onset, trial in self.trials]
        return sorted({s + ms / 1000 for s, ms in delays if ms is not None and (ms > 0 or self.name != "r")})

    def end_of_search(self, onset: float) -> Mark:
        return first_after(self._ends, onset)

    def _require(self, trial: Trial, onset: float) -> str | None:
        """The rule that the trial breaks, if any."""
        row, window = trial.row, self.marker.window_ms
        if self.marker.column:
            delay_ms = self._column[row]
            if delay_ms is None and not is_missing(first_listed(self.table.cells(self.marker.column)[row])):
                return f"{self.noun}_not_a_number"
        elif mark := self._first_mark(trial, self._start_of_search(onset), self.end_of_search(onset)[0]):
            self.taken[trial.row, trial.condition] = mark
            delay_ms, row = (mark[0] - onset) * 1000, mark[1]
        else:
            delay_ms = None
        if delay_ms is None:
            return f"no_{self.noun}"
        # Nanoseconds are dust from subtracting onsets, and would decide ties at a window's ends.
        trial.delays_ms[self.name] = delay_ms = round(delay_ms, 6)
        if self.name == "r" and delay_ms <= 0:
            return "response_not_after_onset"
        if window and not window[0] <= delay_ms <= window[1]:
            return f"{self.noun}_outside_window"
        self._answers.add(row)
        wrong = trial.condition in self._correct and row not in self._correct[trial.condition]
        return f"{self.noun}_incorrect" if wrong else None

    def _forbid(self, trial: Trial, onset: float) -> str | None:
        delay_ms = self._column[trial.row] if self.marker.column else self._false_alarm_ms(trial, onset)
        # Logs write 0 or -1 where nobody pressed.
        if delay_ms is None or delay_ms <= 0:
            return None
        trial.delays_ms[self.name] = round(delay_ms, 6)
        return "false_alarm"

    def _false_alarm_ms(self, trial: Trial, onset: float) -> float | None:
        earliest_ms, latest_ms = self.marker.window_ms or (0, math.inf)
        # One press must not spoil a whole series of such trials.
        reach = max(first_after(self.starts, onset)[0], onset + latest_ms / 1000 + TIME_TOLERANCE_S)
        end = min(self.end_of_search(onset)[0], reach)
        mark = self._first_mark(trial, onset, end)
        if mark and mark[1] in self._answers and round((mark[0] - onset) * 1000, 6) < earliest_ms:
            mark = self._first_mark(trial, mark[0], end)
        return (mark[0] - onset) * 1000 if mark else None

    def _start_of_search(self, onset: float) -> float:
        window = self.marker.window_ms
        if self.name == "r" or not window or window[0] >= 0:
            return onset
        earlier = bisect_right(self.starts, (onset, -1))
        previous = self.starts[earlier - 1][0] if earlier else -math.inf
        return max(previous, onset + window[0] / 1000 - TIME_TOLERANCE_S)

    def _first_mark(self, trial: Trial, since: float, until: float) -> Mark | None:
        place = bisect_right(self.marks, (since, math.inf))
        for onset, row in self.marks[place : place + 2]:
            if row != trial.row and onset < until and self.timeline.connected(trial.row, row):
                return onset, row
        return None


def _column_delays_ms(table: Table, column: str, unit: str) -> list[float | None]:
    numbers = table.numbers(column, thousands_plausible=unit == "ms")
    likely = likely_unit(numbers)
    if likely not in (None, unit):
        row = next(row for row, number in enumerate(numbers) if number and number > 0)
        raise RideError(
            f"{table.place(column, row)}: the column '{column}' holds values such as "
            f"{table.cells(column)[row]}, which cannot be in {unit}, whatever its sidecar says. Set "
            f"`unit: {likely}` beside `column: {column}`."
        )
    factor = 1000 if unit == "s" else 1
    return [None if number is None or abs(number) > LATEST_S else number * factor for number in numbers]


def likely_unit(delays: list[float | None]) -> str | None:
    positive = [delay for delay in delays if delay is not None and delay > 0]
    if not positive:
        return None
    return "ms" if median(positive) > IMPLAUSIBLE_RT else "s"


def response_outcome(trial: Trial) -> str | None:
    """None where no response was asked for, or the row is no trial whose response could be judged."""
    return None if trial.drop_reason in ("no_log_row", "duplicate_onset") else trial.outcome


def trim_reaction_times(trials: list[Trial], most_sds: float) -> None:
    """In one pass. The mean and SD are of behaviour: they include trials whose EEG is unusable."""
    by_condition = defaultdict(list)
    for trial in trials:
        if "r" in trial.delays_ms and response_outcome(trial) == "correct":
            by_condition[trial.condition].append(trial)
    for own in by_condition.values():
        rts_ms = [trial.delays_ms["r"] for trial in own]
        if len(set(rts_ms)) > 1:
            mean_ms, reach_ms = fmean(rts_ms), most_sds * stdev(rts_ms)
            for trial, rt_ms in zip(own, rts_ms, strict=True):
                if round(abs(rt_ms - mean_ms) - reach_ms, 6) > 0:
                    trial.drop("response_outlier")
