"""The sections of the group's page, in order. Each is a module with one or both of:

- `add(page, study)`, which draws it;
- `sentences(study, cite)`, its part of the methods text, with the `PARAGRAPH` that they belong to.
"""

from ride_core.report.sections import (
    answers,
    cleaning,
    clusters,
    components,
    decomposition,
    designs,
    effects,
    measures,
    other_methods,
    preprocessing,
    quality,
    responses,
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
    effects,
    components,
    clusters,
    designs,
    other_methods,
    validation,
    sensitivity,
    trials,
    quality,
    warnings,
    seed,
)
