"""Phrases that several sections share."""

from collections.abc import Collection

from ride_core.core.results import Row
from ride_core.group.values import BEHAVIOUR, kind_and_unit
from ride_core.report.page import shown
from ride_core.report.study import StudyResults

_AXES: dict[str | None, str] = {"uV*ms": "Area", "rt": "RT", "accuracy": "Accuracy"}


def span(window_ms: tuple[float, float]) -> str:
    return f"{window_ms[0]:g} to {window_ms[1]:g} ms"


def in_session(session: str | None) -> str:
    return f", session {session}" if session else ""


def axis_label(study: StudyResults, measure: str, waveform: str = "") -> str:
    kind, unit = kind_and_unit(measure, study.settings.measures, waveform)
    name = _AXES.get(unit if kind != BEHAVIOUR else measure, kind.capitalize())
    return f"{name} ({shown('unit', unit)})" if unit else name


def score_name(row: Row) -> str:
    """A row's measure and waveform in words."""
    measure, waveform = row["measure"], row["waveform"]
    if waveform == "joint_c":
        return f"C's {measure} by the joint fit"
    if waveform == BEHAVIOUR:
        return "RT" if measure == "rt" else str(measure)
    name = waveform.replace("_", " ")
    if measure == "jitter":
        return f"jitter of {name}"
    return (
        f"{measure} in the {name} ERP"
        if name.endswith(("standard", "reconstructed"))
        else f"{measure} in {name}"
    )


def comparison_title(study: StudyResults, contrast: str, measure: str, session: str | None) -> str:
    return f"{contrast} ({study.settings.contrasts[contrast].formula()}), {measure}{in_session(session)}"


def in_range(counts: Collection[int]) -> str:
    return f"{min(counts)} to {max(counts)}" if min(counts) < max(counts) else str(min(counts))
