"""One jitter of the 2016 paper's simulation, at every noise level."""

from ride_core.pipeline.job import Job
from ride_core.pipeline.step import Step
from ride_core.simulation.jitter_grid import JITTERS_MS, simulate_row


def run(job: Job) -> None:
    job.store("row", simulate_row(int(job.wildcards["row"]), job.settings.seed))


STEP = Step(
    run,
    sections=("seed",),
    jobs=lambda plan: [{"row": str(jitter_ms)} for jitter_ms in JITTERS_MS],
    draws=True,
)
