"""The group's page: the answer, then in folds what it rests on."""

from ride_core.report.first_screen import add_first_screen
from ride_core.report.methods import Methods
from ride_core.report.page import Page
from ride_core.report.sections import SECTIONS
from ride_core.report.study import StudyResults


def _add_top(page: Page, study: StudyResults) -> None:
    page.folds = True
    if study.subset:
        page.text(f"Subset: {study.subset}. These are not the results of the whole study.", "warning")
    add_first_screen(page, study)


def build_first_page(page: Page, study: StudyResults) -> None:
    page.text(
        "Not yet validated. When the run ends, the full report takes the place of this page, and "
        "may add cautions.",
        "note",
    )
    _add_top(page, study)


def build_group_page(page: Page, study: StudyResults, methods: Methods) -> None:
    _add_top(page, study)
    for section in SECTIONS:
        if hasattr(section, "add"):
            section.add(page, study)
    page.heading("Methods")
    for paragraph in methods.paragraphs:
        page.text(paragraph)
    page.heading("References", 3)
    for reference in methods.references:
        page.text(reference.as_text())
    page.heading("Each participant's page")
    page.links({name: f"{name}.html" for name in study.participants})
