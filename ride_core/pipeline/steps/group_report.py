"""The study's page, with its methods text."""

from ride_core.outputs.writing import read_tsv
from ride_core.pipeline.intermediates import load, load_summaries
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import ANALYSIS, Step


def run(job: Job) -> None:
    from ride_core.plots.canvas import Canvas
    from ride_core.plots.study.paper_figure import as_pdf, paper_figure
    from ride_core.plots.style import as_svg
    from ride_core.report.group_page import build_group_page
    from ride_core.report.methods import Methods, as_markdown
    from ride_core.report.results_text import results_paragraphs
    from ride_core.report.study import StudyResults

    (tables, answers), averages, compared = (
        load(job.input(name)) for name in ("tables", "averages", "comparisons")
    )
    tables["models"] = [row for path in job.inputs("models") for row in load(path)]
    tables["clusters"] = compared["rows"]
    for validation in map(load, job.inputs("validation")):
        tables["validation"], tables["validationbins"] = validation["rows"], validation["bins"]
    for path in job.inputs("sensitivity"):
        tables["sensitivity"] = load(path)
    for path in job.inputs("truth"):
        tables["truth"] = read_tsv(path)
    study = StudyResults(
        job.settings,
        load_summaries(job),
        job.details["groups"],
        job.details["subset"],
        tables,
        answers,
        averages["ground"],
        averages["waveforms"],
        averages["median_rt_ms"],
        compared["differences"],
        compared["clusters"],
        job.details["covariates"],
    )
    page, methods = job.new_page("report", "ERP study"), Methods(study)
    for stem, (about, rows) in load(job.input("figures")).items():
        figure = paper_figure(Canvas(), about, rows)
        job.publish_text(job.layout.paper_figure(stem, "svg"), svg := as_svg(figure))
        with job.publishing(job.layout.paper_figure(stem, "pdf")) as draft:
            draft.write_bytes(as_pdf(figure))
        study.paper_figures[f"figures/task-{job.layout.task}/paper/{stem}"] = about, svg
    if paragraphs := results_paragraphs(study):
        job.publish_text(job.layout.group_file("results.md"), as_markdown({"# Results": paragraphs}))
    build_group_page(page, study, methods)
    job.publish_text(job.output_files["methods"], methods.markdown())
    job.publish_text(job.output_files["references"], methods.bibtex())
    job.publish_page(page)


STEP = Step(
    run,
    sections=ANALYSIS,
    details=lambda plan, _: (
        plan.group | {"groups": plan.participants.groups, "covariates": plan.participants.covariates}
    ),
    draws=True,
    imports=("ride_core.report.group_page",),
)
