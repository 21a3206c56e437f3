rule grand_average:
    """Average across participants. Each condition that anyone has gets its _ave.fif."""
    input:
        summaries=plan.each(layout.summary),
        decompositions=plan.decomposed,
        joint=plan.fitted_jointly,
    output:
        averages=layout.step_result("grand_average"),
    log:
        layout.log("grand_average"),
    priority: 20
    resources:
        mem_mb=plan.memory("grand_average"),
        runtime=plan.minutes("grand_average"),
    params:
        request=plan.params("grand_average"),
    script:
        "../scripts/run_job.py"


rule explain:
    """Answer every comparison in one measure: amplitude, latency or jitter?"""
    input:
        session=plan.each(layout.session),
        epochs=plan.each(layout.epochs),
    output:
        answers=layout.answers("{measure}"),
    log:
        layout.log("explain", measure="{measure}"),
    priority: 25
    resources:
        mem_mb=plan.memory("explain"),
        runtime=plan.minutes("explain"),
    params:
        request=plan.params("explain"),
    script:
        "../scripts/run_job.py"


rule statistics:
    """Write the measures, the tests, and who was left out. Further tables are written where they have rows."""
    input:
        summaries=plan.each(layout.summary),
        errors=plan.each(layout.measurement_errors),
        validation=[layout.step_result("summarise_validation")] * plan.validated,
        answers=plan.answers(),
        answer_validation=plan.answer_validations(),
    output:
        tables=layout.step_result("statistics"),
        measures=layout.table("measures"),
        stats=layout.table("stats"),
        counts=layout.table("counts"),
        exclusions=layout.table("exclusions"),
        warnings=layout.table("warnings"),
        wide=layout.group_file("wide.csv"),
    log:
        layout.log("statistics"),
    resources:
        mem_mb=plan.memory("statistics"),
        runtime=plan.minutes("statistics"),
    params:
        request=plan.params("statistics"),
    script:
        "../scripts/run_job.py"


rule tabulate_figures:
    """Write the data of the paper's figures."""
    input:
        summaries=plan.each(layout.summary),
        decompositions=plan.decomposed,
        answers=plan.answers(),
    output:
        figures=layout.step_result("tabulate_figures"),
    log:
        layout.log("tabulate_figures"),
    resources:
        mem_mb=plan.memory("tabulate_figures"),
        runtime=plan.minutes("tabulate_figures"),
    params:
        request=plan.params("tabulate_figures"),
    script:
        "../scripts/run_job.py"


rule compare_clusters:
    """Compare sets of clusters by how well they predict trials that they were not fitted to."""
    input:
        session=plan.each(layout.session),
        epochs=plan.each(layout.epochs),
    output:
        rows=layout.step_result("compare_clusters"),
    log:
        layout.log("compare_clusters"),
    resources:
        mem_mb=plan.memory("compare_clusters"),
        runtime=plan.minutes("compare_clusters"),
    params:
        request=plan.params("compare_clusters"),
    script:
        "../scripts/run_job.py"


rule compare_waveforms:
    """Test each contrast over all times and channels."""
    input:
        session=plan.each(layout.session),
        decompositions=plan.decomposed,
        averages=layout.step_result("grand_average"),
    output:
        comparisons=layout.step_result("compare_waveforms"),
    log:
        layout.log("compare_waveforms"),
    resources:
        mem_mb=plan.memory("compare_waveforms"),
        runtime=plan.minutes("compare_waveforms"),
    params:
        request=plan.params("compare_waveforms"),
    script:
        "../scripts/run_job.py"


rule collect:
    """Write the long table of single trials, and the provenance."""
    input:
        summaries=plan.each(layout.summary),
        events=plan.each(layout.events),
    output:
        trials=layout.table("trials"),
        provenance=layout.provenance,
    log:
        layout.log("collect"),
    resources:
        mem_mb=plan.memory("collect"),
        runtime=plan.minutes("collect"),
    params:
        request=plan.params("collect"),
    script:
        "../scripts/run_job.py"
