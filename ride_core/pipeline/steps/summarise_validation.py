"""Draw group-level permutations from the participants' splits."""

from collections import defaultdict
from typing import Any

import numpy as np

from ride_core.core.seeds import generator
from ride_core.group.values import GroupValues, Test, observed_values
from ride_core.outputs.writing import Row
from ride_core.participant.measure_values import Score, SessionSummary
from ride_core.pipeline.intermediates import load, load_summaries
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import TESTS, Cost, Step
from ride_core.settings.contrasts import Contrast
from ride_core.validation.draws import false_positives, permutation_p
from ride_core.validation.splits import why_not_permutable


def run(job: Job) -> None:
    settings, summaries = job.settings, load_summaries(job)
    observed = observed_values(summaries, settings)
    draws, alpha = settings.validation.permutations, settings.statistics.alpha
    rows: list[Row] = []
    bins: list[Row] = []
    p_values: dict[Test, float] = {}
    for contrast, sides in settings.contrasts.items():
        nulls = _null_samples(job, summaries, contrast)
        for test, real in observed.tests({contrast: sides}):
            obstacle = why_not_permutable(sides, settings) or _sides_never_meet(
                summaries, test, sides, list(real)
            )
            pools = {
                null: _pool(sample, test, sides, list(real), settings.validation.pool_size(null))
                for null, sample in nulls.items()
            }
            identity = (*sides, test.measure, test.waveform, test.session)
            if obstacle:
                rows.append({"null": "permutation", **test.row(), "draws": 0, "note": obstacle})
                tested = {"noise": pools["noise"]}
            else:
                p_values[test] = permutation_p(
                    pools["permutation"], draws, generator(settings.seed, "p", *identity)
                )
                # The observed split carries the real effect, and would count it as a false positive.
                tested = {
                    "permutation": pools.get("halves", pools["permutation"][:, 1:]),
                    "noise": pools["noise"],
                }
            for null, pool in tested.items():
                found = false_positives(pool, draws, alpha, generator(settings.seed, null, *identity))
                about = {"null": null, **test.row()}
                note = "From equal halves." if null == "permutation" and "halves" in pools else None
                rates = {"false_positive_rate": found.rate, "ci_low": found.ci_low, "ci_high": found.ci_high}
                rows.append({**about, "draws": draws, **rates, "inflated": found.inflated, "note": note})
                bins += [
                    {**about, "bin": n, "draws": size, "false_positive_rate": rate}
                    for n, (size, rate) in enumerate(found.bins, 1)
                ]
    job.publish_group_table("validation", rows)
    job.publish_group_table("validationbins", bins)
    job.store("summary", {"rows": rows, "bins": bins, "p_values": p_values})


def _null_samples(job: Job, summaries: list[SessionSummary], contrast: str) -> dict[str, GroupValues]:
    samples: defaultdict[str, GroupValues] = defaultdict(
        lambda: GroupValues(job.settings.design.session_factor)
    )
    files = job.by_session("pools", job.settings.contrasts, range(job.details["batches"]))
    for key, summary in zip(job.sessions, summaries, strict=True):
        batches: defaultdict[tuple[str, str], list[dict[Score, Any]]] = defaultdict(list)
        for batch in range(job.details["batches"]):
            for null, sides in load(files[key, contrast, batch]).items():
                for condition, scores in sides.items():
                    batches[null, condition].append(
                        scores.evaluate(job.settings.measures, summary.session.times_ms)
                    )
        for (null, condition), parts in batches.items():
            samples[null].add(
                summary.session,
                condition,
                {name: np.concatenate([p[name] for p in parts]) for name in parts[0]},
            )
    return dict(samples)


def _pool(sample: GroupValues, test: Test, sides: Contrast, participants: list[str], splits: int) -> Any:
    differences = sample.differences(test, sides)
    return np.array([differences.get(participant, np.full(splits, np.nan)) for participant in participants])


def _sides_never_meet(
    summaries: list[SessionSummary], test: Test, sides: Contrast, participants: list[str]
) -> str | None:
    mixable = {
        summary.session.participant_id
        for summary in summaries
        if all(side in summary.conditions for side in sides)
    }
    apart = [participant for participant in participants if participant not in mixable]
    return (
        f"The test does not apply: {apart[0]} has no session with all of the contrast's conditions."
        if apart
        else None
    )


STEP = Step(
    run,
    sections=(*TESTS, "ride", "validation", "seed"),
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
