"""The group's page: the answer, then what it rests on."""

from ride_core.report.methods import Methods
from ride_core.report.page import Page
from ride_core.report.sections import SECTIONS
from ride_core.report.study import StudyResults


def build_group_page(page: Page, study: StudyResults, methods: Methods) -> None:
    if study.subset:
        page.text(f"Subset: {study.subset}. These are not the results of the whole study.", "warning")
    for section in SECTIONS:
        if hasattr(section, "add"):
            section.add(page, study)
    page.heading("Methods")
    for paragraph in methods.paragraphs:
        page.text(paragraph)
    page.heading("References", 3)
    for reference in methods.references:
        page.text(reference.as_text())
    page.heading("Participants")
    page.links({name: f"{name}.html" for name in study.participants})
