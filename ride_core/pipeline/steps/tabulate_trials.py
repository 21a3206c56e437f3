"""Write a session's table of trials, with their single-trial measures; also its errors and provenance."""

from ride_core.outputs.derivative import describe_output_folder, provenance
from ride_core.outputs.writing import json_text
from ride_core.participant.condition_trials import load_condition
from ride_core.participant.data_quality import measurement_errors
from ride_core.participant.trial_table import condition_columns, joint_columns, trial_table
from ride_core.pipeline.intermediates import Decompositions, joint_fit_of, load, open_session
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import OF_A_PARTICIPANT, Cost, Step, each_session


def run(job: Job) -> None:
    settings, decompositions, summary = job.settings, Decompositions(job), load(job.input("summary"))
    session, epochs = open_session(job)
    columns, errors = {}, {}
    for condition, found in summary.conditions.items():
        kept = load_condition(session, epochs, condition)
        results = decompositions.of(job.sessions[0], condition, kept)
        columns[condition] = condition_columns(session, kept, results, found.checks, settings)
        columns[condition] |= joint_columns(joint_fit_of(job, job.sessions[0]), condition)
        errors[condition] = measurement_errors(session, condition, kept, settings)
    job.store("errors", errors)
    describe_output_folder(job.layout.output, job.scratch)
    job.publish_table(job.output_files["events"], *trial_table(session, columns, settings))
    record = provenance(job.params["request"]["settings"], session.checksums)
    record["Recordings"] = [vars(recording) for recording in session.recordings]
    record["LeftOut"], record["Warnings"] = summary.exclusions, summary.warnings
    job.publish_text(job.output_files["provenance"], json_text(record))


STEP = Step(
    run, sections=OF_A_PARTICIPANT, jobs=each_session, memory_mb=Cost(per_mb=6), minutes=Cost(per_mb=0.002)
)
