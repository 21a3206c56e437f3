# ride-bids: from a BIDS data set to a finished RIDE study. With no settings, the built-in one.

from snakemake.utils import min_version

from ride_core.outputs.layout import ANY_SESSION, SessionId
from ride_core.pipeline.snakemake_bridge import SnakemakePlan
from ride_core.simulation.jitter_grid import JITTERS_MS

min_version("9.27")

plan = SnakemakePlan(config, workflow)
layout = plan.layout


container: plan.settings.container


wildcard_constraints:
    folder=r"sub-[^/]+(?:/ses-[^/]+)?",
    session=r"sub-[^/_]+(?:_ses-[^/_]+)?",
    participant=r"sub-[^/]+",
    condition=r"[A-Za-z0-9]+",
    contrast=r"[A-Za-z0-9]+",
    measure=r"[A-Za-z0-9]+",
    method=r"[a-z]+",
    batch=r"\d+",


# The first rule is the default target. Saying so outright would override that of a workflow that imports this.
rule all:
    """The whole study."""
    input:
        plan.results("all"),
        layout.closing_words("all"),
    localrule: True


include: "workflow/rules/ingest.smk"
include: "workflow/rules/decompose.smk"
include: "workflow/rules/validate.smk"
include: "workflow/rules/group.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/targets.smk"


onstart:
    plan.drop_default_rate_limit()
    plan.hand_jobs_to_the_server()


onerror:
    plan.failed()
