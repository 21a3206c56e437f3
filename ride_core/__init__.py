"""Residue iteration decomposition (RIDE) of event-related potentials.

The names in `__all__` are the public API; every submodule is internal. They load on first use, because a
workflow job that imported everything would spend longer starting than working.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ride_core.core.errors import RideError, RideWarning
from ride_core.version import __version__

if TYPE_CHECKING:
    from ride_core.core.files import snakefile
    from ride_core.decomposition.api import decompose
    from ride_core.decomposition.joint.api import compare_conditions
    from ride_core.decomposition.joint.result import JointFit
    from ride_core.decomposition.result import Decomposition
    from ride_core.group.answer.api import explain_effect
    from ride_core.group.answer.result import Answer
    from ride_core.report.reading import Study, read_study
    from ride_core.simulation.study import SimulatedCondition, SimulatedStudy, simulate_study
    from ride_core.simulation.trials import SimulatedTrials, simulate_trials
    from ride_core.timing.averages import (
        Average,
        BinnedAverages,
        latency_locked_average,
        response_locked_average,
        rt_binned_averages,
    )
    from ride_core.timing.component.api import component_timing
    from ride_core.timing.component.result import ComponentTiming
    from ride_core.timing.trials.api import estimate_latencies
    from ride_core.timing.trials.result import LatencyEstimate

_HOMES = {
    "read_study": "report.reading",
    "Study": "report.reading",
    "explain_effect": "group.answer.api",
    "Answer": "group.answer.result",
    "decompose": "decomposition.api",
    "Decomposition": "decomposition.result",
    "compare_conditions": "decomposition.joint.api",
    "JointFit": "decomposition.joint.result",
    "estimate_latencies": "timing.trials.api",
    "LatencyEstimate": "timing.trials.result",
    "component_timing": "timing.component.api",
    "ComponentTiming": "timing.component.result",
    "Average": "timing.averages",
    "BinnedAverages": "timing.averages",
    "response_locked_average": "timing.averages",
    "latency_locked_average": "timing.averages",
    "rt_binned_averages": "timing.averages",
    "simulate_trials": "simulation.trials",
    "SimulatedTrials": "simulation.trials",
    "simulate_study": "simulation.study",
    "SimulatedStudy": "simulation.study",
    "SimulatedCondition": "simulation.study",
    "snakefile": "core.files",
}

__all__ = [
    "Answer",
    "Average",
    "BinnedAverages",
    "ComponentTiming",
    "Decomposition",
    "JointFit",
    "LatencyEstimate",
    "RideError",
    "RideWarning",
    "SimulatedCondition",
    "SimulatedStudy",
    "SimulatedTrials",
    "Study",
    "__version__",
    "compare_conditions",
    "component_timing",
    "decompose",
    "estimate_latencies",
    "explain_effect",
    "latency_locked_average",
    "read_study",
    "response_locked_average",
    "rt_binned_averages",
    "simulate_study",
    "simulate_trials",
    "snakefile",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
