rule participant_report:
    """One participant's page."""
    input:
        lambda wildcards: plan.ingested(plan.units_of(wildcards.participant)),
        lambda wildcards: plan.decompositions(plan.units_of(wildcards.participant)),
        lambda wildcards: plan.scores(plan.units_of(wildcards.participant)),
    output:
        layout.page("{participant}"),
        plan.receipt("participant_report", participant="{participant}"),
    log:
        plan.log("participant_report", participant="{participant}"),
    resources:
        mem_mb=plan.memory("participant_report"),
        runtime=plan.minutes("participant_report"),
    params:
        request=plan.told("participant_report"),
    script:
        "../scripts/run_job.py"


rule group_report:
    """The study's page, with its methods text."""
    input:
        plan.scores(plan.units),
        [layout.step_result(step) for step in ("grand_average", "statistics", "compare_waveforms")],
        [layout.step_result("summarise_validation")] * plan.validated,
        [layout.step_result("summarise_sensitivity")] * plan.varied,
        [layout.table("truth")] * plan.built_in,
    output:
        layout.page("report"),
        plan.receipt("group_report"),
    log:
        plan.log("group_report"),
    resources:
        mem_mb=plan.memory("group_report"),
        runtime=plan.minutes("group_report"),
    params:
        request=plan.told("group_report"),
    script:
        "../scripts/run_job.py"


rule draw_preview:
    """The standard ERPs, the RTs and the chosen windows, before anything is decomposed."""
    input:
        plan.ingested(plan.units),
    output:
        layout.page("preview"),
        plan.receipt("draw_preview"),
    log:
        plan.log("draw_preview"),
    resources:
        mem_mb=plan.memory("draw_preview"),
        runtime=plan.minutes("draw_preview"),
    params:
        request=plan.told("draw_preview"),
    script:
        "../scripts/run_job.py"
