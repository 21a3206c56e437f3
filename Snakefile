# ride-bids: from a BIDS data set to a finished RIDE study. With no settings, the built-in one.

import re

from snakemake.utils import min_version

from ride_core.outputs.layout import ANY_SESSION, SessionId
from ride_core.pipeline.entry import SnakemakePlan

min_version("9.27")

plan = SnakemakePlan(config, workflow)
layout = plan.layout
SESSION = vars(ANY_SESSION)


container: plan.settings.container


wildcard_constraints:
    folder=r"sub-[^/]+(?:/ses-[^/]+)?",
    unit="|".join(re.escape(unit.unit) for unit in plan.units),
    participant=r"sub-[^/]+",
    condition=r"[A-Za-z0-9]+",
    contrast=r"[A-Za-z0-9]+",
    method=r"[a-z]+",
    batch=r"\d+",


include: "workflow/rules/ingest.smk"
include: "workflow/rules/decompose.smk"
include: "workflow/rules/validate.smk"
include: "workflow/rules/group.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/targets.smk"


# The whole study.
rule all:
    default_target: True
    input:
        rules.participants.input,
        rules.tables.input,
        plan.receipt("compare_waveforms"),
        plan.receipt("group_report"),
    localrule: True


onstart:
    plan.drop_default_rate_limit()


onsuccess:
    plan.succeeded()


onerror:
    plan.failed()
