"""Measure a session's conditions, and write their waveforms."""

from ride_core.ingest.trials.events import refuse_rows_on_both_sides
from ride_core.participant.condition_trials import load_condition, waveforms_of
from ride_core.participant.joint_values import joint_waveforms
from ride_core.participant.summarising import add_decomposed, add_joint_fit, add_left_out, new_summary
from ride_core.pipeline.exports import publish_exports
from ride_core.pipeline.intermediates import Decompositions, load, open_session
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
        publish_exports(job, session, condition, results)
    if job.inputs("joint") and summary.conditions:
        fit, halves = load(job.input("joint"))
        add_joint_fit(summary, session, fit, halves, settings)
        for condition, found in summary.conditions.items():
            if waveforms := joint_waveforms(fit, condition):
                path = job.layout.evokeds(name, condition, "joint")
                job.publish_evokeds(path, session, waveforms, dict.fromkeys(waveforms, found.n_trials))
    job.store("summary", summary)


STEP = Step(
    run,
    sections=OF_A_PARTICIPANT,
    sees_measure_windows=False,
    jobs=each_session,
    imports=("ride_core.timing.trials.api", "mne.cov", "mne.dipole", "mne.channels.channels"),
    memory_mb=Cost(per_mb=8),
    minutes=Cost(per_mb=0.004),
)
