rule forecast_validation:
    """Say roughly how long the validation will take."""
    input:
        plan.ingested(plan.forecast_units),
    output:
        plan.receipt("forecast_validation", **SESSION),
    log:
        plan.log("forecast_validation", **SESSION),
    priority: 25
    localrule: True
    resources:
        mem_mb=plan.memory("forecast_validation"),
        runtime=plan.minutes("forecast_validation"),
        run_cores=lambda wildcards: workflow.cores,
    params:
        request=plan.told("forecast_validation"),
    script:
        "../scripts/run_job.py"


rule validate:
    """Decompose a batch of one session's splits under each null."""
    input:
        layout.session(ANY_SESSION),
        layout.epochs(ANY_SESSION),
    output:
        layout.pool(ANY_SESSION, "{contrast}", "{batch}"),
        plan.receipt("validate", **SESSION, contrast="{contrast}", batch="{batch}"),
    log:
        plan.log("validate", **SESSION, contrast="{contrast}", batch="{batch}"),
    threads: 1
    resources:
        mem_mb=plan.memory("validate"),
        runtime=plan.minutes("validate"),
    params:
        request=plan.told("validate"),
    script:
        "../scripts/run_job.py"


rule summarise_validation:
    """Draw group-level permutations from the participants' splits."""
    input:
        plan.scores(plan.units),
        plan.pools(),
    output:
        layout.step_result("summarise_validation"),
        layout.table("validation"),
        plan.receipt("summarise_validation"),
    log:
        plan.log("summarise_validation"),
    resources:
        mem_mb=plan.memory("summarise_validation"),
        runtime=plan.minutes("summarise_validation"),
    params:
        request=plan.told("summarise_validation"),
    script:
        "../scripts/run_job.py"


rule vary_settings:
    """Decompose one session with each setting of the sensitivity grid."""
    input:
        layout.session(ANY_SESSION),
        layout.epochs(ANY_SESSION),
    output:
        layout.variants(ANY_SESSION),
        plan.receipt("vary_settings", **SESSION),
    log:
        plan.log("vary_settings", **SESSION),
    threads: 1
    resources:
        mem_mb=plan.memory("vary_settings"),
        runtime=plan.minutes("vary_settings"),
    params:
        request=plan.told("vary_settings"),
    script:
        "../scripts/run_job.py"


rule summarise_sensitivity:
    """Repeat the tests over the sensitivity grid."""
    input:
        plan.scores(plan.units),
        plan.variants(),
    output:
        layout.step_result("summarise_sensitivity"),
        layout.table("sensitivity"),
        plan.receipt("summarise_sensitivity"),
    log:
        plan.log("summarise_sensitivity"),
    resources:
        mem_mb=plan.memory("summarise_sensitivity"),
        runtime=plan.minutes("summarise_sensitivity"),
    params:
        request=plan.told("summarise_sensitivity"),
    script:
        "../scripts/run_job.py"


rule simulate_jitter_row:
    """One jitter of the 2016 paper's simulation, at every noise level."""
    output:
        layout.simulation_row("{row}"),
        plan.receipt("simulate_jitter_row", row="{row}"),
    log:
        plan.log("simulate_jitter_row", row="{row}"),
    resources:
        mem_mb=plan.memory("simulate_jitter_row"),
        runtime=plan.minutes("simulate_jitter_row"),
    params:
        request=plan.told("simulate_jitter_row"),
    script:
        "../scripts/run_job.py"


rule draw_jitter_grid:
    """The 2016 paper's Figure 5."""
    input:
        plan.simulation_rows(),
    output:
        layout.paper_simulation("figure5.svg"),
        layout.paper_simulation("grid.tsv"),
        plan.receipt("draw_jitter_grid"),
    log:
        plan.log("draw_jitter_grid"),
    resources:
        mem_mb=plan.memory("draw_jitter_grid"),
        runtime=plan.minutes("draw_jitter_grid"),
    params:
        request=plan.told("draw_jitter_grid"),
    script:
        "../scripts/run_job.py"
