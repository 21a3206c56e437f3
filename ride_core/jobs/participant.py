"""The steps that turn one session's recordings into its decompositions."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.session import Session
from ride_core.core.signals import Floats
from ride_core.decomposition.result import Decomposition
from ride_core.jobs.job import Job, load
from ride_core.outputs.layout import SessionId
from ride_core.outputs.writing import atomically
from ride_core.participant.condition_trials import (
    ConditionTrials,
    decompose_condition,
    load_condition,
    reason_to_leave_out,
    waveforms_of,
    without_data,
)


def open_session(job: Job, unit: SessionId) -> tuple[Session, Floats]:
    """The epochs stay on disk until a cell is taken from them."""
    return Session.load(job.layout.session(unit)), np.load(job.layout.epochs(unit), mmap_mode="r")


def load_results(
    job: Job, unit: SessionId, condition: str, cell: ConditionTrials | None = None
) -> dict[str, Decomposition] | str:
    """A cell's decompositions by their methods' prefixes, or why it was left out."""
    results = {}
    for method in job.settings.ride.methods:
        stored = load(job.layout.decomposition(unit, condition, method))
        if isinstance(stored, str):
            return stored
        results[job.settings.ride.prefix(method)] = replace(stored, trials=cell.trials) if cell else stored
    return results


def publish_evokeds(
    job: Job,
    path: Path,
    session: Session,
    waveforms: dict[str, Floats],
    nave: dict[str, int],
    about: str | None = None,
) -> None:
    import mne

    from ride_core.core.evokeds import make_evoked, make_info

    info = make_info(session.ch_names, session.sfreq, session.positions_m)
    info["description"] = about
    evokeds = [
        make_evoked(form, info, session.tmin_ms, comment, nave[comment])
        for comment, form in waveforms.items()
    ]
    with job.publishing(path) as draft:
        mne.write_evokeds(draft, evokeds, verbose="error")


def ingest(job: Job) -> None:
    import mne

    from ride_core.ingest.discovery import Recording
    from ride_core.ingest.pooling import ingest_session

    mne.set_log_level("warning")
    job.mark_group_outdated()
    root = Path(job.details["bids_dir"])
    session, epochs = ingest_session(
        [Recording(root, root / name) for name in job.details["recordings"]], job.settings
    )
    with atomically(job.layout.epochs(job.unit), job.scratch) as draft:
        np.save(draft, epochs)
    with atomically(job.layout.session(job.unit), job.scratch) as draft:
        draft.write_text(session.to_json(), "utf-8")
    print(
        f"Kept {sum(trial.kept for trial in session.trials)} of {len(session.trials)} trials.",
        *session.notes,
        sep="\n",
    )


def decompose(job: Job) -> None:
    job.mark_group_outdated()
    settings, condition, method = job.settings, job.details["condition"], job.wildcards["method"]
    session, epochs = open_session(job, job.unit)
    path = job.layout.evokeds(job.unit, condition, method if settings.ride.prefix(method) else None)
    path.unlink(missing_ok=True)
    outcome: Decomposition | str | None = reason_to_leave_out(
        session, condition, settings.epochs.min_trials, settings.ride
    )
    if outcome is None:
        cell = load_condition(session, epochs, condition)
        try:
            result = decompose_condition(cell, settings.ride, method, settings.seed, job.threads)
        except RideError as error:
            raise RideError(
                f"{session.name}, condition '{condition}', settings under `ride`: {error}"
            ) from None
        waveforms = waveforms_of(result, blurred=True)
        publish_evokeds(job, path, session, waveforms, dict.fromkeys(waveforms, len(cell)))
        outcome = without_data(result)
    job.store(job.layout.decomposition(job.unit, condition, method), outcome)
    print(f"Left out: {outcome}." if isinstance(outcome, str) else outcome.convergence)
