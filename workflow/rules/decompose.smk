rule decompose:
    """Decompose one condition of one session. A cell with enough trials also gets its _ave.fif."""
    input:
        layout.session(ANY_SESSION),
        layout.epochs(ANY_SESSION),
    output:
        layout.decomposition(ANY_SESSION, "{condition}", "{method}"),
        plan.receipt("decompose", **SESSION, condition="{condition}", method="{method}"),
    log:
        plan.log("decompose", **SESSION, condition="{condition}", method="{method}"),
    priority: 20
    threads: 1
    resources:
        mem_mb=plan.memory("decompose"),
        runtime=plan.minutes("decompose"),
    params:
        request=plan.told("decompose"),
    script:
        "../scripts/run_job.py"


rule score:
    """Measure a session's cells, and write its table of trials."""
    input:
        layout.session(ANY_SESSION),
        layout.epochs(ANY_SESSION),
        lambda wildcards: plan.decompositions([SessionId.named(wildcards.unit)]),
    output:
        layout.scores(ANY_SESSION),
        layout.events(ANY_SESSION),
        plan.receipt("score", **SESSION),
    log:
        plan.log("score", **SESSION),
    priority: 20
    resources:
        mem_mb=plan.memory("score"),
        runtime=plan.minutes("score"),
    params:
        request=plan.told("score"),
    script:
        "../scripts/run_job.py"
