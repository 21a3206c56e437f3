rule ingest:
    """Select a session's trials, pair their responses, and cut, clean and pool their epochs."""
    input:
        recordings=lambda wildcards: plan.sources(SessionId.named(wildcards.session)),
        checked=plan.rerun_outdated,
    output:
        session=layout.session(ANY_SESSION),
        epochs=layout.epochs(ANY_SESSION),
    log:
        layout.log("ingest", **ANY_SESSION.wildcards),
    priority: 30
    resources:
        mem_mb=plan.memory("ingest"),
        runtime=plan.minutes("ingest"),
    params:
        request=plan.params("ingest"),
    script:
        "../scripts/run_job.py"
