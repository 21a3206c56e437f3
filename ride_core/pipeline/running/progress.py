"""How far a run has come, and how long the rest will take."""

import time
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple


class Stage(NamedTuple):
    name: str
    effort: float = 1  # of one job, beside the others; it counts until a job of the rule has been timed


_MEASURING, _TESTING = "Measuring each participant", "Testing across participants"
STAGES = {
    "simulate": Stage("Simulating the recordings", 4),
    "ingest": Stage("Reading the recordings", 2),
    "decompose": Stage("Decomposing"),
    "fit_jointly": Stage("Decomposing"),
    "explain": Stage("Telling amplitude from timing", 20),
    "validate_answers": Stage("Validating", 20),
    "score": Stage(_MEASURING, 3),
    "tabulate_trials": Stage(_MEASURING),
    "validate": Stage("Validating", 5),
    "validate_equalised": Stage("Validating", 5),
    "vary_settings": Stage("Trying other settings", 5),
    "participant_report": Stage("Drawing each participant's page", 3),
    "grand_average": Stage("Averaging across participants", 2),
    "summarise_validation": Stage(_TESTING, 4),
    "summarise_sensitivity": Stage(_TESTING, 3),
    "statistics": Stage(_TESTING, 3),
    "compare_waveforms": Stage("Testing over time and channels", 10),
    "first_report": Stage("Writing the first answers", 5),
    "group_report": Stage("Writing the report", 8),
    "draw_preview": Stage("Drawing the preview", 4),
}
_UNNAMED = Stage("")


def stage_of(rule: str) -> Stage:
    return STAGES.get(rule, _UNNAMED)


class Progress:
    def __init__(self, planned: dict[str, int], clock: Callable[[], float] = time.monotonic) -> None:
        """`planned` is the number of jobs of each rule."""
        self.planned, self._clock, self._began = Counter(planned), clock, clock()
        self._running: dict[int, tuple[str, float]] = {}
        self._done = Counter(dict.fromkeys(planned, 0))
        self._seconds: dict[str, float] = dict.fromkeys(planned, 0.0)

    def start(self, job: int, rule: str) -> None:
        self._running[job] = rule, self._clock()

    def finish(self, job: int) -> str | None:
        """Returns the job's rule."""
        if job not in self._running:
            return None
        rule, started = self._running.pop(job)
        self._done[rule] += 1
        self._seconds[rule] += self._clock() - started
        return rule

    def abandon(self, job: int) -> None:
        self._running.pop(job, None)

    def _jobs_running(self) -> list[tuple[str, float]]:
        """A copy, since the display reads in a thread of its own."""
        return list(self._running.values())

    @property
    def done(self) -> int:
        return self._done.total()

    @property
    def stage(self) -> str:
        """That of the job which has run longest."""
        return next(filter(None, (stage_of(rule).name for rule, _ in self._jobs_running())), "")

    def seconds_left(self) -> float | None:
        """Work left, at the pace so far. None until a job has ended."""
        now, worked = self._clock(), sum(self._seconds.values())
        if not worked:
            return None
        per_effort = worked / sum(stage_of(rule).effort * count for rule, count in self._done.items())

        def expected(rule: str) -> float:
            count = self._done[rule]
            return self._seconds[rule] / count if count else stage_of(rule).effort * per_effort

        left = sum(expected(rule) * count for rule, count in (self.planned - self._done).items())
        for rule, started in self._jobs_running():
            worked += now - started
            left -= min(now - started, expected(rule))
        return max(left, 0) * (now - self._began) / worked

    def words(self) -> str:
        jobs, seconds = f"{self.done} of {self.planned.total()} jobs done", self.seconds_left()
        if seconds is None:
            return jobs
        if seconds < 55:
            return f"{jobs}, about {max(5, 5 * round(seconds / 5))} s left"
        minutes = round(seconds / 60)
        return f"{jobs}, about {f'{minutes} min' if minutes < 120 else f'{minutes / 60:.1f} h'} left"
