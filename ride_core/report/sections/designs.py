"""ANOVAs, and the tests between groups."""

from collections.abc import Iterator

from ride_core.group.values import BEHAVIOUR, as_array
from ride_core.plots.study import table_figures
from ride_core.report.page import Page, columns_of
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults
from ride_core.report.wording import axis_label, in_session

PARAGRAPH = "statistics"


def add(page: Page, study: StudyResults) -> None:
    for table, title in (("anova", "ANOVA"), ("groups", "Groups")):
        if rows := [row for row in study.rows(table) if row["waveform"] != BEHAVIOUR]:
            page.heading(title)
            columns = ["session", *columns_of(table, "family")]
            page.table([row for row in rows if study.is_headline(row)], columns)
            page.table(
                [row for row in rows if not study.is_headline(row)],
                columns,
                "Components and other measures",
            )
    if not study.rows("groups"):
        return
    names = sorted(set(study.groups.values()))
    scores = [
        score
        for score in study.values.scores
        if study.is_headline({"measure": score[0], "waveform": score[1]})
    ]
    for condition in study.settings.trials.conditions:
        for session in sorted(study.values.sessions, key=str):
            panels = {}
            for measure, waveform in scores:
                values = study.values.values((measure, waveform), condition, session)
                by_group = {
                    name: as_array({p: v for p, v in values.items() if study.groups.get(p) == name})
                    for name in names
                }
                panels[f"{measure}, {waveform}"] = by_group, axis_label(study, measure, waveform)
            if panels:
                page.figure(
                    table_figures.dot_panels(panels),
                    f"The groups in {condition}{in_session(session)}.",
                    "groups",
                    condition,
                    session,
                )


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    settings = study.settings
    if any("F" in row for row in study.rows("anova")):
        yield "Repeated-measures ANOVAs used Type III sums of squares and the Greenhouse-Geisser correction."
    if study.rows("groups"):
        mixed = (
            " and mixed ANOVAs"
            if any(row["model"].startswith("mixed") for row in study.rows("anova"))
            else ""
        )
        yield f"Groups ({settings.design.group_column}) were compared by Welch tests{mixed}."
