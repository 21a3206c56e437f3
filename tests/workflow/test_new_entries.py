"""A method and a kind of measure are each one entry in one table."""

from dataclasses import replace

import mne
import pytest
from studies import run_jobs, simulated_settings, table

from ride_core import RideError, simulate_study
from ride_core.decomposition.methods import METHODS, Method
from ride_core.decomposition.regression import solve as regress
from ride_core.measures.kinds import KINDS, Kind


def doubling(problem):
    result = regress(problem)
    return replace(result, method="toy", reconstructed=2 * result.standard)


def refuse_short_epochs(options):
    if options.epoch_ms[1] < 1000:
        raise RideError("The toy needs a second.")


def test_a_toy_method_and_a_toy_measure_reach_the_tests_the_nulls_and_the_text(tmp_path, monkeypatch):
    toy = Method(lambda: doubling, "doubling the ERP", check=refuse_short_epochs, estimates_latencies=False)
    monkeypatch.setitem(METHODS, "toy", toy)
    highest = Kind(lambda traces, _, window: traces[..., window].max(axis=-1), "uV", "amplitude", "the top")
    monkeypatch.setitem(KINDS, "highest", highest)
    settings = simulated_settings(
        ride={"compare_with": ["toy"]},
        measures={"p3": {"kind": "highest"}},
        validation={"permutations": 100, "splits_per_participant": 2},
    )
    del settings["contrasts"]["false_effect"], settings["trials"]["conditions"]["steady"]
    bids = simulate_study(tmp_path / "bids", n_participants=3, n_trials=14, channels=("Pz",)).bids_dir
    output = run_jobs(bids, tmp_path / "out", settings, targets=["tables", "../report.html"])

    erp = mne.read_evokeds(next(output.glob("sub-01/eeg/*r_desc-large_ave.fif")), "standard", verbose="error")
    values = table(output, "measures").query("participant_id == 'sub-01' and condition == 'large'")
    assert values.set_index("waveform").amplitude_uv["toy_reconstructed"] == pytest.approx(
        2e6 * erp.crop(0.4, 0.5).data.max(), rel=1e-5
    )
    tests = table(output, "stats").query("measure == 'p3'").set_index("waveform")
    assert tests.mean_difference["toy_reconstructed"] == pytest.approx(2 * tests.mean_difference["standard"])
    assert 0 < tests.p_permutation["toy_reconstructed"] <= 1
    nulls = table(output, "validation").query("waveform == 'toy_reconstructed' and draws > 0")
    assert {"permutation", "noise"} <= set(nulls["null"])
    text = (output / "group/task-jitter_methods.md").read_text("utf-8")
    assert "repeated with doubling the ERP" in text
    assert "p3 was the top" in text
    with pytest.raises(RideError, match="needs a second"):
        run_jobs(bids, tmp_path / "short", settings | {"epochs": {"window_ms": [-100, 900]}})
