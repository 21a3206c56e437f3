"""Each result of the validation reaches the row of its own test."""

import pytest
from studies import run_jobs, simulated_settings, table

from ride_core import simulate_study
from ride_core.validation import rates


def test_each_permutation_p_comes_from_the_values_of_its_own_row(tmp_path, monkeypatch):
    # In place of p, the mean of the observed split: no two tests share it.
    monkeypatch.setattr(rates, "permutation_p", lambda pool, *_: pool[:, 0].mean())
    settings = simulated_settings(
        ride={"compare_with": ["regression"]},
        measures={"early": {"channels": ["Cz"], "window_ms": [100, 200]}},
        validation={"permutations": 20, "splits_per_participant": 2, "splits_per_job": 1},
    )
    bids = simulate_study(tmp_path / "bids", n_participants=3, n_trials=14, channels=("Cz", "Pz")).bids_dir
    tests = table(run_jobs(bids, tmp_path / "out", settings, targets=["tables"]), "stats")
    tests = tests[tests.p_permutation.notna()]
    assert min(tests.contrast.nunique(), tests.measure.nunique(), tests.waveform.nunique()) >= 2
    assert len(tests) >= 30
    assert list(tests.p_permutation) == pytest.approx(list(tests.mean_difference), rel=1e-5)
