"""Select a session's trials, pair their responses, and cut, clean and pool their epochs."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ride_core.ingest.dataset.discovery import Recording
from ride_core.outputs.layout import SessionId
from ride_core.outputs.writing import sha256
from ride_core.pipeline.job import Job
from ride_core.pipeline.plan import Wildcards
from ride_core.pipeline.step import INGESTION, Cost, Sections, Step, each_session
from ride_core.settings.study import Settings

if TYPE_CHECKING:
    from ride_core.pipeline.plan import Plan

# Larger files are told apart by size and time, since reading them all before each run would take too long.
_LARGEST_HASHED_BYTES = 2**18


def _fingerprint(path: Path) -> str | None:
    """Snakemake notices only newer inputs, and a file can be replaced by an older one."""
    try:
        status = path.stat()
        small = status.st_size <= _LARGEST_HASHED_BYTES
        return sha256(path) if small else f"{status.st_size}:{status.st_mtime_ns}"
    except OSError:
        return None


def _details(plan: "Plan", wildcards: Wildcards) -> dict[str, Any]:
    session = SessionId.named(wildcards["session"])
    recordings = plan.participants.sessions[session]
    return {
        "bids_dir": str(recordings[0].root),
        "recordings": [str(recording.path.relative_to(recording.root)) for recording in recordings],
        "fingerprints": [(path.name, _fingerprint(path)) for path in plan.recording_files(session)],
        # Not the whole of participants.tsv, so that another person's row makes nothing run again.
        "own_cells": plan.participants.own_cells.get(session.participant_id),
    }


def _narrow(sections: Sections, _wildcards: Wildcards) -> None:
    markers = sections["ride"]["markers"]
    sections["ride"] = {"markers": markers, "windows_ms": dict.fromkeys(markers, (0, 1))}
    del sections["epochs"]["min_trials"]
    if sections["preprocess"]["ocular"] != "ica":
        del sections["seed"]


def _cleaning_costs(settings: Settings) -> list[tuple[Cost, Cost]]:
    preprocess = settings.preprocess
    costs = [(Cost(per_mb=2, fixed=300), Cost(per_mb=0.004))] * bool(
        preprocess.bad_channels or preprocess.ocular
    )
    costs += [(Cost(fixed=300), Cost(fixed=6))] * (preprocess.ocular == "ica")
    # Overlapping epochs are larger than their recording, and the normal equations have a size of their own.
    return costs + [(Cost(per_mb=6, fixed=1200), Cost(per_mb=0.005, fixed=2))] * preprocess.overlap


def run(job: Job) -> None:
    import mne

    from ride_core.ingest.session.pooling import ingest_session

    mne.set_log_level("warning")
    # BIDS ties a recording to its sidecars by their place in the data set, so they are found from its root.
    root = Path(job.details["bids_dir"])
    recordings = [Recording(root, root / name) for name in job.details["recordings"]]
    session, epochs = ingest_session(recordings, job.settings)
    with job.writing("epochs") as draft, draft.open("wb") as file:
        np.save(file, epochs)
    with job.writing("session") as draft:
        draft.write_text(session.to_json(), "utf-8")
    kept = sum(trial.kept for trial in session.trials)
    warnings = session.cleaning.warnings.values() if session.cleaning else ()
    print(f"Kept {kept} of {len(session.trials)} trials.", *session.notes, *warnings, sep="\n")


STEP = Step(
    run,
    sections=(*INGESTION, "ride", "seed"),
    details=_details,
    narrow=_narrow,
    jobs=each_session,
    imports=(
        "ride_core.ingest.session.pooling",
        "mne.epochs",
        "mne.io",
        "mne.time_frequency",
        "mne.dipole",
        "mne.utils._numerics_numba",
    ),
    memory_mb=Cost(per_mb=10),
    minutes=Cost(per_mb=0.004),
    options=_cleaning_costs,
)
