"""The trials that were kept, and who was left out."""

from ride_core.plots.study import table_figures
from ride_core.report.page import Page, columns_of
from ride_core.report.study import StudyResults


def add(page: Page, study: StudyResults) -> None:
    page.heading("Trials")
    counts = study.rows("counts")
    page.figure(table_figures.trial_fates(counts), "Trials kept, and dropped by reason.", "trials")
    page.table(
        counts,
        [*columns_of("counts"), *(key for key in counts[0] if key.startswith("dropped_"))],
        "Each participant's counts",
    )
    page.heading("Left out", 3)
    page.table(study.rows("exclusions"), columns_of("exclusions"))
    if not study.rows("exclusions"):
        page.text("Nobody was left out.")
