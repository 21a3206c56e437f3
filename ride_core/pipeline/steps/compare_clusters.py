"""Compare sets of clusters by how well they predict trials that they were not fitted to."""

from ride_core.pipeline.intermediates import open_session
from ride_core.pipeline.job import Job
from ride_core.pipeline.step import Cost, Step


def run(job: Job) -> None:
    from ride_core.group.cluster_models import model_rows, models_of, session_scores

    scores = [
        (name.participant_id, session_scores(*open_session(job, name), job.settings)) for name in job.sessions
    ]
    rows = model_rows(scores, models_of(job.settings))
    job.publish_group_table("models", rows)
    job.store("rows", rows)


STEP = Step(
    run,
    sections=("trials", "epochs", "ride"),
    details=lambda plan, _: plan.group,
    jobs=lambda plan: [{}] * plan.settings.ride.compare_clusters,
    memory_mb=Cost(per_mb=6, per_session=1),
    minutes=Cost(per_session=0.1),
    repeats=lambda plan: len(plan.conditions),
)
