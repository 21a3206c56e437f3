"""One participant's page."""

from typing import Any

from ride_core.participant.condition_trials import load_condition
from ride_core.pipeline.intermediates import Decompositions, load, open_session
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import OF_A_PARTICIPANT, Cost, Step

_PREPARED: list[Any] = []  # a canvas that the job server has made, of which each forked job gets a copy


def _draw_once() -> None:
    """The first figure finds the fonts and loads the writers, and the first page compiles its template."""
    from ride_core.plots.results.trial_figures import make_usual_axes
    from ride_core.report.page import Page

    page = Page("", None)
    figure, ((ax,),) = page.canvas.grid(1, 1, 1)
    page.canvas.colour_bar(ax.imshow([[0, 1]]), ax, "µV")
    page.figure(figure, "", "first")
    page.html()
    make_usual_axes(page.canvas)
    _PREPARED.append(page.canvas)


def run(job: Job) -> None:
    from ride_core.report.participant_page import add_cleaning, add_condition, add_session

    participant, decompositions = job.wildcards["participant"], Decompositions(job)
    page = job.new_page(participant, participant)
    page.embeds = False
    page.canvas = _PREPARED.pop() if _PREPARED else page.canvas
    for name, path in job.by_session("summaries").items():
        session, epochs = open_session(job, name)
        summary = load(path)
        add_session(page, summary)
        add_cleaning(page, session, job.settings.preprocess)
        for condition, found in summary.conditions.items():
            kept = load_condition(session, epochs, condition)
            results = decompositions.of(name, condition, kept)
            add_condition(page, session, condition, kept, results, found.checks, job.settings)
    job.publish_page(page)


STEP = Step(
    run,
    sections=OF_A_PARTICIPANT,
    details=lambda plan, wildcards: {"sessions": [session.name for session in plan.sessions_of(wildcards)]},
    sees_measure_windows=False,
    jobs=lambda plan: [{"participant": name} for name in plan.participants.names],
    draws=True,
    imports=("ride_core.report.participant_page",),
    warm_up=_draw_once,
    memory_mb=Cost(per_mb=5),
    minutes=Cost(per_mb=0.002),
)
