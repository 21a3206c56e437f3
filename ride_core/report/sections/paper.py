"""The results paragraphs, and the figures for a paper."""

from ride_core.report.page import Page
from ride_core.report.results_text import results_paragraphs
from ride_core.report.study import StudyResults
from ride_core.report.wording import in_session


def add(page: Page, study: StudyResults) -> None:
    if not study.paper_figures:
        return
    page.heading("For your paper")
    for paragraph in results_paragraphs(study):
        page.text(paragraph)
    for name, (about, svg) in study.paper_figures.items():
        within = "within-participant " * about["paired"]
        caption = (
            f"{about['contrast']}, {about['measure']}{in_session(about['session'])}. Grand averages "
            f"with {within}95% "
            "bands, and their difference with its own. The measure's window is shaded. Squares are "
            "the mean and SD."
        )
        page.paper_figure(name, svg, caption)
