"""The true differences in the built-in study."""

from ride_core.outputs.columns import describe
from ride_core.pipeline.builtin import built_in_conditions
from ride_core.pipeline.intermediates import load
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import Step
from ride_core.settings.contrasts import Contrast

_COLUMNS = ("contrast", "measure", "true_difference_uv", "true_cause")
_CAUSES = {"size": "c_amplitude_uv", "latency": "delay_ms", "jitter": "jitter_ms"}


def _cause(sides: Contrast) -> str:
    conditions = built_in_conditions()
    causes = [
        name
        for name, field in _CAUSES.items()
        if abs(sides.combine(getattr(conditions[side], field) for side in sides)) > 1e-6
    ]
    return " and ".join(causes) or "nothing"


def run(job: Job) -> None:
    study, rows = load(job.input("truth")), []
    included = [name in {session.participant_id for session in job.sessions} for name in study.erps]
    for contrast, sides in job.settings.contrasts.items():
        # Conditions of the user's own making have no known truth.
        known = all(job.settings.trials.conditions[side] == {"trial_type": side} for side in sides)
        for name, measure in job.settings.measures.items() if known else ():
            if measure.kind != "mean":
                continue
            difference_uv = sum(
                sign
                * sides.combine(study.amplitudes_uv(side, names, measure.window_ms) for side in sides)[
                    included
                ].mean()
                for names, sign in ((measure.channels, 1), (measure.minus_channels, -1))
                if names
            )
            rows.append(dict(zip(_COLUMNS, (contrast, name, difference_uv, _cause(sides)), strict=True)))
    columns = {name: describe(name) for name in _COLUMNS}
    job.publish_table(job.output_files["truth"], columns, rows)


STEP = Step(
    run,
    sections=("trials", "contrasts", "measures"),
    details=lambda plan, _: plan.group,
    jobs=lambda plan: [{}] * plan.built_in,
)
