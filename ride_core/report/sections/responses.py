"""Methods text: which events were trials, and the rules for their responses."""

from collections.abc import Iterator

from ride_core.core.errors import listing
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults
from ride_core.report.wording import span
from ride_core.settings.trials import Marker

PARAGRAPH = "data"


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    settings = study.settings
    if settings.trials.response:
        yield _response_rule(settings.trials.response)


def _response_rule(response: Marker) -> str:
    faults = [
        "missing",
        *(["incorrect"] if response.correct else []),
        f"outside {span(response.window_ms) if response.window_ms else 'the epoch'}",
    ]
    scope = f" of {listing(response.conditions, 99)}" if response.conditions else ""
    return f"Trials{scope} were dropped if the response was {' or '.join(faults)}."
