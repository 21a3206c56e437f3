"""Each contrast's mean difference in the participants who have all its conditions, and its cluster test."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from ride_core.core.records.session import Session
from ride_core.core.seeds import generator
from ride_core.core.signals import Floats
from ride_core.participant.condition_trials import waveforms_of_each
from ride_core.pipeline.intermediates import Decompositions, load, session_scopes
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import Cost, Step


def run(job: Job) -> None:
    import mne

    from ride_core.group.tests.clusters import cluster_test

    mne.set_log_level("warning")
    settings, decompositions, ground = (
        job.settings,
        Decompositions(job),
        load(job.input("averages"))["ground"],
    )
    sessions = {
        key: replace(Session.load(path), trials=[]) for key, path in job.by_session("session").items()
    }

    def by_participant(condition: str, scope: str | None, waveform: str) -> dict[str, Floats]:
        found = defaultdict(list)
        for key, session in sessions.items():
            if scope in (None, session.session) and not decompositions.left_out(key, condition):
                erp = waveforms_of_each(decompositions.of(key, condition))[waveform]
                found[key.participant_id].append(erp[session.channel_indices(ground.ch_names)])
        return {participant: np.mean(found.pop(participant), axis=0) for participant in list(found)}

    permutations, rows = settings.statistics.cluster_permutations, []
    stored: dict[str, Any] = {"differences": {}, "clusters": {}}
    for contrast, sides in settings.contrasts.items():
        for scope in session_scopes(job, sessions.values()):
            for name in settings.ride.erp_names:
                erps = [by_participant(side, scope, name) for side in sides]
                complete = [who for who in erps[0] if all(who in side for side in erps)]
                differences = np.array([sides.combine(side.pop(who) for side in erps) for who in complete])
                if len(differences):
                    stored["differences"][contrast, scope, name] = differences.mean(axis=0)
                if permutations and len(differences) >= 2:
                    rng = generator(settings.seed, "clusters", *sides, scope)
                    test = cluster_test(differences, ground, permutations, settings.statistics.alpha, rng)
                    stored["clusters"][contrast, scope, name] = test
                    about = {"contrast": contrast, "waveform": name, "n": len(differences), "session": scope}
                    rows += [about | row for row in test.rows]
    if permutations:
        job.publish_group_table("clusters", rows)
    job.store("comparisons", stored | {"rows": rows})


STEP = Step(
    run,
    sections=("trials", "contrasts", "ride", "design", "statistics", "seed"),
    details=lambda plan, _: plan.group,
    imports=("scipy.stats",),
    memory_mb=Cost(per_session=3),
    minutes=Cost(per_session=1.2e-5),
    repeats=lambda plan: (
        len(plan.contrasts)
        * len(plan.settings.ride.erp_names)
        * plan.settings.statistics.cluster_permutations
    ),
)
