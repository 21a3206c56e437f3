"""Phrases that several sections share."""

from ride_core.group.values import kind_and_unit
from ride_core.report.page import shown
from ride_core.report.study import StudyResults


def span(window_ms: tuple[float, float]) -> str:
    return f"{window_ms[0]:g} to {window_ms[1]:g} ms"


def in_session(session: str | None) -> str:
    return f", session {session}" if session else ""


def axis_label(study: StudyResults, measure: str) -> str:
    kind, unit = kind_and_unit(measure, study.settings.measures)
    return f"{kind.capitalize()} ({shown('unit', unit)})" if unit else kind.capitalize()


def comparison_title(study: StudyResults, contrast: str, measure: str, session: str | None) -> str:
    return f"{contrast} ({study.settings.contrasts[contrast].formula()}), {measure}{in_session(session)}"
