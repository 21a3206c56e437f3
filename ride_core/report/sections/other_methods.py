"""Single-trial latencies, component timing and the classical averages."""

from collections.abc import Iterator

from ride_core.core.errors import listing
from ride_core.group.values import as_array, kind_and_unit
from ride_core.participant.latency_measures import TIMED_WAVEFORMS
from ride_core.plots.study import table_figures, waveform_figures
from ride_core.report.page import Page, columns_of
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults
from ride_core.report.views import measured_channels
from ride_core.report.wording import axis_label, span

PARAGRAPH = "decomposition"


_LATENCY_METHODS = {
    "peak": ("peak-picking", "smulders1994"),
    "template": ("matching a half-sine template", "smulders1994"),
    "woody": ("an adaptive filter", "woody1967"),
    "topography": ("projection on the peak topography", "wang2019"),
}
_OPTIONS = {
    "polarity": "{} polarity",
    "lowpass_hz": "low-pass {:g} Hz",
    "template_ms": "template of {:g} ms",
    "fit": "fit by {}",
    "noise_window_ms": "noise range {0[0]:g} to {0[1]:g} ms",
}


def add(page: Page, study: StudyResults) -> None:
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
            for waveform in TIMED_WAVEFORMS
            for corner in ("onset", "peak", "offset")
        ]
        _add_dots(
            page,
            study,
            quantities,
            f"{name}: timing from topographies. A value that was not found has no dot. Aligning also lines "
            "up noise, so trust an aligned component only where the standard ERP has one too.",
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
        if row["measure"] not in settings.measures
        and kind_and_unit(row["measure"], settings.measures)[0] in ("latency", "timing")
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
    for session in sorted(study.values.sessions, key=str):
        panels = {}
        for measure, waveform in scores:
            values = {
                condition: as_array(study.values.values((measure, waveform), condition, session))
                for condition in study.settings.trials.conditions
            }
            if any(map(len, values.values())):
                panels[f"{measure}, {waveform}" if name[0] == "timing" else measure] = (
                    values,
                    axis_label(study, measure),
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


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    settings = study.settings
    for name, latency in settings.latencies.items():
        what, key = _LATENCY_METHODS[latency.method]
        options = "".join(
            f"; {_OPTIONS[option].format(value)}"
            for option, value in latency.options.items()
            if option not in ("method", "window_ms", "channels")
        )
        yield (
            f"For {name}, single-trial latencies were taken by {what} (as described by "
            f"{cite(key)}{options}) at "
            f"{listing(latency.channels or ['all channels'], 99)}, from {span(latency.window_ms)}."
        )
    for name, timing in settings.timing.items():
        yield (
            f"For {name}, onset, peak and offset were taken from the similarity of topographies "
            f"({cite('wang2019')}) at {listing(timing.channels or ['all channels'], 99)}, from "
            f"{span(timing.window_ms)}. This was done on the standard ERP, on the reconstructed one, and on "
            "the average of the trials aligned by their projection on the peak topography in that window."
        )
    if settings.averages:
        yield (
            "For comparison, "
            f"{listing(name.replace('_', '-').replace('rt', 'RT') for name in settings.averages)} "
            "averages were computed."
        )
