rule participants:
    """Everything that needs only one participant, the costly validation splits included."""
    input:
        plan.session_receipts(),
        plan.report_receipts(),
        lambda wildcards: plan.forecast(),
        plan.pools(),
        plan.variants(),
    localrule: True


rule tables:
    """Grand averages, measures and tests, with no report and no cluster test."""
    input:
        plan.session_receipts(),
        lambda wildcards: plan.forecast(),
        [plan.receipt(step) for step in ("grand_average", "statistics", "collect")],
        [plan.receipt("measure_truth")] * plan.built_in,
        [plan.receipt("summarise_validation")] * plan.validated,
        [plan.receipt("summarise_sensitivity")] * plan.varied,
    localrule: True


rule preview:
    """A page to choose windows from."""
    input:
        plan.receipt("draw_preview"),
    localrule: True


rule paper_simulation:
    """The simulation of the 2016 paper. It needs no data."""
    input:
        plan.receipt("draw_jitter_grid"),
    localrule: True
