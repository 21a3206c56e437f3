"""What a study writes on request, and its timing, against the Python API on the same trials."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat
from studies import read, run_jobs, simulated_settings, table

from ride_core import RideError, component_timing, decompose, estimate_latencies, simulate_study

pytestmark = pytest.mark.xdist_group("exports")
MAPPED = ["C3", "Pz", "Oz"]
SETTINGS = simulated_settings(
    save_single_trials=["aligned", "without"],
    save_mat=True,
    ride={"compare_with": ["regression"]},
    timing={"late": {"window_ms": [150, 900], "channels": MAPPED}},
)
SETTINGS["trials"]["conditions"], SETTINGS["contrasts"] = {"large": {"trial_type": "large"}}, {}


@pytest.fixture(scope="module")
def bids(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports") / "bids"
    return simulate_study(folder, n_participants=1, n_trials=24, channels=["Fz", *MAPPED]).bids_dir


@pytest.fixture(scope="module")
def output(bids):
    return run_jobs(bids, bids.parent / "out", SETTINGS)


def own(output, ending):
    return output / f"sub-01/eeg/sub-01_task-jitter_{ending}"


@pytest.fixture(scope="module")
def kept(output):
    return read(own(output, "desc-ride_events.tsv")).query("kept")


@pytest.fixture(scope="module")
def epochs(bids, kept):
    raw = mne.io.read_raw(own(bids, "eeg.vhdr"), verbose="error")
    events = np.array([[round(100 * onset), 0, 1] for onset in kept.onset])
    return mne.Epochs(raw, events, tmin=-0.1, tmax=1.05, preload=True, verbose="error")


@pytest.fixture(scope="module")
def result(epochs, kept):
    return decompose(epochs, SETTINGS["ride"]["windows_ms"], rt_ms=kept.rt_ms)


def test_the_trials_table_has_amplitudes_and_matches(kept, result):
    assert_allclose(kept.match_c, result.template_match("c"))
    for name, amplitudes in result.amplitudes.items():
        assert_allclose(kept[f"amplitude_{name}_uv2"], 1e12 * amplitudes.mean(axis=1), atol=1e-6)
        assert_allclose(kept[f"p3_amplitude_{name}_uv2"], 1e12 * amplitudes[:, 2], atol=1e-6)
    assert kept.amplitude_regression_r_uv2.notna().all()
    assert not [column for column in kept if "regression_c" in column]


def test_single_trials_come_with_their_metadata(output, kept, result):
    expected = {
        "alignedC": result.component_trials("c", aligned=True),
        "withoutR": result.trials_without("r"),
    }
    for name, data in expected.items():
        saved = mne.read_epochs(own(output, f"proc-{name}_desc-large_epo.fif"), verbose="error")
        assert_allclose(saved.get_data(), data, atol=1e-11)
        numbers = ["onset", "rt_ms", "latency_c_ms", "match_c", "amplitude_r_uv2"]
        assert_allclose(saved.metadata[numbers], kept[numbers], atol=1e-6)
        assert len(saved["trial_type == 'large'"]) == len(kept)
    assert len(list(output.glob("sub-01/eeg/*_epo.fif"))) == 6


def test_each_method_gets_a_matlab_file(output, kept, result):
    ride, regression = (
        loadmat(own(output, f"{method}desc-large_results.mat"), simplify_cells=True)["results"]
        for method in ("", "proc-regression_")
    )
    assert_allclose(ride["erp_new"], 1e6 * result.reconstructed.T, atol=1e-6)
    assert_allclose(ride["latency0"][2], kept.rt_ms)
    assert list(regression["cfg"]["comp"]["name"]) == ["s", "r"]


def test_timing_takes_its_channels_and_the_aligned_average(output, epochs):
    options = {"window_ms": (150, 900), "channels": [1, 2, 3]}
    aligned = estimate_latencies(epochs, method="topography", **options).aligned
    rows = table(output, "timing").set_index("waveform")
    for waveform, erp in {"standard": epochs.average().data, "topography_aligned": aligned}.items():
        timing = component_timing(1e6 * erp, sfreq=100, tmin_ms=-100, **options)
        assert rows.peak_ms[waveform] == pytest.approx(timing.peak_ms)
        assert rows.fall_speed_uv_per_s[waveform] == pytest.approx(timing.fall_speed_per_s, nan_ok=True)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"save_single_trials": "alined"}, "Did you mean 'aligned'"),
        ({"timing": {"late": {"window_ms": [150, 900], "channels": ["Pz", "PZ"]}}}, "at least 2 channels"),
        ({"timing": {"late": {"window_ms": [150, 900], "channels": ["Pz", "T9"]}}}, "timing.late.channels"),
    ],
)
def test_wrong_settings_are_explained(bids, tmp_path, change, words):
    with pytest.raises(RideError, match=words):
        run_jobs(bids, tmp_path, SETTINGS | change)
