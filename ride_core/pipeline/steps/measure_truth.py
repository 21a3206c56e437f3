"""The true differences in the built-in study."""

from ride_core.outputs.columns import describe
from ride_core.pipeline.intermediates import load
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import Step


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
            rows.append({"contrast": contrast, "measure": name, "true_difference_uv": difference_uv})
    columns = {name: describe(name) for name in ("contrast", "measure", "true_difference_uv")}
    job.publish_table(job.output_files["truth"], columns, rows)


STEP = Step(
    run,
    sections=("trials", "contrasts", "measures"),
    details=lambda plan, _: plan.group,
    jobs=lambda plan: [{}] * plan.built_in,
)
