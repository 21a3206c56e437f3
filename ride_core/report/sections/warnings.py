"""All warnings, the weightiest first."""

from ride_core.outputs.warning_kinds import cautions
from ride_core.report.page import Page, columns_of
from ride_core.report.study import StudyResults


def add(page: Page, study: StudyResults) -> None:
    rows = study.rows("warnings")
    texts = cautions(rows, len(study.participants))
    page.heading(f"Warnings and notes ({len(texts)} kind{'s' * (len(texts) != 1)})")
    for text in texts or ["There are none."]:
        page.text(text, "note")
    page.table(sorted(rows, key=lambda row: -row["weight"]), columns_of("warnings", "remedy"), "Each warning")
