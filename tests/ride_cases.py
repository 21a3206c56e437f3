"""Small simulated requests for `decompose`, shared by its tests."""

import mne

from ride_core.decomposition.api import checked_problem
from ride_core.decomposition.ride import plain
from ride_core.decomposition.ride.layout import lay_out
from ride_core.decomposition.ride.reconstruction import reconstruct
from ride_core.simulation.trials import simulate_trials

SCR = {"s": (0, 400), "c": (150, 800), "r": (-300, 300)}


def arguments(windows_ms=SCR, seed=0, **simulation):
    """Keyword arguments for `decompose`, and for its oracle."""
    simulated = simulate_trials(seed=seed, **{"n_trials": 20, "n_channels": 3, **simulation})
    return {
        "data": simulated.data,
        "windows_ms": windows_ms,
        "rt_ms": simulated.rt_ms,
        "sfreq": simulated.sfreq,
        "tmin_ms": simulated.tmin_ms,
    }


def decompose_plainly(data, windows_ms, **options):
    problem = checked_problem(data, windows_ms, **options)
    layout = lay_out(problem)
    return reconstruct(problem, layout, plain.fit(problem, layout))


def as_epochs(given, types="eeg"):
    """The same data as Epochs, in volts."""
    info = mne.create_info([f"E{n}" for n in range(given["data"].shape[1])], given["sfreq"], types)
    return mne.EpochsArray(given["data"] * 1e-6, info, tmin=given["tmin_ms"] / 1000, verbose="error")
