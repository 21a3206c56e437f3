rule validate:
    """Decompose a batch of one session's splits under each null."""
    input:
        session=layout.session(ANY_SESSION),
        epochs=layout.epochs(ANY_SESSION),
    output:
        pool=layout.pool(ANY_SESSION, "{contrast}", "{batch}"),
    log:
        layout.log("validate", **ANY_SESSION.wildcards, contrast="{contrast}", batch="{batch}"),
    threads: 1
    resources:
        mem_mb=plan.memory("validate"),
        runtime=plan.minutes("validate"),
    params:
        request=plan.params("validate"),
    script:
        "../scripts/run_job.py"


rule validate_equalised:
    """Analyse copies of one session with C's size, or its jitter, made equal."""
    input:
        session=layout.session(ANY_SESSION),
        epochs=layout.epochs(ANY_SESSION),
    output:
        pools=layout.equalised_pools(ANY_SESSION),
    log:
        layout.log("validate_equalised", **ANY_SESSION.wildcards),
    threads: 1
    resources:
        mem_mb=plan.memory("validate_equalised"),
        runtime=plan.minutes("validate_equalised"),
    params:
        request=plan.params("validate_equalised"),
    script:
        "../scripts/run_job.py"


rule validate_answers:
    """Count the false findings of one measure's answers in copies of the study."""
    input:
        answers=layout.answers("{measure}"),
    output:
        rows=layout.answer_validation("{measure}"),
    log:
        layout.log("validate_answers", measure="{measure}"),
    priority: 1
    resources:
        mem_mb=plan.memory("validate_answers"),
        runtime=plan.minutes("validate_answers"),
    params:
        request=plan.params("validate_answers"),
    script:
        "../scripts/run_job.py"


rule summarise_validation:
    """Draw group-level permutations from the participants' splits."""
    input:
        summaries=plan.each(layout.summary),
        pools=lambda wildcards: plan.pools(),
        equalised=lambda wildcards: plan.equalised_pools(),
    output:
        summary=layout.step_result("summarise_validation"),
        validation=layout.table("validation"),
        validationbins=layout.table("validationbins"),
    log:
        layout.log("summarise_validation"),
    resources:
        mem_mb=plan.memory("summarise_validation"),
        runtime=plan.minutes("summarise_validation"),
    params:
        request=plan.params("summarise_validation"),
    script:
        "../scripts/run_job.py"


rule vary_settings:
    """Decompose one session with each setting of the sensitivity grid."""
    input:
        session=layout.session(ANY_SESSION),
        epochs=layout.epochs(ANY_SESSION),
    output:
        variants=layout.variants(ANY_SESSION),
    log:
        layout.log("vary_settings", **ANY_SESSION.wildcards),
    threads: 1
    resources:
        mem_mb=plan.memory("vary_settings"),
        runtime=plan.minutes("vary_settings"),
    params:
        request=plan.params("vary_settings"),
    script:
        "../scripts/run_job.py"


rule summarise_sensitivity:
    """Repeat the tests over the sensitivity grid."""
    input:
        summaries=plan.each(layout.summary),
        variants=lambda wildcards: plan.variants(),
    output:
        summary=layout.step_result("summarise_sensitivity"),
        sensitivity=layout.table("sensitivity"),
    log:
        layout.log("summarise_sensitivity"),
    resources:
        mem_mb=plan.memory("summarise_sensitivity"),
        runtime=plan.minutes("summarise_sensitivity"),
    params:
        request=plan.params("summarise_sensitivity"),
    script:
        "../scripts/run_job.py"
