"""The steps that write pages."""

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.session import Session
from ride_core.group.averages import GrandAverage, common_ground
from ride_core.jobs.job import Job, load
from ride_core.jobs.participant import load_results, open_session
from ride_core.outputs.derivative import describe_output_folder
from ride_core.outputs.writing import read_tsv
from ride_core.participant.condition_trials import load_condition
from ride_core.report.page import Page
from ride_core.report.participant_page import add_condition, add_session, measured_channels


def _new_page(job: Job, name: str, title: str) -> Page:
    return Page(
        f"{title}, task {job.layout.task}", job.layout.figures(name).relative_to(job.layout.output).as_posix()
    )


def _publish(job: Job, name: str, page: Page) -> None:
    folder = job.layout.figures(name)
    for file, svg in page.figures.items():
        job.publish_text(folder / file, svg)
    job.withdraw_others(folder.glob("*.svg"))
    job.publish_text(job.layout.page(name), page.html())


def participant_report(job: Job) -> None:
    participant = job.wildcards["participant"]
    page = _new_page(job, participant, participant)
    for unit in job.units:
        session, epochs = open_session(job, unit)
        summary = load(job.layout.scores(unit))
        add_session(page, summary)
        for condition, found in summary.conditions.items():
            cell = load_condition(session, epochs, condition)
            results = load_results(job, unit, condition, cell)
            assert not isinstance(results, str)
            add_condition(page, session, condition, cell, results, found.checks, job.settings)
    _publish(job, participant, page)


def group_report(job: Job) -> None:
    from ride_core.jobs.summaries import load_summaries
    from ride_core.report.group_page import build_group_page
    from ride_core.report.methods import Methods
    from ride_core.report.study import StudyResults

    layout, details = job.layout, job.details
    tables, averages, compared = (
        load(layout.step_result(step)) for step in ("statistics", "grand_average", "compare_waveforms")
    )
    tables["clusters"] = compared["rows"]
    if details["validated"]:
        validation = load(layout.step_result("summarise_validation"))
        tables["validation"], tables["validationbins"] = validation["rows"], validation["bins"]
    if details["varied"]:
        tables["sensitivity"] = load(layout.step_result("summarise_sensitivity"))
    if details["built_in"]:
        tables["truth"] = read_tsv(layout.table("truth"))
    study = StudyResults(
        job.settings,
        load_summaries(job),
        details["groups"],
        details["subset"],
        tables,
        averages["ground"],
        averages["waveforms"],
        averages["median_rt_ms"],
        compared["differences"],
        compared["clusters"],
    )
    page, methods = _new_page(job, "report", "RIDE study"), Methods(study)
    build_group_page(page, study, methods)
    job.publish_text(layout.group_file("methods.md"), methods.markdown())
    job.publish_text(layout.group_file("methods.bib"), methods.bibtex())
    _publish(job, "report", page)


def draw_preview(job: Job) -> None:
    from ride_core.plots.waveform_figures import preview_figure

    settings, page = job.settings, _new_page(job, "preview", "Preview")
    if job.details["subset"]:
        page.text(f"Subset: {job.details['subset']}.", "warning")
    page.text(
        "Standard grand averages; nothing is decomposed yet. A window should cover its component with a "
        "little to spare, since RIDE tapers its edges. Choose a measure's window from the component, not "
        "from the difference between conditions."
    )
    sessions = {unit: Session.load(job.layout.session(unit)) for unit in job.units}
    usable = [session for session in sessions.values() if any(trial.kept for trial in session.trials)]
    if not usable:
        raise RideError(
            "No trial was kept, so there is nothing to preview. Run the level `participant`: its "
            "_events.tsv files give each trial's reason."
        )
    ground = common_ground(usable)
    for condition in settings.trials.conditions:
        page.heading(condition)
        members = {unit: session for unit, session in sessions.items() if session.kept(condition)}
        selected = sum(
            trial.condition == condition for session in sessions.values() for trial in session.trials
        )
        if not members:
            page.text(f"None of its {selected} trials was kept.", "warning")
            continue
        average = GrandAverage(ground, list(members.values()))
        for unit, session in members.items():
            average.add(
                session,
                {"standard": load_condition(*open_session(job, unit), condition).trials.data.mean(axis=0)},
            )
        kept, erp = (
            [trial for session in members.values() for trial in session.kept(condition)],
            average.waveforms["standard"],
        )
        delays_ms = {name: np.array([trial.delays_ms[name] for trial in kept]) for name in kept[0].delays_ms}
        windows_ms = {}
        for name, (start, stop) in settings.ride.windows_ms.items():
            if name in ("s", *settings.ride.latent_clusters, *delays_ms):
                median_ms = float(np.median(delays_ms.get(name, 0)))
                windows_ms[f"Cluster {name.upper()}"] = start + median_ms, stop + median_ms
        windows_ms |= {f"Measure {name}": measure.window_ms for name, measure in settings.measures.items()}
        measured = {
            title: (weights @ erp)[0] for title, weights in measured_channels(ground, settings).items()
        }
        figure = preview_figure(erp, ground.times_ms, measured, delays_ms.get("r"), windows_ms)
        moved = " The windows of R and of markers are drawn around their median." if delays_ms else ""
        page.figure(
            figure,
            f"{condition}: {len(kept)} of {selected} trials kept (n = {average.participants}).{moved}",
            "preview",
            condition,
        )
    describe_output_folder(job.layout.output, job.scratch)
    _publish(job, "preview", page)
