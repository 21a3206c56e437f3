"""The step that measures one session's cells and writes its table of trials."""

from dataclasses import replace
from typing import Any

import numpy as np

from ride_core.core.errors import listing
from ride_core.core.session import Session
from ride_core.decomposition.result import Decomposition
from ride_core.ingest.events import refuse_rows_on_both_sides
from ride_core.jobs.job import Job
from ride_core.jobs.participant import load_results, open_session, publish_evokeds
from ride_core.outputs.derivative import describe_output_folder, provenance
from ride_core.outputs.writing import Row, json_text
from ride_core.participant.condition_trials import ConditionTrials, load_condition
from ride_core.participant.latency_measures import parameter_grids
from ride_core.participant.measure_values import (
    ConditionSummary,
    SessionSummary,
    measure_condition,
    measured_channel_sets,
)
from ride_core.participant.quality_warnings import (
    method_warnings,
    quality_warnings,
    residual_noise_uv,
    shared_epochs,
)
from ride_core.participant.trial_table import (
    condition_columns,
    count_trials,
    trial_table,
    unused_values,
)


def score(job: Job) -> None:
    job.mark_group_outdated()
    settings, layout, unit = job.settings, job.layout, job.unit
    session, epochs = open_session(job, unit)
    refuse_rows_on_both_sides(session.trials, [one.events for one in session.recordings], settings.contrasts)
    summary = SessionSummary(
        replace(session, trials=[]), {}, [], _failures(session), _session_warnings(job, session)
    )
    summary.unused_values = unused_values(session, settings.trials.conditions)
    channel_sets = measured_channel_sets(settings)
    columns: dict[str, dict[str, Any]] = {}
    for condition in settings.trials.conditions:
        identity = {**session.identity, "condition": condition}
        counts = {**identity, **count_trials(session, condition), "analysed": False}
        summary.counts.append(counts)
        results = load_results(job, unit, condition)
        if isinstance(results, str):
            summary.exclusions.append({**identity, "left_out_of": "condition", "reason": results})
            continue
        cell = load_condition(session, epochs, condition)
        results = {prefix: replace(result, trials=cell.trials) for prefix, result in results.items()}
        scores, checks = measure_condition(session, cell, results, channel_sets, settings)
        checks.grid_rows = parameter_grids(session, cell, settings)
        noise_uv = residual_noise_uv(results[""])
        summary.conditions[condition] = ConditionSummary(len(cell), scores, checks, cell.rt_ms, noise_uv)
        counts |= {"analysed": True, "noise_uv": noise_uv}
        cautions = list(quality_warnings(session, condition, cell, results[""], settings.ride))
        cautions += [caution for result in results.values() for caution in method_warnings(result)]
        cautions += [
            ("latency_method", f"{name}: {text}")
            for name, found in checks.latencies.items()
            for text in found.warnings
        ]
        summary.warnings += [{**identity, "kind": kind, "message": message} for kind, message in cautions]
        columns[condition] = condition_columns(session, cell, results, checks, settings)
        if averages := checks.existing_averages():
            publish_evokeds(
                job, layout.evokeds(unit, condition, "classical"), session, averages, checks.averaged_trials
            )
        if settings.save_single_trials:
            _publish_single_trials(job, session, condition, cell, results[""])
    describe_output_folder(layout.output, job.scratch)
    job.publish_table(layout.events(unit), *trial_table(session, columns, settings))
    record = provenance(job.details["resolved"], session.checksums)
    record["Recordings"] = [vars(recording) for recording in session.recordings]
    record["LeftOut"], record["Warnings"] = summary.exclusions, summary.warnings
    job.publish_text(layout.session_provenance(unit), json_text(record))
    job.store(layout.scores(unit), summary)
    _withdraw_results_of_earlier_settings(job, list(summary.conditions))


def _failures(session: Session) -> list[Row]:
    return [
        {**session.identity, "left_out_of": "recording", "reason": record.failure}
        for record in session.recordings
        if record.failure
    ]


def _session_warnings(job: Job, session: Session) -> list[Row]:
    found = [("input", note) for note in session.notes]
    for section in ("measures", "latencies"):
        for name, entry in getattr(job.settings, section).items():
            if session.ch_names and session.channel_indices(entry.channels or []) is None:
                found.append(
                    (
                        "missing_channel",
                        f"No value for {name}: not all of {listing(entry.channels)} are usable brain "
                        "channels.",
                    )
                )
    for name, sides in job.settings.contrasts.items():
        if count := shared_epochs(session, *sides):
            found.append(
                (
                    "shared_epochs",
                    f"{count} events on both sides of {name} fall on one sample, and share an epoch.",
                )
            )
    return [{**session.identity, "kind": kind, "message": message} for kind, message in found]


def _publish_single_trials(
    job: Job, session: Session, condition: str, cell: ConditionTrials, result: Decomposition
) -> None:
    import mne
    import pandas as pd

    from ride_core.core.evokeds import VOLTS_PER_UV, make_info

    kept = session.kept(condition)
    metadata = pd.DataFrame({"onset": [trial.onset_s for trial in kept], "condition": condition})
    metadata["run"] = [session.recordings[trial.recording].run for trial in kept]
    metadata["rt_ms"] = np.nan if cell.rt_ms is None else cell.rt_ms
    for name in result.no_peak:
        metadata[f"latency_{name}_ms"] = result.latencies_ms[name]
    info = make_info(session.ch_names, session.sfreq, session.positions_m)
    for name in ("reconstructed", *result.components):
        data = result.reconstructed_trials() if name == "reconstructed" else result.component_trials(name)
        epochs = mne.EpochsArray(
            data * VOLTS_PER_UV, info, tmin=session.tmin_ms / 1000, metadata=metadata, verbose="error"
        )
        with job.publishing(job.layout.single_trials(job.unit, condition, name)) as draft:
            epochs.save(draft, verbose="error")


def _withdraw_results_of_earlier_settings(job: Job, analysed: list[str]) -> None:
    layout, ride = job.layout, job.settings.ride
    current = {
        layout.evokeds(job.unit, name, method) for name in analysed for method in (None, *ride.compare_with)
    }
    job.withdraw_others(set(layout.session_files(job.unit, "ave.fif")) - current)
    job.withdraw_others(layout.session_files(job.unit, "epo.fif"))
