if plan.built_in:

    rule simulate:
        """Write the built-in study's BIDS data set, and its truth."""
        output:
            layout.step_result("simulate"),
            plan.receipt("simulate"),
        log:
            plan.log("simulate"),
        resources:
            mem_mb=plan.memory("simulate"),
            runtime=plan.minutes("simulate"),
        params:
            request=plan.told("simulate"),
        script:
            "../scripts/run_job.py"

    rule measure_truth:
        """The true differences in the built-in study."""
        input:
            layout.step_result("simulate"),
        output:
            layout.table("truth"),
            plan.receipt("measure_truth"),
        log:
            plan.log("measure_truth"),
        resources:
            mem_mb=plan.memory("measure_truth"),
            runtime=plan.minutes("measure_truth"),
        params:
            request=plan.told("measure_truth"),
        script:
            "../scripts/run_job.py"


rule ingest:
    """Select a session's trials, pair their responses, and cut, clean and pool their epochs."""
    input:
        lambda wildcards: plan.sources(SessionId.named(wildcards.unit)),
    output:
        layout.session(ANY_SESSION),
        layout.epochs(ANY_SESSION),
        plan.receipt("ingest", **SESSION),
    log:
        plan.log("ingest", **SESSION),
    priority: 30
    resources:
        mem_mb=plan.memory("ingest"),
        runtime=plan.minutes("ingest"),
    params:
        request=plan.told("ingest"),
    script:
        "../scripts/run_job.py"
