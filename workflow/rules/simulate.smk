if plan.built_in:

    rule simulate:
        """Write the built-in study's BIDS data set, and keep its truth."""
        output:
            truth=layout.step_result("simulate"),
        log:
            layout.log("simulate"),
        resources:
            mem_mb=plan.memory("simulate"),
            runtime=plan.minutes("simulate"),
        params:
            request=plan.params("simulate"),
        script:
            "../scripts/run_job.py"

    rule measure_truth:
        """The true differences in the built-in study."""
        input:
            truth=layout.step_result("simulate"),
        output:
            truth=layout.table("truth"),
        log:
            layout.log("measure_truth"),
        resources:
            mem_mb=plan.memory("measure_truth"),
            runtime=plan.minutes("measure_truth"),
        params:
            request=plan.params("measure_truth"),
        script:
            "../scripts/run_job.py"


rule simulate_jitter_row:
    """One jitter of the 2016 paper's simulation, at every noise level."""
    input:
        checked=plan.rerun_outdated,
    output:
        row=layout.simulation_row("{row}"),
    log:
        layout.log("simulate_jitter_row", row="{row}"),
    resources:
        mem_mb=plan.memory("simulate_jitter_row"),
        runtime=plan.minutes("simulate_jitter_row"),
    params:
        request=plan.params("simulate_jitter_row"),
    script:
        "../scripts/run_job.py"


rule draw_jitter_grid:
    """The 2016 paper's Figure 5."""
    input:
        rows=[layout.simulation_row(jitter_ms) for jitter_ms in JITTERS_MS],
    output:
        figure=layout.paper_simulation("figure5.svg"),
        grid=layout.paper_simulation("grid.tsv"),
    log:
        layout.log("draw_jitter_grid"),
    resources:
        mem_mb=plan.memory("draw_jitter_grid"),
        runtime=plan.minutes("draw_jitter_grid"),
    params:
        request=plan.params("draw_jitter_grid"),
    script:
        "../scripts/run_job.py"
