rule participant_report:
    """One participant's page."""
    input:
        session=plan.each(layout.session),
        epochs=plan.each(layout.epochs),
        decompositions=plan.decomposed,
        summaries=plan.each(layout.summary),
    output:
        page=layout.page("{participant}"),
    log:
        layout.log("participant_report", participant="{participant}"),
    resources:
        mem_mb=plan.memory("participant_report"),
        runtime=plan.minutes("participant_report"),
    params:
        request=plan.params("participant_report"),
    script:
        "../scripts/run_job.py"


rule first_report:
    """The answers, on a page that stands in for the report while the validation runs."""
    input:
        summaries=plan.each(layout.summary),
        answers=plan.answers(),
    output:
        words=layout.step_result("first_report"),
    log:
        layout.log("first_report"),
    priority: 40
    resources:
        mem_mb=plan.memory("first_report"),
        runtime=plan.minutes("first_report"),
    params:
        request=plan.params("first_report"),
    script:
        "../scripts/run_job.py"


rule group_report:
    """The study's page, with its methods text."""
    input:
        summaries=plan.each(layout.summary),
        averages=layout.step_result("grand_average"),
        tables=layout.step_result("statistics"),
        comparisons=layout.step_result("compare_waveforms"),
        figures=layout.step_result("tabulate_figures"),
        models=plan.cluster_models(),
        first=[layout.step_result("first_report")] * plan.validated,
        validation=[layout.step_result("summarise_validation")] * plan.validated,
        sensitivity=[layout.step_result("summarise_sensitivity")] * plan.varied,
        truth=[layout.table("truth")] * plan.built_in,
    output:
        page=layout.page("report"),
        methods=layout.group_file("methods.md"),
        references=layout.group_file("methods.bib"),
    log:
        layout.log("group_report"),
    resources:
        mem_mb=plan.memory("group_report"),
        runtime=plan.minutes("group_report"),
    params:
        request=plan.params("group_report"),
    script:
        "../scripts/run_job.py"


rule draw_preview:
    """The standard ERPs, the RTs and the chosen windows, before anything is decomposed."""
    input:
        session=plan.each(layout.session),
        epochs=plan.each(layout.epochs),
    output:
        page=layout.page("preview"),
    log:
        layout.log("draw_preview"),
    resources:
        mem_mb=plan.memory("draw_preview"),
        runtime=plan.minutes("draw_preview"),
    params:
        request=plan.params("draw_preview"),
    script:
        "../scripts/run_job.py"
