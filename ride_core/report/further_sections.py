"""The sections of the group's page that depend on optional analyses."""

from collections import defaultdict

import numpy as np

from ride_core.group.values import as_array, kind_and_unit
from ride_core.outputs.writing import Row
from ride_core.plots import table_figures, waveform_figures
from ride_core.report.page import Page, shown
from ride_core.report.participant_page import columns_of, measured_channels
from ride_core.report.study import StudyResults


def _axis(study: StudyResults, measure: str) -> str:
    kind, unit = kind_and_unit(measure, study.settings.measures)
    return f"{kind.capitalize()} ({shown('unit', unit)})" if unit else kind.capitalize()


def _is_headline(study: StudyResults, row: Row) -> bool:
    return row["measure"] == "jitter" or (
        row["measure"] in study.settings.measures and row["waveform"] in study.settings.ride.erp_names
    )


def _in_session(session: str | None) -> str:
    return f", session {session}" if session else ""


def add_clusters(page: Page, study: StudyResults) -> None:
    if not study.clusters:
        return
    page.heading("Cluster tests")
    page.text(
        "A significant cluster shows that the conditions differ somewhere. It does not establish where or "
        "when."
    )
    for contrast, session in dict.fromkeys(key[:2] for key in study.clusters):
        tests = {
            name.replace("_", " ").capitalize(): study.clusters[contrast, session, name]
            for name in study.settings.ride.erp_names
        }
        maps = {title: (test.t, test.significant) for title, test in tests.items()}
        figure = waveform_figures.cluster_maps(maps, tests["Standard"].times_ms, study.ground.ch_names)
        page.figure(
            figure,
            f"{contrast}{_in_session(session)}: t values, with any significant cluster outlined.",
            "clusters",
            contrast,
            session,
        )
    rows = study.rows("clusters")
    for note in dict.fromkeys(row["note"] for row in rows if row.get("cluster") and row["note"]):
        page.text(note, "note")
    shortlist = [
        row
        for row in rows
        if row.get("cluster", 1) == 1 or row["p_cluster"] < study.settings.statistics.alpha
    ]
    page.table(shortlist, ["session", *columns_of("clusters", "note")])


def add_designs(page: Page, study: StudyResults) -> None:
    for table, title in (("anova", "ANOVA"), ("groups", "Groups")):
        if rows := study.rows(table):
            page.heading(title)
            columns = ["session", *columns_of(table, "family")]
            page.table([row for row in rows if _is_headline(study, row)], columns)
            page.table(
                [row for row in rows if not _is_headline(study, row)],
                columns,
                "Components and other measures",
            )
    if not study.rows("groups"):
        return
    names = sorted(set(study.groups.values()))
    scores = [
        score
        for score in study.sample.scores
        if _is_headline(study, {"measure": score[0], "waveform": score[1]})
    ]
    for condition in study.settings.trials.conditions:
        for session in sorted(study.sample.sessions, key=str):
            panels = {}
            for measure, waveform in scores:
                values = study.sample.values((measure, waveform), condition, session)
                by_group = {
                    name: as_array({p: v for p, v in values.items() if study.groups.get(p) == name})
                    for name in names
                }
                panels[f"{measure}, {waveform}"] = by_group, _axis(study, measure)
            if panels:
                page.figure(
                    table_figures.dot_panels(panels),
                    f"The groups in {condition}{_in_session(session)}.",
                    "groups",
                    condition,
                    session,
                )


