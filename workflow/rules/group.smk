rule grand_average:
    """Average across participants, with R also realigned."""
    input:
        plan.scores(plan.units),
        plan.decompositions(plan.units),
    output:
        layout.step_result("grand_average"),
        plan.receipt("grand_average"),
    log:
        plan.log("grand_average"),
    priority: 20
    resources:
        mem_mb=plan.memory("grand_average"),
        runtime=plan.minutes("grand_average"),
    params:
        request=plan.told("grand_average"),
    script:
        "../scripts/run_job.py"


rule statistics:
    """Write the measures, the tests, and who was left out."""
    input:
        plan.scores(plan.units),
        [layout.step_result("summarise_validation")] * plan.validated,
    output:
        layout.step_result("statistics"),
        layout.table("measures"),
        layout.table("stats"),
        plan.receipt("statistics"),
    log:
        plan.log("statistics"),
    resources:
        mem_mb=plan.memory("statistics"),
        runtime=plan.minutes("statistics"),
    params:
        request=plan.told("statistics"),
    script:
        "../scripts/run_job.py"


rule compare_waveforms:
    """Test each contrast over all times and channels."""
    input:
        layout.step_result("statistics"),
        plan.scores(plan.units),
        plan.decompositions(plan.units),
    output:
        layout.step_result("compare_waveforms"),
        plan.receipt("compare_waveforms"),
    log:
        plan.log("compare_waveforms"),
    resources:
        mem_mb=plan.memory("compare_waveforms"),
        runtime=plan.minutes("compare_waveforms"),
    params:
        request=plan.told("compare_waveforms"),
    script:
        "../scripts/run_job.py"


rule collect:
    """Write the long table of single trials, and the provenance."""
    input:
        plan.scores(plan.units),
        [layout.events(unit) for unit in plan.units],
        layout.step_result("grand_average"),
        layout.step_result("statistics"),
    output:
        layout.table("trials"),
        layout.provenance,
        plan.receipt("collect"),
    log:
        plan.log("collect"),
    resources:
        mem_mb=plan.memory("collect"),
        runtime=plan.minutes("collect"),
    params:
        request=plan.told("collect"),
    script:
        "../scripts/run_job.py"
