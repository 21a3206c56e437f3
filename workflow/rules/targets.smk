rule participants:
    """Everything that needs only one participant, the costly validation splits included."""
    input:
        plan.results("participants"),
        layout.closing_words(plan.ending("participants")),
    localrule: True


rule tables:
    """Grand averages, measures and tests, with no report and no cluster test."""
    input:
        plan.results("tables"),
        layout.closing_words("tables"),
    localrule: True


rule preview:
    """A page to choose windows from."""
    input:
        layout.page("preview"),
    localrule: True


rule paper_simulation:
    """The simulation of the 2016 paper. It needs no data."""
    input:
        layout.paper_simulation("figure5.svg"),
        layout.paper_simulation("grid.tsv"),
    localrule: True


rule finish:
    """Remove the results of earlier settings, and sum up. A module's `onsuccess` would not run."""
    input:
        results=lambda wildcards: plan.results(wildcards.ending.partition("-")[0]),
    output:
        words=layout.closing_words("{ending}"),
    log:
        layout.log("finish", ending="{ending}"),
    localrule: True
    resources:
        mem_mb=plan.memory("finish"),
        runtime=plan.minutes("finish"),
    params:
        request=plan.params("finish"),
        prints=plan.prints,
    script:
        "../scripts/run_job.py"
