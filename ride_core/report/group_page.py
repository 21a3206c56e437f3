"""The group's page: the answer, then what it rests on."""

from collections import Counter
from itertools import product

import numpy as np

from ride_core.core.signals import window_slice
from ride_core.outputs.columns import RELATIVE_LATENCIES
from ride_core.outputs.writing import Row
from ride_core.plots import table_figures, waveform_figures
from ride_core.plots.style import line, why_no_topography
from ride_core.report import further_sections
from ride_core.report.methods import Methods
from ride_core.report.page import Page
from ride_core.report.participant_page import columns_of, measured_channels
from ride_core.report.study import StudyResults
from ride_core.report.verdict import p_text, verdict

_ANSWER_COLUMNS = (
    "test",
    "n",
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
_CELL_WARNINGS = {
    "few_trials": "fewer trials than RIDE's authors advise",
    "weak_late_component": "a weak late component, so that C may be aligned noise",
    "latencies_at_limit": "C latencies piled at the search limit",
    "no_peak": "many trials without a peak",
    "next_stimulus": "the next stimulus inside the epoch",
    "little_rt_spread": "too little RT spread to tell S from R",
    "input": "remarks on the input, such as interpolated channels",
}


def build_group_page(page: Page, study: StudyResults, methods: Methods) -> None:
    if study.subset:
        page.text(f"Subset: {study.subset}. These are not the results of the whole study.", "warning")
    _add_answers(page, study)
    _add_effects(page, study)
    _add_components(page, study)
    further_sections.add_clusters(page, study)
    further_sections.add_designs(page, study)
    further_sections.add_other_methods(page, study)
    further_sections.add_validation(page, study)
    further_sections.add_sensitivity(page, study)
    _add_trials(page, study)
    _add_warnings(page, study)
    page.heading("Methods")
    for paragraph in methods.paragraphs:
        page.text(paragraph)
    page.heading("References", 3)
    for reference in methods.references:
        page.text(reference.as_text())
    page.heading("Participants")
    page.links({name: f"{name}.html" for name in study.participants})


def _comparisons(study: StudyResults) -> list[tuple[str, str, str | None]]:
    return list(
        product(study.settings.contrasts, study.settings.measures, sorted(study.sample.sessions, key=str))
    )


def _title(study: StudyResults, contrast: str, measure: str, session: str | None) -> str:
    first, second = study.settings.contrasts[contrast]
    return f"{contrast} ({first} minus {second}), {measure}" + (f", session {session}" if session else "")


def _add_answers(page: Page, study: StudyResults) -> None:
    page.heading("Results")
    for contrast, measure, session in _comparisons(study):
        about = {"contrast": contrast, "session": session}
        tests = {row["waveform"]: row for row in study.rows("stats", measure=measure, **about)}
        changes = {row["waveform"]: row for row in study.rows("change", measure=measure, **about)}
        if "standard" not in tests:
            continue
        page.heading(_title(study, contrast, measure, session), 3)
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
        page.table(rows, _ANSWER_COLUMNS)
        for row in study.rows("truth", contrast=contrast, measure=measure):
            page.text(
                f"These data are simulated. The true difference is {float(row['true_difference_uv']):+.2f} "
                "µV.",
                "note",
            )
    for row in study.rows("warnings", participant_id=None):
        page.text(row["message"], "note" if row["kind"] == "no_test" else "warning")
    missing = {row["participant_id"] for row in study.rows("exclusions")}
    warned = {row.get("participant_id") for row in study.rows("warnings")} - {None}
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


def _add_effects(page: Page, study: StudyResults) -> None:
    settings, no_maps, started = study.settings, why_no_topography(study.ground), False
    for contrast, measure, session in _comparisons(study):
        sides, window_ms, effects = settings.contrasts[contrast], settings.measures[measure].window_ms, []
        for waveform in study.settings.ride.erp_names:
            participants, amplitudes = study.paired(measure, waveform, sides, session)
            if participants:
                first, second = (
                    study.mean_trace(measure, waveform, side, session, participants) for side in sides
                )
                difference = study.differences[contrast, session, waveform][
                    :, window_slice(study.ground.times_ms, window_ms)
                ]
                tests = study.rows(
                    "stats", contrast=contrast, measure=measure, waveform=waveform, session=session
                )
                title = waveform.replace("_", " ").capitalize() + "".join(
                    f"\nt({r['df']:g}) = {r['t']:.2f}, {p_text(r)}" for r in tests if "t" in r
                )
                effects.append(
                    waveform_figures.Effect(
                        title, (first, second), amplitudes, None if no_maps else difference.mean(axis=1)
                    )
                )
        if not effects:
            continue
        if not started:
            page.heading("Effects")
            if no_maps:
                page.text(no_maps, "note")
            started = True
        jitters = {
            name: study.paired("jitter", name, sides, session)[1]
            for kind, name in study.sample.scores
            if kind == "jitter"
        }
        colours = [line(list(settings.trials.conditions).index(side))["color"] for side in sides]
        figure = waveform_figures.effect_figure(effects, jitters, sides, colours, window_ms, study.ground)
        channels = ", ".join(settings.measures[measure].channels)
        maps = "" if no_maps else " the difference in the shaded window on one colour scale, and"
        caption = (
            f"{_title(study, contrast, measure, session)}, at {channels} (n = {len(participants)}). "
            f"Below:{maps} each participant's values."
        )
        page.figure(figure, caption, "effect", contrast, measure, session)


def _add_components(page: Page, study: StudyResults) -> None:
    page.heading("Components")
    ground, clusters = study.ground, list(study.settings.ride.windows_ms)
    averages = {
        condition: forms for (condition, session), forms in study.grand_averages.items() if session is None
    }
    views = measured_channels(ground, study.settings)
    if not views:
        strongest = int(np.argmax(sum((forms["standard"] ** 2).sum(axis=1) for forms in averages.values())))
        views = {ground.ch_names[strongest]: np.eye(len(ground.ch_names))[[strongest]]}
    for title, weights in views.items():
        panels = {
            condition: {
                name.upper() if name in clusters else name: (weights @ forms[name])[0]
                for name in ("standard", *clusters, "reconstructed")
                if name in forms
            }
            for condition, forms in averages.items()
        }
        caption = (
            f"Grand-average components at {title}, each aligned to its own latency. {RELATIVE_LATENCIES}"
        )
        page.figure(waveform_figures.overlay(panels, ground.times_ms), caption, "components", title)
    with_r = {condition: forms for condition, forms in averages.items() if "r" in forms}
    if with_r:
        channel = int(np.argmax(sum(np.ptp(forms["r_realigned"], axis=1) for forms in with_r.values())))
        traces = {
            name: (forms["r"][channel], forms["r_realigned"][channel], study.median_rt_ms[name, None])
            for name, forms in with_r.items()
        }
        caption = (
            f"R at {ground.ch_names[channel]}, where it is largest. Realigning moves each participant's R "
            "to the median of their median RTs."
        )
        page.figure(waveform_figures.r_realignment(traces, ground.times_ms), caption, "r", "realignment")


def _add_trials(page: Page, study: StudyResults) -> None:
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


def _add_warnings(page: Page, study: StudyResults) -> None:
    page.heading("Warnings")
    rows = [row for row in study.rows("warnings") if row.get("participant_id")]
    kinds = Counter(kind for kind, _ in {(row["kind"], row["participant_id"]): None for row in rows})
    for kind, count in kinds.items():
        page.text(
            f"{count} of {len(study.participants)} participants: "
            f"{_CELL_WARNINGS.get(kind, kind.replace('_', ' ') + ' warnings')}.",
            "warning",
        )
    page.table(rows, columns_of("warnings", "kind"), "Each warning")
    if not rows:
        page.text("No participant's decomposition raised a warning.")
