"""The steps that decompose one session again and again: null splits, and other settings."""

import sys
import time
from collections.abc import Callable

from ride_core.core.errors import RideError
from ride_core.core.session import Session
from ride_core.decomposition.result import Decomposition
from ride_core.jobs.job import Job
from ride_core.jobs.participant import open_session
from ride_core.outputs.layout import SessionId
from ride_core.participant.condition_trials import (
    ConditionTrials,
    decompose_condition,
    load_condition,
    reason_to_leave_out,
)
from ride_core.participant.measure_values import (
    ChannelSet,
    MeasureValues,
    measure_condition,
    measure_decompositions,
)
from ride_core.settings.analysis import RideSettings
from ride_core.validation.splits import Splitter, build_pool, nulls_of
from ride_core.validation.variants import Variant, grid, varied

_PROGRESS_EVERY_S = 30
_JOB_START_S = 1.5


def _channel_sets(job: Job) -> list[ChannelSet]:
    return [tuple(channels) for channels in job.details["channel_sets"]]


def _analysed(job: Job, session: Session, conditions: list[str]) -> list[str]:
    settings = job.settings
    return [
        name
        for name in conditions
        if not reason_to_leave_out(session, name, settings.epochs.min_trials, settings.ride)
    ]


def _decompose_all(
    job: Job, cell: ConditionTrials, ride: RideSettings, seed: int
) -> dict[str, Decomposition]:
    return {
        ride.prefix(method): decompose_condition(cell, ride, method, seed, job.threads)
        for method in ride.methods
    }


def _splitter(job: Job, unit: SessionId, sides: list[str]) -> Splitter | None:
    session, epochs = open_session(job, unit)

    def estimator(cell: ConditionTrials, seed: int) -> MeasureValues:
        try:
            results = _decompose_all(job, cell, job.settings.ride, seed)
            return measure_condition(session, cell, results, _channel_sets(job), job.settings)[0]
        except RideError as error:
            raise RideError(f"{session.name}, validation of {' against '.join(sides)}: {error}") from None

    conditions = _analysed(job, session, sides)
    return Splitter(session, epochs, conditions, job.settings, estimator) if conditions else None


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(5, round(seconds / 5) * 5)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def _progress(what: str, total: int) -> Callable[[int], None]:
    started = reported = time.monotonic()

    def report(done: int) -> None:
        nonlocal reported
        now = time.monotonic()
        if now - reported > _PROGRESS_EVERY_S and done < total:
            reported = now
            print(
                f"{what}: {done} of {total}, about {_duration((now - started) * (total / done - 1))} left.",
                file=sys.stderr,
            )

    return report


def validate(job: Job) -> None:
    first, second = job.details["sides"]
    splits = range(*job.details["splits"])
    splitter = _splitter(job, job.unit, [first, second])
    progress = _progress(f"Splits of {job.unit.unit}, {first} against {second}", len(splits))
    pool = build_pool(splitter, nulls_of((first, second), job.settings), splits, progress) if splitter else {}
    job.store(job.layout.pool(job.unit, job.wildcards["contrast"], job.wildcards["batch"]), pool)


def forecast_validation(job: Job) -> None:
    """Time a split of a few sessions on this machine, and say what all of them will cost."""
    costs_s = []
    for sides in job.settings.contrasts.values():
        splitter = next(filter(None, (_splitter(job, unit, list(sides)) for unit in job.units)), None)
        if splitter:
            # The first call loads or compiles the kernel.
            splitter.scores("noise", 0)
            started = time.process_time()
            build_pool(splitter, nulls_of(sides, job.settings), range(1, 2))
            costs_s.append(time.process_time() - started)
    splits = job.details["sessions"] * job.settings.validation.splits_per_participant
    total_s = splits * sum(costs_s) + job.details["jobs"] * _JOB_START_S
    cores = min(job.cores, job.details["jobs"])
    message = (
        f"Validation takes roughly {_duration(total_s / cores)} on {cores} core{'s' * (cores > 1)} like "
        "this one, less what earlier runs finished. To skip it, set `permutations: 0` under `validation`."
    )
    print(message)
    print(message, file=sys.stderr)


def vary_settings(job: Job) -> None:
    settings = job.settings
    assert settings.sensitivity is not None
    session, epochs = open_session(job, job.unit)
    cells = {
        name: load_condition(session, epochs, name)
        for name in _analysed(job, session, job.details["conditions"])
    }
    variants = grid(settings.sensitivity, settings.ride)
    progress = _progress(f"Sensitivity of {job.unit.unit}", len(variants))
    found: dict[Variant, dict[str, MeasureValues] | str] = {}
    for done, variant in enumerate(variants, 1):
        ride = varied(settings.ride, variant, settings.epochs.window_ms)
        try:
            found[variant] = {
                name: measure_decompositions(
                    session, _decompose_all(job, cell, ride, settings.seed), _channel_sets(job)
                )
                for name, cell in cells.items()
            }
        except RideError as error:
            found[variant] = f"These settings do not fit {session.name}: {error}"
        progress(done)
    job.store(job.layout.variants(job.unit), found)
