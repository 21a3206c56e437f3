"""A figure for each contrast and measure."""

from ride_core.core.signals import window_slice
from ride_core.plots import waveform_figures
from ride_core.plots.scalp import why_no_topography
from ride_core.plots.style import line
from ride_core.report.page import Page
from ride_core.report.study import StudyResults
from ride_core.report.verdict import p_text
from ride_core.report.wording import comparison_title


def add(page: Page, study: StudyResults) -> None:
    settings, no_maps, started = study.settings, why_no_topography(study.ground), False
    for contrast, measure, session in study.comparisons:
        sides, window_ms, effects = settings.contrasts[contrast], settings.measures[measure].window_ms, []
        if not sides.is_pair or settings.measures[measure].unit != "uV":
            continue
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
            for kind, name in study.values.scores
            if kind == "jitter"
        }
        colours = [line(list(settings.trials.conditions).index(side))["color"] for side in sides]
        figure = waveform_figures.effect_figure(effects, jitters, sides, colours, window_ms, study.ground)
        channels = settings.measures[measure].site()
        maps = "" if no_maps else " the difference in the shaded window on one colour scale, and"
        caption = (
            f"{comparison_title(study, contrast, measure, session)}, at {channels} "
            f"(n = {len(participants)}). Below:{maps} each participant's values."
        )
        page.figure(figure, caption, "effect", contrast, measure, session)
