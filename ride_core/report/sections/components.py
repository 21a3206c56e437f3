"""The grand-average components."""

import numpy as np

from ride_core.core.signals import Floats
from ride_core.plots.study import waveform_figures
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
        caption = f"Grand-average components at {title}, each at its median latency in each participant."
        page.figure(waveform_figures.overlay(panels, ground.times_ms), caption, "components", title)
    for title, weights in views.items():
        _add_realigned_c(page, study, title, weights, next(iter(views)))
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


def _add_realigned_c(page: Page, study: StudyResults, site: str, weights: Floats, first_site: str) -> None:
    c = next(iter(study.settings.ride.latent_clusters), "")
    titles = {
        c: "C, averaged as it is",
        f"{c}_realigned": "C, realigned across participants",
        "joint_c_realigned": "The joint fit's C, realigned",
    }
    averages = {
        condition: forms
        for (condition, session), forms in study.grand_averages.items()
        if session is None and set(titles) <= set(forms)
    }
    if averages:
        panels = {
            title: {condition: (weights @ forms[name])[0] for condition, forms in averages.items()}
            for name, title in titles.items()
        }
        caption = (
            f"C at {site}. Realigning moves each participant's C to the median of their latencies in the "
            "joint fit, and leaves out those with no latency."
        )
        page.figure(
            waveform_figures.overlay(panels, study.ground.times_ms),
            caption,
            "c",
            "realignment",
            site * (site != first_site),
        )
