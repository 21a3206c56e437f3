"""A session's table of trials: what became of each, and its single-trial measures."""

from collections import Counter
from typing import Any

import numpy as np

from ride_core.core.records.session import Session, Trial
from ride_core.core.results import Row
from ride_core.core.text import trimmed
from ride_core.decomposition.joint.result import JointFit
from ride_core.decomposition.methods import METHODS
from ride_core.decomposition.result import Decomposition
from ride_core.ingest.trials.selectors import comparable
from ride_core.outputs.columns import RELATIVE_LATENCIES, described
from ride_core.participant.condition_trials import ConditionTrials, through_filter
from ride_core.participant.latency_measures import LatencyMeasures
from ride_core.participant.measure_values import channel_weights
from ride_core.settings.analysis import RideSettings
from ride_core.settings.measures import Measure
from ride_core.settings.study import Settings

_FIXED_COLUMNS = {
    "onset": described("The trial's onset in its own run.", "s"),
    "duration": described("The duration of its event.", "s"),
    "run": described("The run's label."),
    "condition": described("The condition. An event that belongs to several has a row for each."),
    "kept": described(
        "Whether the trial passed every rule. A cell with too few kept trials is still left out."
    ),
    "drop_reason": described("The first rule that the trial failed."),
    "rt_ms": described("The reaction time, also of dropped trials where there is one.", "ms"),
}
_JOINT_COLUMNS = {
    "latency_joint_c_ms": described(
        "The time of C's peak from stimulus onset, by the joint fit; n/a where it is undetermined. A noisy "
        "trial is drawn towards its condition's median and what its RT predicts, so these times vary less "
        "than the jitter, and are no independent evidence of a link with RT.",
        "ms",
    ),
    "latency_sd_joint_c_ms": described("The uncertainty of that time, as a posterior SD.", "ms"),
}
# BIDS would look for the stimuli and the HED schema in the output folder.
_RESERVED = ("stim_file", "HED", "participant_id", "session", "group", "subset")


def own_columns(settings: Settings) -> dict[str, Any]:
    """The columns that we add, which depend on the settings alone."""
    ride, columns = settings.ride, dict(_FIXED_COLUMNS)
    for name in ride.markers:
        columns[f"marker_{name}_ms"] = described(f"The time of the marker {name} from stimulus onset.", "ms")
    for method in ride.methods:
        columns |= _method_columns(method, ride) | _measure_columns(method, settings)
    if settings.fits_jointly:
        columns |= _JOINT_COLUMNS
    for name, latency in settings.latencies.items():
        columns[f"{name}:latency_ms"] = described(
            f"The latency by the {latency.method} method, from stimulus onset.", "ms"
        )
        columns[f"{name}:rejected"] = described(f"Why the {latency.method} method gave no latency.")
    return columns


def _method_columns(method: str, ride: RideSettings) -> dict[str, Any]:
    prefix, clusters, columns = ride.prefix(method), ride.windows_of(method), {}
    for name in filter(clusters.__contains__, ride.latent_clusters):
        caveats = f"{RELATIVE_LATENCIES} {METHODS[method].latency_caveat}".strip()
        columns[f"latency_{prefix}{name}_ms"] = described(
            f"The latency of {name} by {method}. {caveats}",
            "ms",
        )
        if METHODS[method].gives_latency_sd:
            columns[f"latency_sd_{prefix}{name}_ms"] = described(
                f"The posterior SD of the latency of {name}.", "ms"
            )
        else:
            columns[f"no_peak_{prefix}{name}"] = described(
                f"Whether {name} had no peak, so that its latency was drawn at random."
            )
        columns[f"match_{prefix}{name}"] = described(
            f"The correlation of the trial's {name} with that of the other trials, all aligned and less the "
            "other components. Aligning alone raises it above 0."
        )
    for name in clusters:
        columns[f"amplitude_{prefix}{name}_uv2"] = _amplitude(
            name, "the channels that latencies are taken from"
        )
    return columns


def _measure_columns(method: str, settings: Settings) -> dict[str, Any]:
    prefix, clusters, columns = settings.ride.prefix(method), settings.ride.windows_of(method), {}
    forms = {
        "standard": "in the trial as recorded",
        f"{prefix}reconstructed": f"with every component of {method} moved to its median latency",
        **{prefix + name: f"in the trial less the other components, aligned to {name}" for name in clusters},
    }
    for name, measure in settings.measures.items():
        for form, where in forms.items():
            columns[_column(name, form, measure)] = described(f"The measure {name} {where}.", measure.unit)
        for part in () if measure.minus_channels else clusters:
            columns[f"{name}_amplitude_{prefix}{part}_uv2"] = _amplitude(part, f"the channels of {name}")
    return columns


def _amplitude(cluster: str, channels: str) -> dict[str, str]:
    return described(
        f"The toolbox's amplitude of {cluster}, averaged over {channels}: the mean product of the component "
        "with the aligned trial less the other components. It grows with the component's own size too.",
        "uV^2",
    )


def _column(name: str, waveform: str, measure: Measure) -> str:
    return f"{name}_{waveform}_{measure.unit.lower().replace('*', '_')}"


