"""The tables that list each participant's values."""

from ride_core.core.results import Row
from ride_core.participant.joint_values import JOINT_C
from ride_core.participant.measure_values import SessionSummary
from ride_core.settings.study import Settings


def participant_tables(summaries: list[SessionSummary], settings: Settings) -> dict[str, list[Row]]:
    tables: dict[str, list[Row]] = {
        name: [] for name in ("measures", "jitter", "joint", "counts", "latencies", "latencygrid", "timing")
    }
    for summary in summaries:
        tables["counts"] += summary.counts
        for condition, found in summary.conditions.items():
            about = {**summary.session.identity, "condition": condition, "n_trials": found.n_trials}
            values = found.scores.evaluate(settings.measures, summary.session.times_ms)
            reasons = found.scores.why_missing(values, settings.measures)
            for (measure, waveform), value in values.items():
                row = {**about, "waveform": waveform, "reason": reasons.get((measure, waveform))}
                if measure in settings.measures and waveform != JOINT_C:
                    unit = settings.measures[measure].unit
                    row["n_trials"] = found.checks.averaged_trials.get(waveform, found.n_trials)
                    row["amplitude_uv"] = value if unit == "uV" else None
                    row["sme"] = found.errors.get(measure) if waveform == "standard" else None
                    tables["measures"].append({**row, "measure": measure, "value": value, "unit": unit})
                elif measure == "jitter":
                    tables["jitter"].append({**row, "jitter_ms": value})
            tables["joint"] += [about | found.joint] * bool(found.joint)
            tables["latencies"] += [about | row for row in found.checks.latency_rows()]
            tables["timing"] += [about | row for row in found.checks.timing_rows()]
            tables["latencygrid"] += [about | row for row in found.checks.grid_rows]
    drops = sorted({key for row in tables["counts"] for key in row if key.startswith("dropped_")})
    tables["counts"] = [dict.fromkeys(drops, 0) | row for row in tables["counts"]]
    return tables
