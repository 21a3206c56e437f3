"""The tests under other settings of RIDE."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ride_core.core.errors import listing
from ride_core.report.page import Page, columns_of
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults

PARAGRAPH = "statistics"


def add(page: Page, study: StudyResults) -> None:
    page.heading("Sensitivity")
    by_test = defaultdict(list)
    for row in study.rows("sensitivity"):
        by_test[row["contrast"], row["measure"], row["waveform"], row["session"]].append(row)
    if not by_test:
        asked = study.settings.sensitivity is not None
        page.text(
            "There is no group test to repeat."
            if asked
            else ("Not run. `sensitivity: true` repeats the tests with other windows and low-passes."),
            "note",
        )
        return
    summary = []
    for rows in by_test.values():
        run = [row for row in rows if "holds" in row]
        differences, p_values = (
            [row.get(key, np.nan) for row in run] or [np.nan] for key in ("mean_difference", "p")
        )
        ranges = {
            "lowest_difference": min(differences),
            "highest_difference": max(differences),
            "p_lowest": min(p_values),
            "p_highest": max(p_values),
        }
        summary.append(
            {
                **rows[0],
                "conclusion_holds": f"in {sum(row['holds'] for row in run)} of {len(run)}",
                "not_run": len(rows) - len(run) or None,
                **ranges,
            }
        )
    page.table(
        summary,
        ["contrast", "session", "measure", "waveform", "conclusion_holds", "not_run", *ranges, "unit"],
    )
    page.table(study.rows("sensitivity"), ["session", *columns_of("sensitivity")], "Each setting")


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    settings = study.settings
    if settings.sensitivity and study.rows("sensitivity"):
        grid = [
            listing(f"{value:g}" for value in values) for values in settings.sensitivity.model_dump().values()
        ]
        yield (
            f"The tests were repeated with the C windows moved by {grid[0]} ms, all windows widened by "
            f"{grid[1]} ms, and latency low-passes of {grid[2]} Hz."
        )
