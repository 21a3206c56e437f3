"""The trials that were kept, and who was left out."""

from collections.abc import Iterator

from ride_core.plots import table_figures
from ride_core.report.page import Page, columns_of
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults

PARAGRAPH = "data"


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


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    epochs = study.settings.epochs
    counts = study.rows("counts")
    analysed = [row for row in counts if row["analysed"]]
    yield (
        f"A participant's condition was analysed if it had at least {epochs.min_trials} trials. This "
        f"left {len({row['participant_id'] for row in analysed})} of {len(study.participants)} "
        f"participants, and {sum(row['kept'] for row in analysed)} of "
        f"{sum(row['selected'] for row in counts)} trials."
    )
