"""Average across participants, with C and R also realigned."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ride_core.core.signals import Floats
from ride_core.group.averages import GrandAverage, common_ground, realigned
from ride_core.outputs.layout import SessionId
from ride_core.participant.condition_trials import waveforms_of_each
from ride_core.participant.joint_values import JOINT_C, joint_waveforms
from ride_core.participant.measure_values import ConditionSummary
from ride_core.pipeline.intermediates import (
    Decompositions,
    joint_fit_of,
    load,
    load_summaries,
    session_scopes,
)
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
                name: summary.conditions[condition]
                for name, summary in summaries.items()
                if condition in summary.conditions and scope in (None, summary.session.session)
            }
            if not members:
                continue
            times_ms = _latencies(members, job.settings.ride.latent_clusters)
            targets_ms = {name: float(np.median(list(own.values()))) for name, own in times_ms.items() if own}
            average = GrandAverage(ground, [summaries[name].session for name in members])
            for name in members:
                whole = load(files[name])
                waveforms = waveforms_of_each(decompositions.of(name, condition))
                waveforms |= joint_waveforms(joint_fit_of(job, name), condition)
                own_ms = {cluster: own[name] for cluster, own in times_ms.items() if name in own}
                waveforms |= _realigned(waveforms, own_ms, targets_ms, ground.sfreq)
                average.add(whole.session, waveforms | whole.conditions[condition].checks.existing_averages())
            path = job.layout.grand_average(condition, scope)
            about = subset and f"Subset: {subset}"
            job.publish_evokeds(path, ground, average.waveforms, average.participants, about)
            stored["waveforms"][condition, scope] = average.waveforms
            stored["median_rt_ms"][condition, scope] = targets_ms.get("r", np.nan)
    job.store("averages", stored)


def _latencies(
    members: Mapping[SessionId, ConditionSummary], latent: list[str]
) -> dict[str, dict[SessionId, float]]:
    """By cluster: each session's median RT, and its latency of C where the joint fit found one."""
    of_c = {name: found.joint.get("latency_ms", np.nan) for name, found in members.items()}
    of_r = {name: float(np.median(found.rt_ms)) for name, found in members.items() if found.rt_ms is not None}
    known = {name: latency_ms for name, latency_ms in of_c.items() if np.isfinite(latency_ms)}
    return {"r": of_r} | dict.fromkeys(latent, known)


def _realigned(
    waveforms: dict[str, Floats], own_ms: dict[str, float], targets_ms: dict[str, float], sfreq: float
) -> dict[str, Floats]:
    latent = next((cluster for cluster in own_ms if cluster != "r"), "")
    clusters = {name: latent if name == JOINT_C else name.rpartition("_")[2] for name in waveforms}
    return {
        f"{name}_realigned": realigned(waveforms[name], own_ms[cluster], targets_ms[cluster], sfreq)
        for name, cluster in clusters.items()
        if cluster in own_ms
    }


STEP = Step(run, sections=("trials", "ride", "design"), details=lambda plan, _: plan.group)
