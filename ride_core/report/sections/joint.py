"""Size, latency and jitter: what the standard effects are made of, and each participant's values."""

from collections import defaultdict
from collections.abc import Iterator

from ride_core.core.errors import listing
from ride_core.core.results import Row
from ride_core.group.values import as_array
from ride_core.participant.joint_values import JOINT_C, JOINT_QUANTITIES
from ride_core.plots.results import joint_figures
from ride_core.plots.study import table_figures
from ride_core.report.page import Page, columns_of, shown
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults
from ride_core.report.wording import in_session

PARAGRAPH = "decomposition"


def add(page: Page, study: StudyResults) -> None:
    if not study.settings.fits_jointly:
        return
    page.heading("The joint fit's C")
    page.text(
        "C is whatever varies most clearly in latency in C's window, and its size is taken "
        f"{_site(study)}. It need "
        "not be the wave that you measure: where these sentences and the answer differ, go by the answer."
    )
    for row in study.rows("verdict"):
        page.text(row["sentence"])
    _add_parts(page, study)
    for session in sorted(study.values.sessions, key=str):
        _add_participants(page, study, session)
    page.table(study.rows("joint"), columns_of("joint"), "Each participant's joint fit")


def _add_parts(page: Page, study: StudyResults) -> None:
    panels: defaultdict[str, list[Row]] = defaultdict(list)
    for row in study.rows("parts"):
        panels[f"{row['contrast']}, {row['measure']}{in_session(row['session'])} (n = {row['n']})"].append(
            row
        )
    if panels:
        caption = (
            "The difference in the standard ERP's mean amplitude in each measure's window, and the parts "
            "that the joint fit puts down to C's size, latency and jitter, with 95% intervals. The rest is "
            "whatever else the waveform holds. Only participants with all three values count, so "
            "the whole can "
            "differ from the standard effect at the top of this page."
        )
        page.figure(joint_figures.effect_parts(dict(panels)), caption, "parts")


def _add_participants(page: Page, study: StudyResults, session: str | None) -> None:
    panels = {}
    for name, quantity in JOINT_QUANTITIES.items():
        values = {
            condition: as_array(study.values.values((name, JOINT_C), condition, session))
            for condition in study.settings.trials.conditions
        }
        if any(map(len, values.values())):
            panels[f"C's {name}"] = values, f"{name.capitalize()} ({shown('unit', quantity.unit)})"
    if panels:
        caption = (
            f"Each participant's C {_site(study)}{in_session(session)}. Undetermined values are left out."
        )
        page.figure(table_figures.dot_panels(panels), caption, "joint", session)


def _site(study: StudyResults) -> str:
    channels = study.settings.joint_channels
    return (
        f"at {listing(channels, 999)}"
        if channels
        else "at the channel where it was largest, without its sign"
    )


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    if study.settings.fits_jointly:
        yield (
            "To describe C, each participant's conditions were also fitted together "
            "by the joint fit, a method of ride-bids that has not been peer-reviewed. The conditions shared "
            "the shape and topography of C, and each had its own size, median latency, jitter, noise and "
            f"other clusters. Size was the peak of C {_site(study)}, latency the median time of that peak, "
            "and jitter its standard deviation over trials. Values that the data did not determine "
            "entered a test "
            "only where most participants had a determined one."
        )
