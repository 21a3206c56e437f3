"""What group steps read of the participants."""

from dataclasses import replace

from ride_core.core.errors import RideError
from ride_core.jobs.job import Job, load
from ride_core.participant.measure_values import SessionSummary


def load_summaries(job: Job) -> list[SessionSummary]:
    """In the order of `job.units`, without the waveforms of all channels, which would not scale."""
    summaries = []
    for unit in job.units:
        summary: SessionSummary = load(job.layout.scores(unit))
        for cell in summary.conditions.values():
            cell.checks.averages = {}
            cell.checks.latencies = {
                name: replace(one, aligned=one.aligned[:0].copy())
                for name, one in cell.checks.latencies.items()
            }
        summaries.append(summary)
    if not any(summary.conditions for summary in summaries):
        first = summaries[0]
        dropped = ", ".join(
            f"{key.removeprefix('dropped_')} ({n})"
            for key, n in first.counts[0].items()
            if key.startswith("dropped_")
        )
        raise RideError(
            f"No participant has a condition that can be analysed. For {first.session.name}: "
            f"{first.exclusions[0]['reason']}; trials dropped by reason: {dropped or 'none'}. Each trial's "
            f"fate is in {job.layout.events(job.units[0]).resolve()}. Loosen the rule that drops them, or "
            "lower epochs.min_trials."
        )
    return summaries
