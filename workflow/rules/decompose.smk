rule decompose:
    """Decompose one condition of one session."""
    input:
        session=layout.session(ANY_SESSION),
        epochs=layout.epochs(ANY_SESSION),
    output:
        decomposition=layout.decomposition(ANY_SESSION, "{condition}", "{method}"),
    log:
        layout.log("decompose", **ANY_SESSION.wildcards, condition="{condition}", method="{method}"),
    priority: 20
    threads: 1
    resources:
        mem_mb=plan.memory("decompose"),
        runtime=plan.minutes("decompose"),
    params:
        request=plan.params("decompose"),
    script:
        "../scripts/run_job.py"


rule fit_jointly:
    """Fit a session's conditions together."""
    input:
        session=layout.session(ANY_SESSION),
        epochs=layout.epochs(ANY_SESSION),
    output:
        joint=layout.joint_fit(ANY_SESSION),
    log:
        layout.log("fit_jointly", **ANY_SESSION.wildcards),
    priority: 20
    resources:
        mem_mb=plan.memory("fit_jointly"),
        runtime=plan.minutes("fit_jointly"),
    params:
        request=plan.params("fit_jointly"),
    script:
        "../scripts/run_job.py"


rule score:
    """Measure a session's conditions. Each that has enough trials also gets its _ave.fif."""
    input:
        session=layout.session(ANY_SESSION),
        epochs=layout.epochs(ANY_SESSION),
        decompositions=plan.decomposed,
        joint=plan.fitted_jointly,
    output:
        summary=layout.summary(ANY_SESSION),
    log:
        layout.log("score", **ANY_SESSION.wildcards),
    priority: 20
    resources:
        mem_mb=plan.memory("score"),
        runtime=plan.minutes("score"),
    params:
        request=plan.params("score"),
    script:
        "../scripts/run_job.py"


rule tabulate_trials:
    """Write a session's table of trials, and take its measurement errors from them."""
    input:
        session=layout.session(ANY_SESSION),
        epochs=layout.epochs(ANY_SESSION),
        decompositions=plan.decomposed,
        joint=plan.fitted_jointly,
        summary=layout.summary(ANY_SESSION),
    output:
        events=layout.events(ANY_SESSION),
        provenance=layout.session_provenance(ANY_SESSION),
        errors=layout.measurement_errors(ANY_SESSION),
    log:
        layout.log("tabulate_trials", **ANY_SESSION.wildcards),
    priority: 25
    resources:
        mem_mb=plan.memory("tabulate_trials"),
        runtime=plan.minutes("tabulate_trials"),
    params:
        request=plan.params("tabulate_trials"),
    script:
        "../scripts/run_job.py"
