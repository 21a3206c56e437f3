"""The tables that list each participant's values."""

from ride_core.outputs.writing import Row
from ride_core.participant.measure_values import SessionSummary
from ride_core.settings.study import Settings


def participant_tables(summaries: list[SessionSummary], settings: Settings) -> dict[str, list[Row]]:
    tables: dict[str, list[Row]] = {
        name: [] for name in ("measures", "jitter", "counts", "latencies", "latencygrid", "timing")
    }
    for summary in summaries:
        tables["counts"] += summary.counts
        for condition, found in summary.conditions.items():
            about = {**summary.session.identity, "condition": condition, "n_trials": found.n_trials}
            for (measure, waveform), value in found.scores.evaluate(
                settings.measures, summary.session.times_ms
            ).items():
                if measure in settings.measures:
                    count = found.checks.averaged_trials.get(waveform, found.n_trials)
                    tables["measures"].append(
                        {
                            **about,
                            "measure": measure,
                            "waveform": waveform,
                            "n_trials": count,
                            "amplitude_uv": value,
                        }
                    )
                elif measure == "jitter":
                    tables["jitter"].append({**about, "waveform": waveform, "jitter_ms": value})
            tables["latencies"] += [about | row for row in found.checks.latency_rows()]
            tables["timing"] += [about | row for row in found.checks.timing_rows()]
            tables["latencygrid"] += [about | row for row in found.checks.grid_rows]
    reasons = sorted({key for row in tables["counts"] for key in row if key.startswith("dropped_")})
    tables["counts"] = [dict.fromkeys(reasons, 0) | row for row in tables["counts"]]
    return tables
