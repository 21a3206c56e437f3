"""Measure a session's conditions, and write their waveforms."""

import numpy as np

from ride_core.core.session import Session
from ride_core.decomposition.result import Decomposition
from ride_core.ingest.events import refuse_rows_on_both_sides
from ride_core.participant.condition_trials import ConditionTrials, load_condition, waveforms_of
from ride_core.participant.summarising import add_decomposed, add_left_out, new_summary
from ride_core.pipeline.intermediates import Decompositions, open_session
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import OF_A_PARTICIPANT, Cost, Step, each_session


def run(job: Job) -> None:
    settings, (name,), decompositions = job.settings, job.sessions, Decompositions(job)
    session, epochs = open_session(job)
    refuse_rows_on_both_sides(session.trials, [one.events for one in session.recordings], settings.contrasts)
    summary = new_summary(session, settings)
    for condition in settings.trials.conditions:
        if reason := decompositions.left_out(name, condition):
            add_left_out(summary, session, condition, reason)
            continue
        kept = load_condition(session, epochs, condition)
        results = decompositions.of(name, condition, kept)
        add_decomposed(summary, session, condition, kept, results, settings)
        for prefix, result in results.items():
            path = job.layout.evokeds(name, condition, prefix.removesuffix("_"))
            waveforms = waveforms_of(result, blurred=True)
            job.publish_evokeds(path, session, waveforms, dict.fromkeys(waveforms, len(kept)))
        checks = summary.conditions[condition].checks
        if averages := checks.existing_averages():
            path = job.layout.evokeds(name, condition, "classical")
            job.publish_evokeds(path, session, averages, checks.averaged_trials)
        if settings.save_single_trials:
            _publish_single_trials(job, session, condition, kept, results[""])
    job.store("summary", summary)


def _publish_single_trials(
    job: Job, session: Session, condition: str, kept: ConditionTrials, result: Decomposition
) -> None:
    import mne
    import pandas as pd

    from ride_core.core.evokeds import VOLTS_PER_UV, make_info

    trials = session.kept(condition)
    metadata = pd.DataFrame({"onset": [trial.onset_s for trial in trials], "condition": condition})
    metadata["run"] = [session.recordings[trial.recording].run for trial in trials]
    metadata["rt_ms"] = np.nan if kept.rt_ms is None else kept.rt_ms
    for name in result.no_peak:
        metadata[f"latency_{name}_ms"] = result.latencies_ms[name]
    info = make_info(session.ch_names, session.sfreq, session.positions_m)
    for name in ("reconstructed", *result.components):
        data = result.reconstructed_trials() if name == "reconstructed" else result.component_trials(name)
        epochs = mne.EpochsArray(
            data * VOLTS_PER_UV, info, tmin=session.tmin_ms / 1000, metadata=metadata, verbose="error"
        )
        with job.publishing(job.layout.single_trials(job.sessions[0], condition, name)) as draft:
            epochs.save(draft, verbose="error")


STEP = Step(
    run,
    sections=OF_A_PARTICIPANT,
    sees_measure_windows=False,
    jobs=each_session,
    memory_mb=Cost(per_mb=6),
    minutes=Cost(per_mb=0.002),
)
