"""The MATLAB file, as Octave reads it, against the toolbox's own results."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from ride_cases import SCR, arguments, as_epochs
from scipy.io import loadmat
from shared_data import require

from ride_core import RideError, decompose

REFERENCE = Path(__file__).parents[1] / "reference"
# Every field as JSON, beside its size as Octave sees it.
SCRIPT = """
load results.mat
sizes = structfun(@size, results, 'UniformOutput', false);
rt = results.latency0{end}; names = strjoin(results.cfg.comp.name, ' '); window = results.cfg.comp.twd{2};
disp(jsonencode(struct('results', results, 'sizes', sizes, 'rt', rt, 'names', names, 'window', window)))
"""


@pytest.mark.parametrize("name", ["sim500_resampled", "simtwo_scc"])
def test_octave_reads_the_toolboxs_results(name, tmp_path):
    octave = shutil.which("octave-cli") or shutil.which("octave")
    require(octave, "needs GNU Octave")
    case = json.loads((REFERENCE / "cases.json").read_text())[name]
    given, expected = (
        np.load(REFERENCE / f) for f in (f"inputs/{case['input']}.npz", f"expected/{name}.npz")
    )
    windows_ms, axis = case["windows_ms"], {key: float(given[key]) for key in ("sfreq", "tmin_ms")}
    result = decompose(given["data"], windows_ms, rt_ms=given["rt_ms"], **axis, **case["options"])
    result.save_mat(tmp_path / "results.mat")
    command = [octave, "--no-init-file", "--no-history", "--eval", SCRIPT]
    read = json.loads(subprocess.check_output(command, cwd=tmp_path, text=True, timeout=120))
    fields = {"erp": expected["standard"].T, "erp_new": expected["reconstructed"].T}
    for cluster in windows_ms:
        fields[cluster] = expected[f"component_{cluster}"].T
        fields[f"{cluster}_sl"] = expected[f"stimulus_locked_{cluster}"].T
        fields[f"latency_{cluster}"] = expected[f"latency_ms_{cluster}"][:, None]
        fields[f"amp_{cluster}"] = expected[f"amplitude_{cluster}"]
    for field, values in fields.items():
        assert read["sizes"][field] == list(values.shape)
        assert_allclose(np.reshape(read["results"][field], values.shape), values, atol=1e-6, err_msg=field)
    assert read["names"].split() == list(windows_ms)
    assert read["window"] == list(windows_ms.values())[1]
    assert read["rt"] == (pytest.approx(given["rt_ms"]) if "r" in windows_ms else "unknown")
    cfg = read["results"]["cfg"]
    assert cfg["samp_interval"] == 1000 / axis["sfreq"]
    assert cfg["re_samp"] == case["options"].get("step_ms", cfg["samp_interval"])


def test_epochs_are_saved_in_microvolts(tmp_path):
    given = arguments()
    decompose(as_epochs(given), SCR, rt_ms=given["rt_ms"]).save_mat(tmp_path / "volts.mat")
    saved, in_microvolts = loadmat(tmp_path / "volts.mat", simplify_cells=True)["results"], decompose(**given)
    assert_allclose(saved["c"], in_microvolts.components["c"].T, atol=1e-6)
    assert_allclose(saved["amp_c"], in_microvolts.amplitudes["c"], atol=1e-6)
    assert list(saved["ch_names"]) == ["E0", "E1", "E2"]


def test_nothing_is_overwritten_or_left_half_written(tmp_path):
    result, path = decompose(**arguments()), tmp_path / "results.mat"
    path.write_text("mine")
    with pytest.raises(RideError, match="overwrite=True"):
        result.save_mat(path)
    with pytest.raises(RideError, match="cannot name a field"):
        decompose(**arguments({"s": (0, 400), "erp": (150, 800)})).save_mat(path, overwrite=True)
    assert path.read_text() == "mine"
    with pytest.raises(RideError, match="cannot be written"):
        result.save_mat(tmp_path / "absent" / "results.mat")
    result.save_mat(path, overwrite=True)
    assert "results" in loadmat(path)