def add_other_methods(page: Page, study: StudyResults) -> None:
    settings = study.settings
    if not (settings.latencies or settings.timing or settings.averages):
        return
    page.heading("Other methods")
    for name, latency in settings.latencies.items():
        quantities = [(f"{name}:{quantity}", "standard") for quantity in ("mean", "average_peak", "sd")]
        _add_dots(
            page,
            study,
            quantities,
            f"{name}: single-trial latencies by the {latency.method} method.",
            "latency",
            name,
        )
        if grid := study.rows("latencygrid", name=name):
            page.figure(
                table_figures.parameter_grid(grid),
                f"The scoring conditions of Smulders et al. (1994) for {name}.",
                "grid",
                name,
            )
    for name in settings.timing:
        quantities = [
            (f"{name}:{corner}", waveform)
            for waveform in ("standard", "reconstructed")
            for corner in ("onset", "peak", "offset")
        ]
        _add_dots(
            page,
            study,
            quantities,
            f"{name}: timing from topographies. A value that was not found has no dot.",
            "timing",
            name,
        )
    for title, weights in measured_channels(study.ground, settings).items():
        for family, part in (("Locked averages", "_locked"), ("RT bins, fastest first", "rt_bin")):
            panels = {
                condition: {
                    name: (weights @ form)[0]
                    for name, form in forms.items()
                    if name == "standard" or (part in name and "stimulus" not in name)
                }
                for (condition, session), forms in study.grand_averages.items()
                if session is None
            }
            if any(len(traces) > 1 for traces in panels.values()):
                page.figure(
                    waveform_figures.overlay(panels, study.ground.times_ms),
                    f"{family}, at {title}.",
                    family,
                    title,
                )
    own = [
        row
        for row in study.rows("stats")
        if kind_and_unit(row["measure"], settings.measures)[0] in ("latency", "timing")
    ]
    page.table(own, ["session", *columns_of("stats", "family"), "p_permutation"])
    page.table(study.rows("latencies"), columns_of("latencies"), "Each participant's latencies")
    page.table(
        study.rows("timing"),
        columns_of("timing"),
        "Each participant's timing, with the reasons for missing values",
    )


def _add_dots(
    page: Page, study: StudyResults, scores: list[tuple[str, str]], caption: str, *name: str
) -> None:
    for session in sorted(study.sample.sessions, key=str):
        panels = {}
        for measure, waveform in scores:
            values = {
                condition: as_array(study.sample.values((measure, waveform), condition, session))
                for condition in study.settings.trials.conditions
            }
            if any(map(len, values.values())):
                panels[f"{measure}, {waveform}" if name[0] == "timing" else measure] = (
                    values,
                    _axis(study, measure),
                )
        if panels:
            page.figure(
                table_figures.dot_panels(panels),
                caption + (f" Session {session}." if session else ""),
                *name,
                session,
            )
        else:
            page.text(f"{name[-1]} has no figure, since no value was found for it.", "note")


def add_validation(page: Page, study: StudyResults) -> None:
    page.heading("Validation")
    rows, alpha = study.rows("validation"), study.settings.statistics.alpha
    if not rows:
        off = not study.settings.validation.permutations
        page.text(
            "Validation is turned off in the settings." if off else "There is no group test to validate.",
            "note",
        )
        return
    page.text(
        f"Where there is no effect, {alpha:.0%} of t-tests should be significant. Both nulls give the two "
        "conditions the same noise, so neither can show an effect that unequal noise has made."
    )
    sets = defaultdict(list)
    for row in study.rows("validationbins"):
        if _is_headline(study, row) and row["measure"] != "jitter":
            sets[row["contrast"], row["measure"], row["session"]].append(row)
    for (contrast, measure, session), bins in sets.items():
        caption = f"False positives of {contrast} in {measure}{_in_session(session)}."
        page.figure(
            table_figures.false_positive_bins(bins, alpha), caption, "validation", contrast, measure, session
        )
    rates = ("false_positive_rate", "ci_low", "ci_high")
    rows = [row | {key: f"{row[key]:.1%}" for key in rates if key in row} for row in rows]
    columns = ["session", *columns_of("validation")]
    page.table([row for row in rows if _is_headline(study, row)], columns)
    page.table(
        [row for row in rows if not _is_headline(study, row)], columns, "Components and other measures"
    )


def add_sensitivity(page: Page, study: StudyResults) -> None:
    page.heading("Sensitivity")
    by_test = defaultdict(list)
    for row in study.rows("sensitivity"):
        by_test[row["contrast"], row["measure"], row["waveform"], row["session"]].append(row)
    if not by_test:
        asked = study.settings.sensitivity is not None
        page.text(
            "There is no group test to repeat."
            if asked
            else (
                "Not run. The setting sensitivity: true repeats the tests with other windows and low-passes."
            ),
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
