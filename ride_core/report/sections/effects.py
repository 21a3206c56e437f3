"""A figure for each contrast and measure."""

from collections.abc import Iterator

import numpy as np

from ride_core.core.signals import window_slice
from ride_core.core.spread import half_width, within_half_width
from ride_core.core.text import p_text
from ride_core.group.time_courses import time_courses
from ride_core.group.values import GroupValues, Test
from ride_core.participant.measure_values import channel_weights
from ride_core.plots.scalp import why_no_topography
from ride_core.plots.study.effect_figures import Effect, effect_figure
from ride_core.plots.style import line
from ride_core.report.page import Page
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults
from ride_core.report.wording import axis_label, comparison_title

PARAGRAPH = "statistics"


def add(page: Page, study: StudyResults) -> None:
    settings, no_maps, started = study.settings, why_no_topography(study.ground), False
    courses = {name: time_courses(study.summaries, settings, name) for name in settings.measures}
    for contrast, name, session in study.comparisons:
        sides, measure = settings.contrasts[contrast], settings.measures[name]
        tests = [Test(contrast, name, waveform, session) for waveform in settings.ride.erp_names]
        effects = [effect for test in tests if (effect := _effect(study, courses[name], test, not no_maps))]
        if not effects:
            continue
        if not started:
            page.heading("Standard and reconstructed waveforms")
            if no_maps:
                page.text(no_maps, "note")
            started = True
        jitters = {
            waveform: study.values.stacked((kind, waveform), sides, session)[1].reshape(-1, len(sides)).T
            for kind, waveform in study.values.scores
            if kind == "jitter" and _shows_c(study, name)
        }
        colours = {side: line(list(settings.trials.conditions).index(side))["color"] for side in sides}
        figure = effect_figure(
            effects, jitters, colours, measure.window_ms, axis_label(study, name), study.ground
        )
        maps = "" if no_maps else " the mean difference in the shaded window on one colour scale, and"
        caption = (
            f"{comparison_title(study, contrast, name, session)}, at {measure.site()}. The conditions have "
            "within-participant 95% bands, and the difference its own; they hold for each time alone. "
            f"Below:{maps} each participant's values."
        )
        page.figure(figure, caption, "effect", contrast, name, session)


def _shows_c(study: StudyResults, name: str) -> bool:
    """Whether C makes up more of a measure than S does. The jitter of a P3 says nothing of an N170."""
    measure, latent = study.settings.measures[name], study.settings.ride.latent_clusters
    weights = channel_weights(study.ground, measure.channel_set)
    if weights is None or not latent:
        return False
    window = window_slice(study.ground.times_ms, measure.window_ms)
    c, s = (
        sum(
            np.abs(weights @ forms[cluster][:, window]).sum()
            for forms in study.grand_averages.values()
            if cluster in forms
        )
        for cluster in (latent[0], "s")
    )
    return bool(c > s)


def _effect(study: StudyResults, courses: GroupValues, test: Test, mapped: bool) -> Effect | None:
    """The waveforms are those of everyone who has them, also where a peak or an area is missing."""
    sides, window_ms = (
        study.settings.contrasts[test.contrast],
        study.settings.measures[test.measure].window_ms,
    )
    participants, erps = courses.stacked(test.score, sides, test.session)
    if not participants:
        return None
    differences = sides.combine(erps.swapaxes(0, 1))
    scalp = study.differences.get((test.contrast, test.session, test.waveform)) if mapped else None
    result = f"{len(participants)} participants"
    for row in study.rows("stats", **test.row()):
        result += f"; t({row['df']:g}) = {row['t']:.2f}, {p_text(row)}" if "t" in row else "; no test"
    return Effect(
        test.waveform.replace("_", " ").capitalize(),
        result,
        list(zip(erps.mean(axis=0), within_half_width(erps), strict=True)),
        (differences.mean(axis=0), half_width(differences)),
        study.values.stacked(test.score, sides, test.session)[1].reshape(-1, len(sides)).T,
        None if scalp is None else scalp[:, window_slice(study.ground.times_ms, window_ms)].mean(axis=1),
    )


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    if study.comparisons and study.rows("stats"):
        yield (
            "Bands around the conditions' waveforms are within-participant 95% intervals "
            f"({cite('morey2008')})."
        )
