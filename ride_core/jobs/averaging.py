"""The group steps that need every channel: grand averages and cluster tests."""

from collections import defaultdict
from typing import Any

import numpy as np

from ride_core.core.seeds import generator
from ride_core.core.session import Session
from ride_core.core.signals import Floats
from ride_core.group.averages import GrandAverage, common_ground, realigned
from ride_core.jobs.job import Job, load
from ride_core.jobs.participant import load_results, publish_evokeds
from ride_core.jobs.summaries import load_summaries
from ride_core.outputs.layout import SessionId
from ride_core.participant.condition_trials import waveforms_of
from ride_core.participant.measure_values import SessionSummary

Member = tuple[SessionId, SessionSummary]


def _members(job: Job, summaries: list[SessionSummary], condition: str, session: str | None) -> list[Member]:
    pairs = zip(job.units, summaries, strict=True)
    return [
        (unit, s) for unit, s in pairs if condition in s.conditions and session in (None, s.session.session)
    ]


def _scopes(job: Job, summaries: list[SessionSummary]) -> list[str | None]:
    """The sessions that are tested apart; None is all of them averaged."""
    labels = sorted({summary.session.session or "" for summary in summaries} - {""})
    return [*labels] if job.settings.design.session_factor and labels else [None]


def _waveforms(job: Job, unit: SessionId, condition: str) -> dict[str, Floats]:
    results = load_results(job, unit, condition)
    assert not isinstance(results, str)
    return {
        name: form
        for prefix, result in results.items()
        for name, form in waveforms_of(result, prefix, blurred=True).items()
    }


def grand_average(job: Job) -> None:
    summaries = load_summaries(job)
    ground = common_ground([summary.session for summary in summaries if summary.conditions])
    stored: dict[str, Any] = {"ground": ground, "waveforms": {}, "median_rt_ms": {}}
    for session in dict.fromkeys([None, *_scopes(job, summaries)]):
        for condition in job.settings.trials.conditions:
            members = _members(job, summaries, condition, session)
            if not members:
                continue
            rts = {unit: summary.conditions[condition].rt_ms for unit, summary in members}
            medians = {unit: float(np.median(rt_ms)) for unit, rt_ms in rts.items() if rt_ms is not None}
            target_ms = float(np.median(list(medians.values()))) if medians else np.nan
            average = GrandAverage(ground, [summary.session for _, summary in members])
            for unit, summary in members:
                waveforms = _waveforms(job, unit, condition)
                for name in [name for name in waveforms if name.rpartition("_")[2] == "r"]:
                    waveforms[f"{name}_realigned"] = realigned(
                        waveforms[name], medians[unit], target_ms, ground.sfreq
                    )
                average.add(
                    summary.session,
                    waveforms | load(job.layout.scores(unit)).cells[condition].checks.existing_averages(),
                )
            subset = job.details["subset"]
            nave = dict.fromkeys(average.waveforms, average.participants)
            path = job.layout.grand_average(condition, session)
            publish_evokeds(job, path, ground, average.waveforms, nave, subset and f"Subset: {subset}")
            stored["waveforms"][condition, session], stored["median_rt_ms"][condition, session] = (
                average.waveforms,
                target_ms,
            )
    job.withdraw_others(job.layout.grand_averages())
    job.store(job.layout.step_result("grand_average"), stored)


def compare_waveforms(job: Job) -> None:
    """Each contrast's mean difference in the participants who have both sides, and its cluster test."""
    import mne

    from ride_core.group.clusters import cluster_test

    mne.set_log_level("warning")
    settings, summaries = job.settings, load_summaries(job)
    ground = common_ground([summary.session for summary in summaries if summary.conditions])
    permutations, rows = settings.statistics.cluster_permutations, []
    stored: dict[str, Any] = {"differences": {}, "clusters": {}}
    for contrast, sides in settings.contrasts.items():
        for session in _scopes(job, summaries):
            for name in settings.ride.erp_names:
                first, second = (
                    _by_participant(job, _members(job, summaries, side, session), side, name, ground)
                    for side in sides
                )
                differences = np.array(
                    [first.pop(who) - second.pop(who) for who in list(first) if who in second]
                )
                if len(differences):
                    stored["differences"][contrast, session, name] = differences.mean(axis=0)
                if permutations and len(differences) >= 2:
                    rng = generator(settings.seed, "clusters", *sides, session)
                    test = cluster_test(differences, ground, permutations, settings.statistics.alpha, rng)
                    stored["clusters"][contrast, session, name] = test
                    about = {
                        "contrast": contrast,
                        "waveform": name,
                        "n": len(differences),
                        "session": session,
                    }
                    rows += [about | row for row in test.rows]
    if permutations:
        job.publish_group_table("clusters", rows)
    job.store(job.layout.step_result("compare_waveforms"), stored | {"rows": rows})


def _by_participant(
    job: Job, members: list[Member], condition: str, name: str, ground: Session
) -> dict[str, Floats]:
    found = defaultdict(list)
    for unit, summary in members:
        channels = summary.session.channel_indices(ground.ch_names)
        found[unit.participant_id].append(_waveforms(job, unit, condition)[name][channels])
    return {participant: np.mean(found.pop(participant), axis=0) for participant in list(found)}
