"""Every rule's script. `params.request` names the step, whose code is in `ride_core.jobs`."""

from ride_core.jobs.runner import main

main(snakemake)
