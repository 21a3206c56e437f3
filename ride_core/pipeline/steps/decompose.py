"""Decompose one condition of one session by one method, or say why it is left out."""

from itertools import product

from ride_core.core.errors import RideError
from ride_core.decomposition.methods import METHODS
from ride_core.participant.condition_trials import (
    decompose_condition,
    load_condition,
    reason_to_leave_out,
    without_data,
)
from ride_core.pipeline.intermediates import open_session
from ride_core.pipeline.job import Job
from ride_core.pipeline.plan import Wildcards
from ride_core.pipeline.step import DECOMPOSITION, Cost, Sections, Step


def _narrow(sections: Sections, wildcards: Wildcards) -> None:
    """Adding a method to compare with reruns no other."""
    ride, method = sections["ride"], wildcards["method"]
    ride["compare_with"] = [] if method == ride["method"] else [method]
    del ride["compare_clusters"]
    ride["ridge"] = ride["ridge"] if "ridge" in METHODS[method].options else None


def _load_kernel() -> None:
    from ride_core.decomposition.ride.kernel.loading import load_kernel

    load_kernel(warn=lambda _: None)  # the launcher has warned


def run(job: Job) -> None:
    settings, condition = job.settings, job.details["condition"]
    session, epochs = open_session(job)
    if reason := reason_to_leave_out(session, condition, settings.epochs.min_trials, settings.ride):
        job.store("decomposition", reason)
        print(f"Left out: {reason}.")
        return
    kept = load_condition(session, epochs, condition)
    try:
        result = decompose_condition(kept, settings.ride, job.wildcards["method"], settings.seed, job.threads)
    except RideError as error:
        raise RideError(f"{session.name}, condition '{condition}', settings under `ride`: {error}") from None
    job.store("decomposition", without_data(result))
    print(result.convergence)


STEP = Step(
    run,
    sections=DECOMPOSITION,
    details=lambda plan, wildcards: {"condition": plan.conditions[wildcards["condition"]]},
    narrow=_narrow,
    jobs=lambda plan: [
        {**session.wildcards, "condition": condition, "method": method}
        for session, condition, method in product(plan.sessions, plan.conditions, plan.settings.ride.methods)
    ],
    imports=("ride_core.decomposition.ride",),
    warm_up=_load_kernel,
    memory_mb=Cost(per_mb=5),
    minutes=Cost(per_mb=0.002),
)
