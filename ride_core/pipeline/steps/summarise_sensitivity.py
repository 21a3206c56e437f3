"""Repeat the tests over the sensitivity grid."""

import numpy as np

from ride_core.core.results import Row
from ride_core.group.values import GroupValues, as_array, kind_and_unit, observed_values
from ride_core.pipeline.intermediates import load, load_summaries
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import TESTS, Step
from ride_core.validation.variants import grid


def run(job: Job) -> None:
    from ride_core.group.tests.paired import counted_paired_test, paired_test

    settings, summaries = job.settings, load_summaries(job)
    assert settings.sensitivity is not None
    samples = {
        variant: GroupValues(settings.design.session_factor)
        for variant in grid(settings.sensitivity, settings.ride)
    }
    obstacles = {}
    for path, summary in zip(job.inputs("variants"), summaries, strict=True):
        for variant, conditions in load(path).items():
            if isinstance(conditions, str):
                obstacles[variant] = conditions
                continue
            for condition, scores in conditions.items():
                samples[variant].add(
                    summary.session, condition, scores.evaluate(settings.measures, summary.session.times_ms)
                )

    def conclusion(result: Row) -> float:
        return (
            float(np.sign(result["mean_difference"]))
            if result.get("p", 1) < settings.statistics.alpha
            else 0.0
        )

    varied_scores = {score for sample in samples.values() for score in sample.scores}
    rows = []
    for test, differences in observed_values(summaries, settings).tests(settings.contrasts):
        if test.waveform == "standard" or (varied_scores and test.score not in varied_scores):
            continue
        main = conclusion(paired_test(as_array(differences)))
        for variant, sample in samples.items():
            row = {
                **test.row(),
                **variant._asdict(),
                "unit": kind_and_unit(test.measure, settings.measures)[1],
            }
            if variant in obstacles:
                rows.append({**row, "note": obstacles[variant]})
                continue
            sides = settings.contrasts[test.contrast]
            missing = sample.missing(test.score, sides, test.session)
            row |= counted_paired_test(sample.differences(test, sides), missing)
            rows.append(row | ({"holds": conclusion(row) == main} if "mean_difference" in row else {}))
    job.publish_group_table("sensitivity", rows)
    job.store("summary", rows)


STEP = Step(
    run,
    sections=(*TESTS, "ride", "sensitivity"),
    details=lambda plan, _: plan.group,
    jobs=lambda plan: [{}] * plan.varied,
)
