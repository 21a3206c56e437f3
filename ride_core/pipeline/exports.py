"""The files that a condition gets on request, for work outside the workflow."""

import numpy as np

from ride_core.core.session import Session
from ride_core.decomposition.result import Decomposition
from ride_core.pipeline.job import Job


def publish_exports(job: Job, session: Session, condition: str, results: dict[str, Decomposition]) -> None:
    if job.settings.save_single_trials:
        _publish_single_trials(job, session, condition, results[""])


def _publish_single_trials(job: Job, session: Session, condition: str, result: Decomposition) -> None:
    import mne
    import pandas as pd

    from ride_core.core.evokeds import VOLTS_PER_UV, record_baseline, session_info

    trials = session.kept(condition)
    metadata = pd.DataFrame({"onset": [trial.onset_s for trial in trials], "condition": condition})
    metadata["run"] = [session.recordings[trial.recording].run for trial in trials]
    metadata["rt_ms"] = np.nan if result.rt_ms is None else result.rt_ms
    for name in result.no_peak:
        metadata[f"latency_{name}_ms"] = result.latencies_ms[name]
    info = session_info(session)
    for name in ("reconstructed", *result.components):
        data = result.reconstructed_trials() if name == "reconstructed" else result.component_trials(name)
        epochs = mne.EpochsArray(
            data * VOLTS_PER_UV, info, tmin=session.tmin_ms / 1000, metadata=metadata, verbose="error"
        )
        with job.publishing(job.layout.single_trials(job.sessions[0], condition, name)) as draft:
            record_baseline(epochs, session).save(draft, verbose="error")