def decomposition_columns(results: dict[str, Decomposition]) -> dict[str, Any]:
    """The values of a condition's trials that need no measure, by column."""
    columns: dict[str, Any] = {}
    for prefix, result in results.items():
        for name, no_peak in result.no_peak.items():
            columns[f"latency_{prefix}{name}_ms"] = result.latencies_ms[name]
            columns[f"no_peak_{prefix}{name}"] = no_peak
            columns[f"match_{prefix}{name}"] = result.template_match(name)
        columns |= {f"latency_sd_{prefix}{name}_ms": sd for name, sd in result.latency_sd_ms.items()}
        for name, amplitudes in result.amplitudes.items():
            columns[f"amplitude_{prefix}{name}_uv2"] = amplitudes[:, result.options["latency_channels"]].mean(
                axis=1
            )
    return columns


def joint_columns(fit: JointFit | str | None, condition: str) -> dict[str, Any]:
    fit = None if isinstance(fit, str) else fit
    values = (fit.trial_latencies_ms[condition], fit.trial_latency_sd_ms[condition]) if fit else ()
    return dict(zip(_JOINT_COLUMNS, values, strict=False))


def condition_columns(
    session: Session,
    cell: ConditionTrials,
    results: dict[str, Decomposition],
    checks: LatencyMeasures,
    settings: Settings,
) -> dict[str, Any]:
    """One value for each of the cell's trials, by column."""
    columns = decomposition_columns(results)
    for prefix, result in results.items():
        for name, measure in settings.measures.items():
            weights = channel_weights(session, measure.channel_set)
            if weights is None:
                continue
            virtual = through_filter(result, cell, weights)
            trials = {
                "standard": virtual.trials.data,
                f"{prefix}reconstructed": virtual.reconstructed_trials(),
            }
            trials |= {
                prefix + part: virtual.component_trials(part, aligned=True) for part in result.components
            }
            columns |= {
                _column(name, form, measure): measure.of(data[:, 0], session.times_ms, name)
                for form, data in trials.items()
            }
            for part, amplitudes in () if measure.minus_channels else result.amplitudes.items():
                columns[f"{name}_amplitude_{prefix}{part}_uv2"] = amplitudes @ weights[0]
    for name, estimate in checks.latencies.items():
        columns[f"{name}:latency_ms"], columns[f"{name}:rejected"] = estimate.latency_ms, estimate.reason
    return columns


def trial_table(
    session: Session, by_condition: dict[str, dict[str, Any]], settings: Settings
) -> tuple[dict[str, Any], list[Row]]:
    columns = own_columns(settings)
    sources = dict.fromkeys(name for trial in session.trials for name in trial.source)
    renamed = {}
    for source in sources:
        if source.casefold() not in ("onset", "duration"):
            name = source
            while name in columns or name in _RESERVED or (name != source and name in sources):
                name = f"source_{name}"
            renamed[source] = name
            columns[name] = described(f"The column {source} of the input's events.")
    rows, places = [], Counter[str]()
    for trial in session.trials:
        row = _fixed_cells(session, trial) | {
            renamed[name]: cell for name, cell in trial.source.items() if name in renamed
        }
        if trial.kept and trial.condition in by_condition:
            row |= {
                name: values[places[trial.condition]]
                for name, values in by_condition[trial.condition].items()
            }
            places[trial.condition] += 1
        rows.append(row)
    return columns, rows


def _fixed_cells(session: Session, trial: Trial) -> Row:
    return {
        "onset": trial.onset_s,
        "duration": trial.duration_s,
        "run": session.recordings[trial.recording].run,
        "condition": trial.condition,
        "kept": trial.kept,
        "drop_reason": trial.drop_reason,
        **{"rt_ms" if name == "r" else f"marker_{name}_ms": delay for name, delay in trial.delays_ms.items()},
    }


def unused_values(session: Session, conditions: dict[str, dict[str, Any]]) -> set[tuple[str, str, str]]:
    """The values in selectors' lists that none of the session's trials has."""
    unused = set()
    for condition, selector in conditions.items():
        sources = [trial.source for trial in session.trials if trial.condition == condition]
        for column, wanted in selector.items():
            key = trimmed(column).casefold()
            seen = {
                comparable(cell)
                for source in sources
                for name, cell in source.items()
                if name.casefold() == key
            }
            listed = map(str, wanted) if isinstance(wanted, list) else ()
            unused |= {
                (condition, column, value) for value in listed if comparable(trimmed(value)) not in seen
            }
    return unused


def count_trials(session: Session, condition: str) -> Row:
    selected = [trial for trial in session.trials if trial.condition == condition]
    reasons = Counter(f"dropped_{trial.drop_reason}" for trial in selected if not trial.kept)
    rts_ms = [trial.delays_ms["r"] for trial in selected if trial.kept and "r" in trial.delays_ms]
    return {
        "selected": len(selected),
        "kept": len(selected) - reasons.total(),
        "median_rt_ms": float(np.median(rts_ms)) if rts_ms else None,
        "dropped": reasons.total(),
        **reasons,
    }
