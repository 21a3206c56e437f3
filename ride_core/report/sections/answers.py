"""The first screen: each contrast's result in a sentence and a table."""

from ride_core.outputs.writing import Row
from ride_core.report.page import Page, columns_of
from ride_core.report.study import StudyResults
from ride_core.report.verdict import verdict
from ride_core.report.wording import comparison_title

_ANSWER_COLUMNS = (
    "test",
    "n",
    "n_missing",
    "mean_difference",
    "unit",
    "ci_low",
    "ci_high",
    "t",
    "df",
    "p",
    "p_corrected",
    "p_permutation",
    "dz",
    "bf10",
)


def add(page: Page, study: StudyResults) -> None:
    page.heading("Results")
    for contrast, measure, session in study.comparisons:
        about = {"contrast": contrast, "session": session}
        tests = {row["waveform"]: row for row in study.rows("stats", measure=measure, **about)}
        changes = {row["waveform"]: row for row in study.rows("change", measure=measure, **about)}
        if "standard" not in tests:
            continue
        page.heading(comparison_title(study, contrast, measure, session), 3)
        page.text(
            verdict(
                tests["standard"],
                tests["reconstructed"],
                changes.get("reconstructed"),
                study.settings.statistics.alpha,
            ),
            "answer",
        )
        rows: list[Row] = [{**tests[name], "test": name} for name in study.settings.ride.erp_names]
        rows += [{**row, "test": f"{name} less standard"} for name, row in changes.items()]
        rows += [
            {**row, "test": f"jitter of {row['waveform']}"}
            for row in study.rows("stats", measure="jitter", **about)
        ]
        page.table([row | {"n_missing": row["n_missing"] or None} for row in rows], _ANSWER_COLUMNS)
        for row in study.rows("truth", contrast=contrast, measure=measure):
            page.text(
                f"These data are simulated. The true difference is {float(row['true_difference_uv']):+.2f} "
                "µV.",
                "note",
            )
    for row in study.rows("warnings", participant_id=None):
        if row["kind"] != "input":
            page.text(row["message"], "note" if row["kind"] == "no_test" else "warning")
    missing = {row["participant_id"] for row in study.rows("exclusions")}
    warned = {summary.session.participant for summary in study.summaries if summary.warnings}
    if missing or warned:
        page.text(
            f"Participants missing from some or all of the analysis: {len(missing)}. With warnings: "
            f"{len(warned)}. Trials and Warnings, below, say why."
        )
    page.table(
        study.rows("stats"),
        ["session", *columns_of("stats", "family"), "p_permutation"],
        "All paired tests, components included",
    )
