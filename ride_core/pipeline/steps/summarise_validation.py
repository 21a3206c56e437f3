"""Draw group-level permutations from the participants' splits and rebuilt copies."""

from collections import defaultdict

import numpy as np

from ride_core.group.values import GroupValues, observed_values
from ride_core.participant.measure_values import MeasureValues, SessionSummary
from ride_core.pipeline.intermediates import load, load_summaries
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import JOINT_FIT, TESTS, Cost, Step
from ride_core.validation.rates import Rates


def run(job: Job) -> None:
    settings, summaries = job.settings, load_summaries(job)
    observed, rates = observed_values(summaries, settings), Rates(settings, summaries)
    for contrast, sides in settings.contrasts.items():
        nulls = _null_samples(job, summaries, contrast)
        for test, real in observed.tests({contrast: sides}):
            rates.add(test, real, nulls)
    job.publish_group_table("validation", rates.rows)
    job.publish_group_table("validationbins", rates.bins)
    job.store("summary", {"rows": rates.rows, "bins": rates.bins, "p_values": rates.p_values})


def _null_samples(job: Job, summaries: list[SessionSummary], contrast: str) -> dict[str, GroupValues]:
    settings, batches = job.settings, range(job.details["batches"])
    samples: defaultdict[str, GroupValues] = defaultdict(lambda: GroupValues(settings.design.session_factor))
    files = job.by_session("pools", settings.contrasts, batches)
    equalised = job.by_session("equalised") if job.inputs("equalised") else {}
    for key, summary in zip(job.sessions, summaries, strict=True):
        pools = [load(files[key, contrast, batch]) for batch in batches]
        pools += [load(equalised[key]).get(contrast, {})] if equalised else []
        found: defaultdict[tuple[str, str], list[MeasureValues]] = defaultdict(list)
        for null, sides in (item for pool in pools for item in pool.items()):
            for condition, scores in sides.items():
                found[null, condition].append(scores)
        for (null, condition), own in found.items():
            parts = [scores.evaluate(settings.measures, summary.session.times_ms) for scores in own]
            values = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
            samples[null].add(summary.session, condition, values)
    return dict(samples)


STEP = Step(
    run,
    sections=(*TESTS, *JOINT_FIT, "epochs", "ride", "validation", "seed"),
    details=lambda plan, _: plan.group | {"batches": plan.batches},
    jobs=lambda plan: [{}] * plan.validated,
    minutes=Cost(per_session=5e-8),
    repeats=lambda plan: (
        len(plan.contrasts)
        * max(1, len(plan.settings.measures))
        * len(plan.settings.ride.methods)
        * plan.settings.validation.permutations
    ),
)
