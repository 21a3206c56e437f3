"""The joint fit's values beside RT and in the reliability table, in a study whose delay is known."""

import pandas as pd
import pytest
from studies import run_jobs, simulated_settings, table

from ride_core import SimulatedCondition, simulate_study
from ride_core.report.sections.behaviour import slowing_sentence


def test_a_delay_before_c_is_all_of_the_slowing_and_sizes_are_reliable(tmp_path):
    conditions = {
        "small": SimulatedCondition(10, 25, 1),
        "later": SimulatedCondition(10, 25, 1, delay_ms=100),
    }
    study = simulate_study(
        tmp_path / "bids", n_participants=5, n_trials=24, conditions=conditions, channels=("Oz", "C3", "Pz")
    )
    settings = simulated_settings()
    settings["trials"]["conditions"] = {name: {"trial_type": name} for name in conditions}
    settings["contrasts"] = {"delay": ["later", "small"]}
    output = run_jobs(study.bids_dir, tmp_path / "out", settings, targets=["tables"])

    trials = pd.DataFrame(study.trials).query("correct and rt_ms <= 1050")
    medians = trials.groupby(["condition", "participant_id"])[["rt_ms", "c_latency_ms"]].median()
    truth = (medians.loc["later"] - medians.loc["small"]).mean()
    parts = table(output, "slowing").set_index("part")
    assert parts.mean_difference["rt"] == pytest.approx(truth.rt_ms)
    assert parts.mean_difference["up_to_c"] == pytest.approx(truth.c_latency_ms, abs=8)
    assert parts.ci_low["share_up_to_c"] < 100 < parts.ci_high["share_up_to_c"]
    sentence = slowing_sentence(parts.to_dict("index"))
    assert f"RT differs by +{truth.rt_ms:.0f} ms" in sentence
    assert f"reached {parts.mean_difference['share_up_to_c']:.0f}%" in sentence

    reliabilities = (
        table(output, "reliability").query("outcome == 'small'").set_index(["waveform", "measure"])
    )
    assert set(reliabilities.loc["joint_c"].dropna(subset="reliability").index) == {
        "size",
        "latency",
        "jitter",
    }
    # Participants differ in size by far more than this noise.
    assert reliabilities.reliability["joint_c", "size"] > 0.8
    assert reliabilities.reliability["reconstructed", "p3"] > 0.8
