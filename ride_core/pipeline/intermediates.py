"""Read the files that steps hand on to each other, by the names that the rules give their inputs."""

import pickle
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.records.session import Session
from ride_core.core.signals import Floats
from ride_core.decomposition.result import Decomposition
from ride_core.outputs.layout import SessionId
from ride_core.participant.condition_trials import ConditionTrials
from ride_core.participant.measure_values import SessionSummary
from ride_core.pipeline.job import Job

if TYPE_CHECKING:
    from ride_core.decomposition.joint.result import JointFit


def load(path: Path) -> Any:
    with path.open("rb") as file:
        return pickle.load(file)


def session_scopes(job: Job, sessions: Iterable[Session]) -> list[str | None]:
    """The sessions that are tested apart; None is all of them averaged."""
    labels = sorted({session.session or "" for session in sessions} - {""})
    return [*labels] if job.settings.design.session_factor and labels else [None]


def open_session(job: Job, session: SessionId | None = None) -> tuple[Session, Floats]:
    """The epochs stay on disk until a condition's trials are taken from them."""
    record, epochs = (
        job.by_session(name)[session] if session else job.input(name) for name in ("session", "epochs")
    )
    return Session.load(record), np.load(epochs, mmap_mode="r")


def joint_fit_of(job: Job, session: SessionId) -> "JointFit | str | None":
    """The fit, or why it failed; None where the study has none."""
    return load(job.by_session("joint")[session])[0] if job.inputs("joint") else None


class Decompositions:
    """A job's decompositions, read when they are asked for."""

    def __init__(self, job: Job) -> None:
        self._ride = job.settings.ride
        self._paths = job.by_session("decompositions", job.settings.trials.conditions, self._ride.methods)

    def left_out(self, session: SessionId, condition: str) -> str | None:
        """Why the condition was not decomposed, if it was not."""
        stored = load(self._paths[session, condition, self._ride.method])
        return stored if isinstance(stored, str) else None

    def of(
        self, session: SessionId, condition: str, kept: ConditionTrials | None = None
    ) -> dict[str, Decomposition]:
        """By their methods' prefixes. They are stored without their trials, which `kept` gives back."""
        results = {
            self._ride.prefix(method): load(self._paths[session, condition, method])
            for method in self._ride.methods
        }
        return {key: replace(one, trials=kept.trials) for key, one in results.items()} if kept else results


def load_summaries(job: Job) -> list[SessionSummary]:
    """In the order of `job.sessions`, without the waveforms of all channels, which would not scale."""
    summaries, none = [], np.empty((0, 0))
    for path in job.inputs("summaries"):
        summary: SessionSummary = load(path)
        for found in summary.conditions.values():
            found.checks.averages = {}
            found.checks.latencies = {
                name: replace(one, aligned=none, standard=none)
                for name, one in found.checks.latencies.items()
            }
            found.checks.timings = {key: replace(one, erp=none) for key, one in found.checks.timings.items()}
        summaries.append(summary)
    if not any(summary.conditions for summary in summaries):
        first = summaries[0]
        dropped = ", ".join(
            f"{key.removeprefix('dropped_')} ({n})"
            for key, n in first.counts[0].items()
            if key.startswith("dropped_")
        )
        raise RideError(
            f"No participant has a condition that can be analysed. For {first.session.name}: "
            f"{first.exclusions[0]['reason']}; trials dropped by reason: {dropped or 'none'}. Each trial's "
            f"fate is in {job.layout.events(job.sessions[0]).resolve()}. Loosen the rule that drops them, or "
            "lower epochs.min_trials."
        )
    return summaries
