"""RIDE against the results of its authors' toolbox."""

import json
from pathlib import Path

import numpy as np
import pytest
from ride_cases import decompose_plainly
from shared_data import shared

from ride_core import decompose

COMMITTED = Path(__file__).parents[1] / "reference"
SIMULATED = ["sim500_scr", "sim500_resampled", "simtwo_scc", "simclean_scr"]
CASES = [
    *SIMULATED,
    *("eeglab_scr", "eeglab_sr", "eeglab_sc", "eeglab_largest_peak", "eeglab_max_lag", "eeglab_channels"),
    *("eeglab_hann", "bench_sr", "bench_scr"),
]


def load_case(name):
    """Its description, its input and the toolbox's result."""
    folder = COMMITTED if name in SIMULATED else shared("reference")
    case = json.loads((folder / "cases.json").read_text())[name]
    return case, np.load(folder / f"inputs/{case['input']}.npz"), np.load(folder / f"expected/{name}.npz")


def test_every_reference_case_is_listed():
    assert sorted(CASES) == sorted(json.loads(shared("reference/cases.json").read_text()))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "solver"),
    [(name, decompose) for name in CASES]
    + [(name, decompose_plainly) for name in ("sim500_resampled", "simtwo_scc", "simclean_scr")],
)
def test_matches_the_toolbox(name, solver):
    case, given, expected = load_case(name)
    result = solver(
        given["data"],
        case["windows_ms"],
        rt_ms=given["rt_ms"],
        sfreq=float(given["sfreq"]),
        tmin_ms=float(given["tmin_ms"]),
        **case["options"],
    )
    found = {"standard": result.standard, "reconstructed": result.reconstructed}
    for cluster in case["windows_ms"]:
        np.testing.assert_array_equal(result.latencies_ms[cluster], expected[f"latency_ms_{cluster}"])
        found[f"component_{cluster}"] = result.components[cluster]
        found[f"stimulus_locked_{cluster}"] = result.stimulus_locked[cluster]
        found[f"amplitude_{cluster}"] = result.amplitudes[cluster]
    for key, values in found.items():
        np.testing.assert_allclose(values, expected[key], rtol=0, atol=1e-6, err_msg=key)
    assert result.convergence.converged
    assert not any(flags.any() for flags in result.no_peak.values())
