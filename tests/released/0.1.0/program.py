"""A user's program for release 0.1.0, which uses each public name. It may never be edited.

`python program.py FOLDER` under that release wrote numbers.npz and interface.json.
"""

import dataclasses
import inspect
import json
import sys
import tempfile
import warnings
from pathlib import Path

import mne
import numpy as np

import ride_core as rc

WINDOWS = {"s": (0, 400), "c": (160, 840), "r": (-300, 300)}


def results(folder):
    found = {}
    trials = found["trials"] = rc.simulate_trials(seed=4, n_trials=16, n_channels=3, sfreq=50, noise_uv=3)
    data, rt_ms, axis = trials.data, trials.rt_ms, {"sfreq": trials.sfreq, "tmin_ms": trials.tmin_ms}
    assert isinstance(trials, rc.SimulatedTrials)

    ride = found["ride"] = rc.decompose(data, WINDOWS, rt_ms=rt_ms, **axis)
    assert isinstance(ride, rc.Decomposition)
    found["component_trials"] = ride.component_trials("c", aligned=True)[:2]
    found["trials_without"] = ride.trials_without("r")[:2]
    found["reconstructed_trials"] = ride.reconstructed_trials()[:2]
    options = {"step_ms": 25, "latency_lowpass_hz": 3, "max_lag_ms": 200, "latency_channels": [1, 2]}
    options |= {"template": "hann", "peak": "largest", "seed": 1, "threads": 2}
    found["ride_options"] = rc.decompose(data, WINDOWS, rt_ms=rt_ms, **axis, **options)
    found["marginal"] = rc.decompose(data, WINDOWS, rt_ms=rt_ms, method="marginal", **axis)
    known = {"s": (0, 400), "press": (-300, 300)}
    found["regression"] = rc.decompose(
        data, known, markers_ms={"press": rt_ms}, method="regression", ridge=0.1, **axis
    )
    info = mne.create_info(["Fz", "Cz", "Pz"], trials.sfreq, "eeg")
    epochs = mne.EpochsArray(data * 1e-6, info, tmin=trials.tmin_ms / 1000, verbose="error")
    evokeds = rc.decompose(epochs, WINDOWS, rt_ms=rt_ms, latency_channels=["Cz"]).to_evokeds()
    found["evokeds"] = {comment: evoked.data for comment, evoked in evokeds.items()}

    for method in ("peak", "template", "woody", "topography"):
        found[method] = rc.estimate_latencies(data, method, window_ms=(240, 700), rt_ms=rt_ms, **axis)
        assert isinstance(found[method], rc.LatencyEstimate)
    found["timing"] = rc.component_timing(trials.components["c"], window_ms=(100, 900), **axis)
    assert isinstance(found["timing"], rc.ComponentTiming)
    found["response_locked"] = rc.response_locked_average(data, rt_ms=rt_ms, **axis)
    found["latency_locked"] = rc.latency_locked_average(data, latency_ms=ride.latencies_ms["c"], **axis)
    found["binned"] = rc.rt_binned_averages(data, rt_ms=rt_ms, **axis)

    conditions = {"only": rc.SimulatedCondition(12, 40, 2)}
    study = found["study"] = rc.simulate_study(
        folder, n_participants=1, n_trials=3, conditions=conditions, channels=["Cz", "Pz"], sfreq=50, seed=2
    )
    assert isinstance(study, rc.SimulatedStudy)
    found["condition"] = conditions["only"]
    found["true_amplitudes"] = study.amplitudes_uv("only", ["Pz"], (400, 500))

    assert Path(rc.snakefile()).is_file()
    assert rc.__version__[0].isdigit()
    assert issubclass(rc.RideWarning, Warning)
    try:
        rc.decompose(data, WINDOWS, **axis)
    except rc.RideError as error:
        found["refused"] = "rt_ms" in str(error)
    return found


def members(value):
    """What a result holds, by name; None for a plain value."""
    if dataclasses.is_dataclass(value):
        properties = inspect.getmembers(type(value), lambda member: isinstance(member, property))
        names = [*(field.name for field in dataclasses.fields(value)), *(name for name, _ in properties)]
        return {name: getattr(value, name) for name in names if not name.startswith("_")}
    if isinstance(value, list | tuple):
        return dict(enumerate(value))
    return value if isinstance(value, dict) else None


def numbers(value, path=""):
    """Every number, flag and label by its path, but no message, whose words may change."""
    inner = members(value)
    if inner is None:
        return {} if value is None or isinstance(value, Path) else {path: np.asarray(value)}
    return {
        key: array
        for name, member in inner.items()
        if name not in ("warnings", "reason", "data") or (name, path) == ("data", "/trials")
        for key, array in numbers(member, f"{path}/{name}").items()
    }


def interface(found):
    """The parameters of each public function, and of each result's constructor and methods."""
    callables = {name: getattr(rc, name) for name in rc.__all__ if not name.startswith(("_", "Ride"))}
    for result in (*found.values(), found["ride"].convergence):
        if dataclasses.is_dataclass(result):
            name = type(result).__name__
            methods = inspect.getmembers(type(result), inspect.isfunction)
            callables |= {name: type(result)} | {f"{name}.{key}": it for key, it in methods if key[0] != "_"}
    return {
        name: [
            [parameter.name, parameter.kind.name, _default(parameter)]
            for parameter in inspect.signature(function).parameters.values()
        ]
        for name, function in callables.items()
        if callable(function)
    }


def _default(parameter):
    if parameter.default is parameter.empty:
        return None
    return repr(list(parameter.default) if isinstance(parameter.default, dict) else parameter.default)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        made = results(Path(scratch, "bids"))
    np.savez_compressed(Path(sys.argv[1], "numbers.npz"), **numbers(made))
    described = {"names": rc.__all__, "parameters": interface(made)}
    Path(sys.argv[1], "interface.json").write_text(json.dumps(described) + "\n")
