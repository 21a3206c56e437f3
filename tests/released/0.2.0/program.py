"""A user's program for release 0.2.0, which uses what that release added. It may never be edited.

`python program.py FOLDER` under that release wrote numbers.npz and interface.json.
"""

import json
import runpy
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy.io import loadmat

import ride_core as rc

EARLIER = runpy.run_path(str(Path(__file__).parents[1] / "0.1.0" / "program.py"))
WINDOWS, interface = EARLIER["WINDOWS"], EARLIER["interface"]


def results(folder):
    found, options = {}, {"n_trials": 40, "n_channels": 3, "sfreq": 50, "noise_uv": 3}
    sets = {"easy": rc.simulate_trials(seed=1, jitter_ms=30, **options)}
    sets["hard"] = rc.simulate_trials(seed=2, jitter_ms=70, **options)
    data, rt_ms, axis = sets["easy"].data, sets["easy"].rt_ms, {"sfreq": 50, "tmin_ms": sets["easy"].tmin_ms}

    fit = found["joint"] = rc.compare_conditions(
        {name: each.data for name, each in sets.items()},
        WINDOWS,
        rt_ms={name: each.rt_ms for name, each in sets.items()},
        channels=[1],
        polarity=1,
        max_lag_ms=300,
        latency_channels=[0, 1, 2],
        **axis,
    )
    assert isinstance(fit, rc.JointFit)
    found["joint_difference"] = fit.difference("jitter", "hard", "easy")
    found["joint_expected"] = fit.expected_c("easy", size=5, latency_ms=400, jitter_ms=20)
    found["joint_reconstruct"] = fit.reconstruct("hard")
    found["joint_total_share"] = fit.latency_shares("hard")[1].sum()

    ride = found["ride"] = rc.decompose(data[:16], WINDOWS, rt_ms=rt_ms[:16], **axis)
    found["match"] = ride.template_match("c")
    Path(folder).mkdir()
    ride.save_mat(Path(folder, "results.mat"))
    found["mat"] = loadmat(Path(folder, "results.mat"), simplify_cells=True)["results"]["erp_new"]
    found["picked"] = rc.estimate_latencies(data, "peak", window_ms=(240, 700), **axis)
    found["field_power"] = found["picked"].field_power()
    found["timing"] = rc.component_timing(sets["easy"].components["c"], window_ms=(100, 900), **axis)
    found["locked"] = rc.response_locked_average(data, rt_ms=rt_ms, **axis)
    found["binned"] = rc.rt_binned_averages(data, rt_ms=rt_ms, **axis)
    assert isinstance(found["locked"], rc.Average)
    assert isinstance(found["binned"], rc.BinnedAverages)

    for name in ("joint", "ride", "picked", "timing", "locked", "binned"):
        found[f"{name}_columns"] = dict.fromkeys(found[name].to_data_frame().columns, True)
        assert found[name].plot(show=False).axes
    assert ride.plot_trials(show=False).axes
    return found


def numbers(found):
    return {path: value for path, value in EARLIER["numbers"](found).items() if "/reasons" not in path}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        made = results(Path(scratch, "files"))
    np.savez_compressed(Path(sys.argv[1], "numbers.npz"), **numbers(made))
    described = {"names": rc.__all__, "parameters": interface(made)}
    Path(sys.argv[1], "interface.json").write_text(json.dumps(described) + "\n")
