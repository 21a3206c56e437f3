"""The field's other methods on a cell's trials: latencies, component timing and the classical averages."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.records.session import Session
from ride_core.core.results import Row
from ride_core.core.signals import Floats
from ride_core.core.text import label
from ride_core.core.trials import Trials
from ride_core.decomposition.result import Decomposition
from ride_core.participant.condition_trials import ConditionTrials
from ride_core.settings.analysis import LatencySettings, TimingSettings
from ride_core.settings.study import Settings

if TYPE_CHECKING:
    from ride_core.timing.component.result import ComponentTiming
    from ride_core.timing.trials.result import LatencyEstimate

Entry = TypeVar("Entry", LatencySettings, TimingSettings)
TIMED_WAVEFORMS = ("standard", "reconstructed", "topography_aligned")


class LatencyQuantity(NamedTuple):
    kind: str
    attribute: str
    unit: str | None


# What is tested, as the measure NAME:QUANTITY.
QUANTITIES = {
    "mean": LatencyQuantity("latency", "mean_ms", "ms"),
    "sd": LatencyQuantity("latency", "sd_ms", "ms"),
    "mode": LatencyQuantity("latency", "mode_ms", "ms"),
    "skewness": LatencyQuantity("latency", "skewness", None),
    "average_peak": LatencyQuantity("latency", "average_peak_ms", "ms"),
    "onset": LatencyQuantity("timing", "onset_ms", "ms"),
    "peak": LatencyQuantity("timing", "peak_ms", "ms"),
    "offset": LatencyQuantity("timing", "offset_ms", "ms"),
    "duration": LatencyQuantity("timing", "duration_ms", "ms"),
    "rise_speed": LatencyQuantity("timing", "rise_speed_per_s", "uV/s"),
    "fall_speed": LatencyQuantity("timing", "fall_speed_per_s", "uV/s"),
}
_LATENCY_COLUMNS = (
    "method",
    "kept_share",
    "mean_ms",
    "sd_ms",
    "mode_ms",
    "skewness",
    "average_peak_ms",
    "rt_bias_ms",
    "gfp_gain",
)


@dataclass
class LatencyMeasures:
    latencies: dict[str, "LatencyEstimate"] = field(default_factory=dict)
    timings: dict[tuple[str, str], "ComponentTiming"] = field(default_factory=dict)  # by name and waveform
    averages: dict[str, Floats] = field(default_factory=dict)  # NaN where no trial could be averaged
    averaged_trials: dict[str, int] = field(default_factory=dict)
    grid_rows: list[Row] = field(default_factory=list)

    def values(self) -> dict[tuple[str, str], float]:
        sources = [("latency", name, "standard", found) for name, found in self.latencies.items()]
        timed = [("timing", name, waveform, found) for (name, waveform), found in self.timings.items()]
        return {
            (f"{name}:{key}", waveform): getattr(found, quantity.attribute)
            for kind, name, waveform, found in (*sources, *timed)
            for key, quantity in QUANTITIES.items()
            if quantity.kind == kind
        }

    def latency_rows(self) -> list[Row]:
        return [
            {"name": name} | {column: getattr(found, column) for column in _LATENCY_COLUMNS}
            for name, found in self.latencies.items()
        ]

    def timing_rows(self) -> list[Row]:
        attributes = [quantity.attribute for quantity in QUANTITIES.values() if quantity.kind == "timing"]
        return [
            {"name": name, "waveform": waveform, "reason": found.reason}
            | {
                attribute.replace("_per_s", "_uv_per_s"): getattr(found, attribute)
                for attribute in attributes
            }
            for (name, waveform), found in self.timings.items()
        ]

    def existing_averages(self) -> dict[str, Floats]:
        return {name: waveform for name, waveform in self.averages.items() if self.averaged_trials[name]}


def _usable(session: Session, entries: dict[str, Entry]) -> dict[str, Entry]:
    return {
        name: entry
        for name, entry in entries.items()
        if session.channel_indices(entry.channels or []) is not None
    }


def measure_latencies(
    session: Session, cell: ConditionTrials, result: Decomposition, settings: Settings
) -> LatencyMeasures:
    checks = LatencyMeasures()
    if not (settings.latencies or settings.timing or settings.averages):
        return checks
    from ride_core.timing.trials.api import estimate_latencies

    where = "averages"
    try:
        for name, entry in _usable(session, settings.latencies).items():
            where = f"latencies.{name}"
            checks.latencies[name] = estimate_latencies(cell.trials, rt_ms=cell.rt_ms, **entry.options)
        for name, timing in _usable(session, settings.timing).items():
            where = f"timing.{name}"
            found = _timings(cell.trials, result, timing)
            checks.timings |= {(name, form): one for form, one in zip(TIMED_WAVEFORMS, found, strict=True)}
        where = "averages"
        _add_averages(checks, cell, result, settings)
    except RideError as error:
        raise RideError(f"{session.name}, the setting {where}: {error}") from None
    return checks


def _timings(trials: Trials, result: Decomposition, timing: TimingSettings) -> list["ComponentTiming"]:
    """One for each of `TIMED_WAVEFORMS`."""
    from ride_core.timing.component.api import component_timing
    from ride_core.timing.trials.api import estimate_latencies

    options: dict[str, Any] = {
        "window_ms": timing.window_ms,
        "channels": trials.channel_indices(timing.channels, "channels"),
    }
    timed = partial(component_timing, sfreq=trials.sfreq, tmin_ms=trials.tmin_ms, **options)
    estimate = estimate_latencies(trials, method="topography", **options)
    aligned = (
        timed(erp=estimate.aligned)
        if estimate.kept.any()
        else replace(timed(erp=np.zeros_like(result.standard)), reason="no trial could be aligned")
    )
    return [timed(erp=result.standard), timed(erp=result.reconstructed), aligned]


def _add_averages(
    checks: LatencyMeasures, cell: ConditionTrials, result: Decomposition, settings: Settings
) -> None:
    from ride_core.timing import averages

    found = {}
    if "response_locked" in settings.averages and cell.rt_ms is not None:
        found["response_locked"] = averages.response_locked_average(cell.trials, rt_ms=cell.rt_ms)
    if (
        "rt_binned" in settings.averages
        and cell.rt_ms is not None
        and len(cell) >= averages.FEWEST_TRIALS_TO_BIN
    ):
        found |= {
            f"rt_bin_{n}": one
            for n, one in enumerate(averages.rt_binned_averages(cell.trials, rt_ms=cell.rt_ms).bins, 1)
        }
    if "latency_locked" in settings.averages:
        for name in list(result.no_peak)[:1]:
            found["latency_locked"] = averages.latency_locked_average(
                cell.trials, latency_ms=result.latencies_ms[name]
            )
        for name, estimate in checks.latencies.items():
            checks.averages[f"latency_locked_{label(name)}"] = estimate.aligned
            checks.averaged_trials[f"latency_locked_{label(name)}"] = int(np.sum(estimate.kept))
    checks.averages |= {name: average.waveform for name, average in found.items()}
    checks.averaged_trials |= {name: average.n_trials for name, average in found.items()}


def parameter_grids(session: Session, cell: ConditionTrials, settings: Settings) -> list[Row]:
    from ride_core.timing.trials.grid import parameter_grid

    shared = {"window_ms", "channels", "polarity", "noise_window_ms"}
    return [
        {"name": name, **row}
        for name, entry in _usable(session, settings.latencies).items()
        if entry.grid
        for row in parameter_grid(cell.trials, rt_ms=cell.rt_ms, **entry.model_dump(include=shared))
    ]
