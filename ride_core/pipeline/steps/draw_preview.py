"""The standard ERPs, the RTs and the chosen windows, before anything is decomposed."""

from collections import Counter
from collections.abc import Collection
from itertools import product

import numpy as np

from ride_core.core.errors import RideError, listing
from ride_core.core.records.session import Session
from ride_core.group.averages import GrandAverage, common_ground
from ride_core.group.found_waves import find_waves, halves_of
from ride_core.outputs.derivative import describe_output_folder
from ride_core.participant.condition_trials import analysed_conditions, load_condition, reason_to_leave_out
from ride_core.pipeline.intermediates import open_session
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import Cost, Step
from ride_core.settings.study import Settings

_GLANCES_IN_A_FIGURE = 20


def too_few_trials(sessions: Collection[Session], settings: Settings) -> list[str]:
    """Who will be left out of which condition, and what became of their trials."""
    lines = []
    for session, condition in product(sessions, settings.trials.conditions):
        if reason := reason_to_leave_out(session, condition, settings.epochs.min_trials, settings.ride):
            own = [trial for trial in session.trials if trial.condition == condition]
            drops = Counter(trial.drop_reason for trial in own if trial.drop_reason).most_common()
            causes = "".join(f"; {count} dropped as {cause}" for cause, count in drops)
            lines.append(f"{session.name} will be left out of {condition} ({reason}{causes}).")
    return lines


def run(job: Job) -> None:
    from ride_core.plots.study import recording_figures
    from ride_core.plots.study.waveform_figures import preview_figure
    from ride_core.report.views import measured_channels

    settings, page = job.settings, job.new_page("preview", "Preview")
    if job.details["subset"]:
        page.text(f"Subset: {job.details['subset']}.", "warning")
    page.text(
        "Standard grand averages; nothing is decomposed yet. A window should cover its component with a "
        "little to spare, since RIDE tapers its edges. Choose a measure's window from the component, not "
        "from the difference between conditions. The waves that are marked as found stand out in all trials "
        "together."
    )
    sessions = {key: Session.load(path) for key, path in job.by_session("session").items()}
    usable = [session for session in sessions.values() if any(trial.kept for trial in session.trials)]
    if not usable:
        drops = Counter(trial.drop_reason for session in sessions.values() for trial in session.trials)
        causes = listing(f"{count} as {cause}" for cause, count in drops.most_common())
        raise RideError(
            f"No trial was kept, so there is nothing to preview. Dropped: {causes or 'none was selected'}. "
            "Correct the settings."
        )
    if too_few := too_few_trials(sessions.values(), settings):
        page.heading("Under epochs.min_trials")
        for line in too_few:
            page.text(line, "warning")
    ground = common_ground(usable)
    averages = [
        half[session.channel_indices(ground.ch_names)]
        for key, session in sessions.items()
        if any(trial.kept for trial in session.trials)
        for half in halves_of(open_session(job, key)[1])
    ]
    found = {f"{wave.name} found at {wave.channel}": wave.window_ms for wave in find_waves(ground, averages)}
    for condition in settings.trials.conditions:
        page.heading(condition)
        having = {key: session for key, session in sessions.items() if session.kept(condition)}
        members = {key: one for key, one in having.items() if analysed_conditions(one, [condition], settings)}
        # Where nobody has enough, the picture still helps to see why.
        few, members = " Nobody has enough trials to be analysed." * (not members), members or having
        selected = sum(
            trial.condition == condition for session in sessions.values() for trial in session.trials
        )
        if not members:
            page.text(f"None of its {selected} trials was kept.", "warning")
            continue
        average = GrandAverage(ground, list(members.values()))
        for key, session in members.items():
            average.add(
                session,
                {"standard": load_condition(*open_session(job, key), condition).trials.data.mean(axis=0)},
            )
        kept, erp = (
            [trial for session in members.values() for trial in session.kept(condition)],
            average.waveforms["standard"],
        )
        delays_ms = {name: np.array([trial.delays_ms[name] for trial in kept]) for name in kept[0].delays_ms}
        windows_ms = {}
        for name, (start, stop) in settings.ride.windows_ms.items():
            if name in ("s", *settings.ride.latent_clusters, *delays_ms):
                median_ms = float(np.median(delays_ms.get(name, 0)))
                windows_ms[f"Cluster {name.upper()}"] = start + median_ms, stop + median_ms
        windows_ms |= {f"Measure {name}": measure.window_ms for name, measure in settings.measures.items()}
        windows_ms |= found
        measured = {
            title: (weights @ erp)[0] for title, weights in measured_channels(ground, settings).items()
        }
        figure = preview_figure(erp, ground.times_ms, measured, delays_ms.get("r"), windows_ms)
        moved = " The windows of R and of markers are drawn around their median." if delays_ms else ""
        n = average.participants["standard"]
        page.figure(
            figure,
            f"{condition}: {len(kept)} of {selected} trials kept (n = {n}).{few}{moved}",
            "preview",
            condition,
        )
    page.heading("Each recording at a glance")
    glances = [item for session in sessions.values() for item in session.glances.items()]
    caption = (
        "Each row of a strip is a channel, from the recording's start to its end. Its colour is the "
        "size from "
        "peak to peak, after filtering and before any correction. The marks below are trials: grey if kept, "
        "orange if dropped."
    )
    for first in range(0, len(glances), _GLANCES_IN_A_FIGURE):
        page.figure(
            recording_figures.glances(dict(glances[first : first + _GLANCES_IN_A_FIGURE])),
            caption,
            "recordings",
        )
    describe_output_folder(job.layout.output, job.scratch)
    job.publish_page(page)


STEP = Step(
    run,
    sections=("trials", "epochs", "ride", "measures"),
    details=lambda plan, _: plan.group,
    draws=True,
    memory_mb=Cost(per_mb=6, per_session=1),
    minutes=Cost(per_session=0.05),
)
