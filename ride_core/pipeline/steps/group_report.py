"""The study's page, with its methods text."""

from ride_core.outputs.writing import read_tsv
from ride_core.pipeline.intermediates import load, load_summaries
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import ANALYSIS, Step


def run(job: Job) -> None:
    from ride_core.report.group_page import build_group_page
    from ride_core.report.methods import Methods
    from ride_core.report.study import StudyResults

    tables, averages, compared = (load(job.input(name)) for name in ("tables", "averages", "comparisons"))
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
        averages["ground"],
        averages["waveforms"],
        averages["median_rt_ms"],
        compared["differences"],
        compared["clusters"],
        job.details["covariates"],
    )
    page, methods = job.new_page("report", "RIDE study"), Methods(study)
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
)
