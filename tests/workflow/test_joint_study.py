"""The joint fit in a study whose conditions differ in one known thing each."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.multitest import multipletests
from studies import QUICK, run_jobs, simulated_settings, table

from ride_core import SimulatedCondition, simulate_study
from ride_core.pipeline.builtin import built_in_conditions, built_in_settings

pytestmark = pytest.mark.xdist_group("joint study")
CAUSES = {"true_effect": "size", "false_effect": "jitter", "delay_effect": "latency"}


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    return simulate_study(tmp_path_factory.mktemp("joint") / "bids", conditions=built_in_conditions())


@pytest.fixture(scope="module")
def output(truth):
    return run_jobs(
        truth.bids_dir, truth.bids_dir.parent / "out", built_in_settings(QUICK | {"answers": True})
    )


def test_the_built_in_study_gets_the_right_verdicts(output):
    found = table(output, "verdict").set_index("contrast")[["size", "latency", "jitter"]]
    assert found.to_numpy().tolist() == [
        ["larger", "no evidence", "no evidence"],
        ["no evidence", "no evidence", "less variable"],
        ["no evidence", "later", "no evidence"],
    ]


def test_the_built_in_study_gets_the_right_answers(output):
    answers = table(output, "answers").query("question != 'effect'")
    found = answers[answers.finding != 0]
    assert found[["contrast", "question", "finding"]].to_numpy().tolist() == [
        ["true_effect", "amplitude", 1],
        ["false_effect", "jitter", -1],
        ["delay_effect", "latency", 1],
    ]
    assert found.iloc[2].ci_low < 50 < found.iloc[2].ci_high
    assert_allclose(answers.p_corrected, multipletests(answers.p, method="holm")[1])
    effects = table(output, "answers").query("question == 'effect'")
    standard = table(output, "stats").query("waveform == 'standard'")
    assert_allclose(effects[["estimate", "ci_low", "p"]], standard[["mean_difference", "ci_low", "p"]])


def test_no_latency_is_tested_where_the_conditions_have_one_by_construction(tmp_path):
    measures = {"time": {"kind": "peak_latency", "channels": ["Pz"], "window_ms": [250, 700]}}
    output = pair(tmp_path, (14, 30, 2), (14, 30, 2), 2, 20, measures=measures, statistics={"family": "all"})
    tests = table(output, "stats").query("waveform != 'behaviour'")
    assert set(tests.query("waveform == 'joint_reconstructed'").measure) == {"p3"}
    assert set(tests.family) == {"all"}


def test_ride_is_nearer_the_truth_than_the_standard_erp_where_jitter_hides_it(truth, output):
    found = table(output, "stats").set_index(["contrast", "waveform"]).mean_difference.sort_index()
    true = np.subtract(*(truth.amplitudes_uv(side, ["Pz"], (400, 500)) for side in ("steady", "small")))
    errors = [abs(found["false_effect", name].item() - true.mean()) for name in ("reconstructed", "standard")]
    assert errors[0] < errors[1]


def test_the_parts_add_up_to_the_standard_effect_and_name_its_cause(output):
    parts = table(output, "parts").pivot(index="contrast", columns="part", values="mean_difference")
    standard = table(output, "stats").query("waveform == 'standard'").set_index("contrast").mean_difference
    assert_allclose(parts.drop(columns="whole").sum(axis=1), standard[parts.index], atol=1e-6)
    assert parts[["size", "latency", "jitter"]].abs().idxmax(axis=1).to_dict() == CAUSES


def test_the_trials_latencies_count_from_the_stimulus(truth, output):
    true = pd.DataFrame(truth.trials).assign(onset=lambda trials: trials.onset_s.round(3))
    found = table(output, "trials").assign(onset=lambda trials: trials.onset.round(3))
    both = found.merge(true, on=["participant_id", "onset"])
    errors = both.latency_joint_c_ms - both.c_latency_ms
    assert len(both) == len(found)
    assert abs(errors.mean()) < 10
    assert errors.std() < 0.6 * both.c_latency_ms.std()
    assert 0.7 < errors.std() / np.sqrt(np.mean(both.latency_sd_joint_c_ms**2)) < 1.4


def test_c_is_sharper_once_realigned_across_participants(output):
    path = output / "group/task-jitter_desc-steady_ave.fif"
    peaks = {one.comment: one.get_data("Pz").max() for one in mne.read_evokeds(path, verbose="error")}
    assert peaks["joint_c_realigned"] > peaks["joint_c"]
    assert peaks["c_realigned"] == pytest.approx(peaks["c"], rel=0.1)
    assert peaks["c_realigned"] != peaks["c"]


def pair(tmp_path, first, second, n_participants=4, n_trials=30, **changes):
    conditions = {"large": SimulatedCondition(*first), "small": SimulatedCondition(*second)}
    options = {"n_participants": n_participants, "n_trials": n_trials, "channels": ("Fz", "C3", "Pz", "Oz")}
    settings = simulated_settings(**changes)
    del settings["trials"]["conditions"]["steady"], settings["contrasts"]["false_effect"]
    study = simulate_study(tmp_path / "bids", conditions=conditions, **options)
    return run_jobs(study.bids_dir, tmp_path / "out", settings)


def test_the_rebuilt_nulls_flag_a_jitter_effect_that_size_made(tmp_path):
    validation = {"permutations": 2000, "splits_per_participant": 6, "rebuilt_per_participant": 6}
    output = pair(tmp_path, (20, 50, 3), (7, 50, 3), 8, 40, validation=validation)
    nulls = table(output, "validation").set_index(["null", "measure", "waveform"])
    assert not nulls.inflated["permutation", "jitter", "c"]
    assert nulls.inflated["equal_jitter", "jitter", "c"]
    assert nulls.null_difference["equal_jitter", "jitter", "c"] < -10
    assert not nulls.inflated["equal_jitter", "jitter", "joint_c"]
    assert not nulls.inflated["equal_size", "size", "joint_c"]
    assert nulls.p_null["equal_size", "size", "joint_c"] < 0.01
    assert table(output, "warnings").message.str.contains("no evidence that C differs in jitter").any()
    assert table(output, "verdict").loc[0, ["size", "jitter"]].tolist() == ["larger", "no evidence"]


def test_a_jitter_that_is_undetermined_enters_no_test(tmp_path):
    output = pair(tmp_path, (10, 60), (0, 60), ride={"compare_with": ["marginal"]})
    jitters = table(output, "jitter").query("condition == 'small' and waveform != 'c'")
    assert jitters.jitter_ms.isna().all()
    assert jitters.reason.notna().all()
    tests = table(output, "stats").query("measure == 'jitter' and waveform != 'c'")
    assert tests.n_missing.tolist() == [4, 4]
    assert tests.p.isna().all()
    assert table(output, "verdict").jitter.tolist() == ["undecided"]


def test_with_two_clusters_the_study_runs_and_says_why_it_has_no_verdict(tmp_path):
    windows = {"c": [150, 550], "c2": [450, 850]}
    output = pair(tmp_path, (10, 60), (10, 60), 2, 12, ride={"windows_ms": windows})
    (message,) = table(output, "warnings").query("kind == 'no_joint_fit'").message
    assert "has 2: c, c2" in message
    assert not list(output.glob("group/*verdict*"))


def test_a_users_measure_may_be_called_size(tmp_path):
    measures = {"size": {"channels": ["Pz"], "window_ms": [0, 50]}}
    output = pair(tmp_path, (14, 30, 2), (14, 30, 2), 2, 20, measures=measures)
    assert "joint_c" not in set(table(output, "measures").waveform)
    assert table(output, "joint").size_uv.between(9, 19).all()
