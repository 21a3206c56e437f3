"""Everyone's fit behind each answer, and the answer's part of the methods text."""

from collections.abc import Iterator

from ride_core.group.answer.answering import WINDOW_CHANGE_MS
from ride_core.plots.study.answer_figures import fit_sheet
from ride_core.report.page import Page, columns_of
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults
from ride_core.report.wording import in_session

PARAGRAPH = "decomposition"


def add(page: Page, study: StudyResults) -> None:
    if not study.answers:
        return
    page.heading("Does the fit describe the data?")
    page.text(
        "Each participant's ERPs (thin) and their fit (thick), worst first. The number is the "
        "misfit: about 1 "
        "where only noise is left. In brackets is the height of the panel."
    )
    for one in study.answers:
        people, about = one.answer._people, [one.about[key] for key in ("contrast", "measure", "session")]
        if not one.answer._wording.of_effects:
            sheet = fit_sheet(
                one.answer._waves, *([row[key] for row in people] for key in ("participant", "misfit"))
            )
            page.figure(sheet, f"{about[0]}, {about[1]}{in_session(about[2])}.", "fits", *about)
    page.table(
        study.rows("answers"),
        ["session", *columns_of("answers", "outcome", "group_1", "group_2", "sentence")],
        "All answers",
    )


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    if study.answers:
        yield (
            "Each effect in a mean amplitude was split into amplitude and timing by ride-bids's own "
            "method, which has "
            "not been peer-reviewed. Each participant's two ERPs at the measure's channels were "
            "modelled as one "
            "waveform that was scaled, delayed and blurred, with or without an added wave, and with "
            "a delay and a "
            "blur that the participants shared. The difference in jitter also drew on each "
            "participant's single "
            "trials. The amplitude effect was the difference left in the measure with the two "
            "sides' latency and "
            "jitter made equal, and its interval included their uncertainty. Each finding was "
            "repeated with the "
            f"window moved and widened by {WINDOW_CHANGE_MS} ms."
        )
