"""Every rule's script. `params.request` names the step, whose code is in `ride_core.pipeline.steps`."""

from ride_core.pipeline.running.job_server import run

run(snakemake)
