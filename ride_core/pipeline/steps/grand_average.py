"""Average across participants, with R also realigned."""

from typing import Any

import numpy as np

from ride_core.group.averages import GrandAverage, common_ground, realigned
from ride_core.participant.condition_trials import waveforms_of_each
from ride_core.pipeline.intermediates import Decompositions, load, load_summaries, session_scopes
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import Step


def run(job: Job) -> None:
    summaries = dict(zip(job.sessions, load_summaries(job), strict=True))
    decompositions, files, subset = Decompositions(job), job.by_session("summaries"), job.details["subset"]
    ground = common_ground([summary.session for summary in summaries.values() if summary.conditions])
    scopes = session_scopes(job, (summary.session for summary in summaries.values()))
    stored: dict[str, Any] = {"ground": ground, "waveforms": {}, "median_rt_ms": {}}
    for scope in dict.fromkeys([None, *scopes]):
        for condition in job.settings.trials.conditions:
            members = {
                name: summary
                for name, summary in summaries.items()
                if condition in summary.conditions and scope in (None, summary.session.session)
            }
            if not members:
                continue
            rts = {name: summary.conditions[condition].rt_ms for name, summary in members.items()}
            medians = {name: float(np.median(rt_ms)) for name, rt_ms in rts.items() if rt_ms is not None}
            target_ms = float(np.median(list(medians.values()))) if medians else np.nan
            average = GrandAverage(ground, [summary.session for summary in members.values()])
            for name, summary in members.items():
                waveforms = waveforms_of_each(decompositions.of(name, condition))
                for r in [key for key in waveforms if key.rpartition("_")[2] == "r"]:
                    waveforms[f"{r}_realigned"] = realigned(
                        waveforms[r], medians[name], target_ms, ground.sfreq
                    )
                classical = load(files[name]).conditions[condition].checks.existing_averages()
                average.add(summary.session, waveforms | classical)
            nave = dict.fromkeys(average.waveforms, average.participants)
            path = job.layout.grand_average(condition, scope)
            job.publish_evokeds(path, ground, average.waveforms, nave, subset and f"Subset: {subset}")
            stored["waveforms"][condition, scope] = average.waveforms
            stored["median_rt_ms"][condition, scope] = target_ms
    job.store("averages", stored)


STEP = Step(run, sections=("trials", "ride", "design"), details=lambda plan, _: plan.group)
