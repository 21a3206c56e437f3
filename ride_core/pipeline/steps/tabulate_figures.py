"""Write the data of the paper's figures."""

from dataclasses import replace

from ride_core.core.signals import window_slice
from ride_core.group.values import GroupValues
from ride_core.outputs.columns import FIGURE_COLUMNS, describe
from ride_core.pipeline.intermediates import Decompositions, load, load_summaries
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import TESTS, Step


def run(job: Job) -> None:
    from ride_core.group.averages import common_ground
    from ride_core.group.figure_data import paper_figures

    settings, summaries, decompositions = job.settings, load_summaries(job), Decompositions(job)
    ground = replace(common_ground([one.session for one in summaries if one.conditions]), cleaning=None)
    maps = GroupValues(settings.design.session_factor)
    for name, summary in zip(job.sessions, summaries, strict=True):
        for condition in summary.conditions:
            erp = decompositions.of(name, condition)[""].standard[
                summary.session.channel_indices(ground.ch_names)
            ]
            means = {
                (key, "standard"): erp[:, window_slice(ground.times_ms, measure.window_ms)].mean(axis=1)
                for key, measure in settings.measures.items()
            }
            maps.add(summary.session, condition, means)
    answers = [one for path in job.inputs("answers") for one in load(path)]
    figures = paper_figures(summaries, maps, answers, ground, job.details["groups"], settings)
    for stem, (about, rows) in figures.items():
        columns = {name: describe(name) for name in FIGURE_COLUMNS}
        job.publish_table(
            job.layout.paper_figure(stem, "tsv"), columns, rows, Figure=about, Subset=job.details["subset"]
        )
    job.store("figures", figures)


STEP = Step(
    run,
    sections=(*TESTS, "ride"),
    details=lambda plan, _: plan.group | {"groups": plan.participants.groups},
    imports=("ride_core.group.figure_data",),
)
