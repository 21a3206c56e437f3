"""Write the built-in study's BIDS data set, and keep its truth."""

from pathlib import Path

from ride_core.pipeline import builtin
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import Step


def run(job: Job) -> None:
    from ride_core.simulation.study import simulate_study

    root, draft = Path(job.details["bids_dir"]), job.scratch / "simulated"
    study = simulate_study(
        draft,
        n_participants=builtin.PARTICIPANTS,
        conditions=builtin.built_in_conditions(),
        seed=job.settings.seed,
    )
    for path in sorted(path for path in draft.rglob("*") if path.is_file()):
        with job.publishing(root / path.relative_to(draft)) as place:
            path.rename(place)
    job.store("truth", study)


STEP = Step(
    run,
    sections=("seed",),
    details=lambda plan, _: {"bids_dir": str(plan.participants.study[0].root)},
    jobs=lambda plan: [{}] * plan.built_in,
)
