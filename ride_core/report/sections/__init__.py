"""The sections of the group's page, in order. Each is a module with one or both of:

- `add(page, study)`, which draws it;
- `sentences(study, cite)`, its part of the methods text, with the `PARAGRAPH` that they belong to.
"""

from ride_core.report.sections import (
    answers,
    behaviour,
    cleaning,
    clusters,
    components,
    covariates,
    data_quality,
    decomposition,
    designs,
    effects,
    jackknife,
    joint,
    measures,
    other_methods,
    preprocessing,
    quality,
    responses,
    sample,
    seed,
    sensitivity,
    software,
    trials,
    validation,
    warnings,
)

PARAGRAPHS = ("data", "decomposition", "statistics")
SECTIONS = (
    software,
    preprocessing,
    cleaning,
    responses,
    decomposition,
    measures,
    answers,
    joint,
    effects,
    jackknife,
    behaviour,
    components,
    clusters,
    designs,
    data_quality,
    covariates,
    other_methods,
    validation,
    sensitivity,
    trials,
    sample,
    quality,
    warnings,
    seed,
)
