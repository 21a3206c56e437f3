"""What the reconstruction did to each effect, and all the paired tests."""

from ride_core.report import ride_result
from ride_core.report.page import Page, columns_of
from ride_core.report.study import StudyResults
from ride_core.report.wording import comparison_title


def add(page: Page, study: StudyResults) -> None:
    if not study.rows("stats"):
        return
    page.heading(f"{study.method_name}'s reconstruction, and all paired tests")
    for contrast, measure, session in study.comparisons:
        about = {"contrast": contrast, "measure": measure, "session": session}
        standard, rebuilt, change = (
            next(iter(study.rows(table, waveform=waveform, **about)), {})
            for table, waveform in (
                ("stats", "standard"),
                ("stats", "reconstructed"),
                ("change", "reconstructed"),
            )
        )
        if standard and rebuilt:
            text = ride_result.reconstruction(standard, rebuilt, change, study.settings.statistics.alpha)
            page.text(f"{comparison_title(study, contrast, measure, session)}: {text}")
    page.table(study.rows("stats"), ["session", *columns_of("stats"), "p_permutation"], "All paired tests")
