"""The grand-average components."""

import numpy as np

from ride_core.outputs.columns import RELATIVE_LATENCIES
from ride_core.plots import waveform_figures
from ride_core.report.page import Page
from ride_core.report.study import StudyResults
from ride_core.report.views import measured_channels


def add(page: Page, study: StudyResults) -> None:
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
