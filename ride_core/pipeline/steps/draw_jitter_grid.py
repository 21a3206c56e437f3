"""Figure 5 of the 2016 paper."""

from ride_core.outputs.columns import described
from ride_core.pipeline.intermediates import load
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import Step

_COLUMNS = {
    "jitter_ms": described("The SD of the component's latency.", "ms"),
    "noise_sd": described("The SD of the 1/f noise, in the unit of the amplitudes 10 and 11."),
    "dz_before": described("The paired effect size in stimulus-locked averages."),
    "p_before": described("Its p value."),
    "dz_after": described("The paired effect size after resynchronising the trials."),
    "p_after": described("Its p value."),
    "restored": described("Whether the effect is significant only after resynchronising."),
    "lost": described("Whether the effect is significant only before."),
}


def run(job: Job) -> None:
    from ride_core.plots.style import as_svg
    from ride_core.report.jitter_grid import draw

    rows = [row for path in job.inputs("rows") for row in load(path)]
    job.publish_table(job.output_files["grid"], _COLUMNS, rows)
    job.publish_text(job.output_files["figure"], as_svg(draw(rows, job.settings.seed)))


STEP = Step(run, sections=("seed",), draws=True)
