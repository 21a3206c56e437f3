"""A study's numbers, from BIDS files to tables, against independent computations."""

import hashlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from recordings import write_table
from scipy import stats
from studies import read, run_jobs, simulated_settings, table, tables_as_bytes

from ride_core import SimulatedCondition, decompose, estimate_latencies, simulate_study

pytestmark = pytest.mark.xdist_group("study")
CHANNELS = ("Fz", "C3", "Pz", "Oz")
SETTINGS = simulated_settings(
    validation={"permutations": 500, "splits_per_participant": 3},
    sensitivity={"window_shifts_ms": [0, 900], "window_margins_ms": [0], "latency_lowpass_hz": [3, 4]},
    design={"group_column": "group"},
    latencies={"peak": {"channels": ["Pz"], "window_ms": [250, 750]}},
    averages=["response_locked"],
    save_single_trials=True,
)


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    study = simulate_study(
        tmp_path_factory.mktemp("study") / "bids", n_participants=5, n_trials=24, channels=CHANNELS
    )
    groups = [[f"sub-0{n}", group] for n, group in enumerate(["old", "old", "young", "young", "n/a"], 1)]
    path = study.bids_dir / "participants.tsv"
    write_table(path, ["Participant_ID ", "Group"], groups)
    path.write_text(path.read_text(), "utf-16", newline="\r\n")
    return study


@pytest.fixture(scope="module")
def output(truth):
    return run_jobs(truth.bids_dir, truth.bids_dir.parent / "out", SETTINGS)


def evokeds(path):
    return {evoked.comment: evoked for evoked in mne.read_evokeds(path, verbose="error")}


def trials_of(output, participant="sub-01"):
    return read(output / participant / "eeg" / f"{participant}_task-jitter_desc-ride_events.tsv")


def test_each_trial_is_accounted_for(truth, output):
    true = pd.DataFrame(truth.trials).query("participant_id == 'sub-01'")
    found = trials_of(output)
    assert_allclose(found[["onset", "rt_ms"]], true[["onset_s", "rt_ms"]], atol=1e-6)
    assert list(found.kept) == list(true.correct & (true.rt_ms <= 1050))
    assert list(found.drop_reason == "no_response") == list(true.rt_ms.isna())
    counts = table(output, "counts")
    assert (counts.kept + counts.filter(like="dropped_").sum(axis=1) == 24).all()
    assert len(table(output, "trials")) == counts.kept.sum()


def test_a_cell_equals_mne_epochs_given_to_the_api(truth, output):
    kept = trials_of(output).query("kept and condition == 'large'")
    raw = mne.io.read_raw(truth.bids_dir / "sub-01/eeg/sub-01_task-jitter_eeg.vhdr", verbose="error")
    events = np.column_stack([np.round(kept.onset * 100), 0 * kept.onset, 1 + 0 * kept.onset]).astype(int)
    epochs = mne.Epochs(raw, events, tmin=-0.1, tmax=1.05, verbose="error")
    expected = decompose(epochs, SETTINGS["ride"]["windows_ms"], rt_ms=kept.rt_ms)
    found = evokeds(output / "sub-01/eeg/sub-01_task-jitter_desc-large_ave.fif")
    assert set(found) == set(expected.to_evokeds())
    for comment, evoked in expected.to_evokeds().items():
        assert_allclose(found[comment].data, evoked.data, atol=1e-11)
        assert_allclose(found[comment].times, epochs.times, atol=1e-6)
    assert_allclose(kept.latency_c_ms, expected.latencies_ms["c"])
    assert_allclose(
        kept["peak:latency_ms"], estimate_latencies(epochs, channels=["Pz"], window_ms=(250, 750)).latency_ms
    )
    measures = (
        table(output, "measures")
        .query("participant_id == 'sub-01' and condition == 'large'")
        .set_index("waveform")
    )
    assert measures.amplitude_uv["c"] == pytest.approx(expected.components["c"][2, 50:61].mean() * 1e6)
    for waveform in ("standard", "reconstructed"):
        assert kept[f"p3_{waveform}_uv"].mean() == pytest.approx(measures.amplitude_uv[waveform])
    saved = mne.read_epochs(
        output / "sub-01/eeg/sub-01_task-jitter_proc-c_desc-large_epo.fif", verbose="error"
    )
    assert_allclose(saved.get_data(), expected.component_trials("c"), atol=1e-11)


def test_latencies_follow_the_truth(truth, output):
    found = table(output, "trials").merge(
        pd.DataFrame(truth.trials),
        left_on=["participant_id", "onset"],
        right_on=["participant_id", "onset_s"],
    )
    for column in ("latency_c_ms", "peak:latency_ms"):
        assert found.query("condition_x == 'large'")[[column, "c_latency_ms"]].corr().iloc[0, 1] > 0.7


def test_the_tests_equal_scipy_on_the_published_measures(output):
    values = (
        pd.concat(
            [
                table(output, "measures"),
                table(output, "jitter").rename(columns={"jitter_ms": "value"}).assign(measure="jitter"),
                table(output, "latencies")
                .rename(columns={"mean_ms": "value"})
                .assign(measure="peak:mean", waveform="standard"),
            ]
        )
        .pivot(index="participant_id", columns=["measure", "waveform", "condition"], values="value")
        .sort_index(axis=1)
    )
    rows = table(output, "stats").query("measure in ['p3', 'jitter', 'peak:mean']")
    assert len(rows) == 2 * 10
    for row in rows.itertuples():
        expected = stats.ttest_rel(
            *(values[row.measure, row.waveform, side] for side in SETTINGS["contrasts"][row.contrast])
        )
        assert_allclose(
            [row.t, row.p, row.ci_low, row.ci_high],
            [expected.statistic, expected.pvalue, *expected.confidence_interval()],
        )
        assert 0 < row.p_permutation <= 1 or row.waveform.startswith("joint")
    effects = [
        values["p3", name, "large"] - values["p3", name, "small"] for name in ("reconstructed", "standard")
    ]
    assert table(output, "change").t[0] == pytest.approx(stats.ttest_rel(*effects).statistic)
    welch = table(output, "groups").query("outcome == 'small' and measure == 'jitter'").iloc[0]
    jitters = values["jitter", "c", "small"]
    assert welch.p == pytest.approx(stats.ttest_ind(jitters[:2], jitters[2:4], equal_var=False).pvalue)
    anova = table(output, "anova").query("measure == 'jitter' and waveform == 'c'")
    assert list(zip(anova.effect, anova.n, strict=True)) == [
        ("group", 4),
        ("condition", 4),
        ("group x condition", 4),
    ]
    assert list(table(output, "exclusions").participant_id) == ["sub-05"]


def test_grand_averages_realign_r(output):
    own = [evokeds(path) for path in sorted(output.glob("sub-*/eeg/*jitter_desc-small_ave.fif"))]
    medians = table(output, "counts").query("condition == 'small'").median_rt_ms.to_numpy()
    found = evokeds(output / "group/task-jitter_desc-small_ave.fif")
    assert_allclose(
        found["reconstructed"].data, np.mean([one["reconstructed"].data for one in own], axis=0), atol=1e-11
    )
    shifts = np.sign(medians - np.median(medians)) * np.floor(np.abs(medians - np.median(medians)) / 10 + 0.5)
    moved = [
        np.roll(np.pad(one["r"].data, ((0, 0), (50, 50))), -int(shift), axis=1)[:, 50:-50]
        for one, shift in zip(own, shifts, strict=True)
    ]
    assert np.any(shifts)
    assert_allclose(found["r_realigned"].data, np.mean(moved, axis=0), atol=1e-11)


def test_sensitivity_repeats_the_main_test_and_says_what_cannot_run(output):
    rows = table(output, "sensitivity").query("contrast == 'true_effect' and waveform == 'reconstructed'")
    main = table(output, "stats").query("contrast == 'true_effect' and waveform == 'reconstructed'").t.item()
    unshifted = rows.query("window_shift_ms == 0").set_index("latency_lowpass_hz")
    assert unshifted.t[4] == pytest.approx(main)
    assert unshifted.t[3] != pytest.approx(main)
    assert unshifted.holds[4]
    assert rows.query("window_shift_ms == 900").note.str.contains("do not fit").all()


def test_every_column_is_described_and_the_bids_validator_agrees(output):
    for path in output.glob("[gs]*/**/*.tsv"):
        sidecar = json.loads(path.with_suffix(".json").read_text())
        assert all(sidecar[column]["Description"] for column in read(path)), path
    validator = Path(sys.executable).with_name("bids-validator-deno")
    done = subprocess.run(
        [validator, output, "--format", "json"], capture_output=True, text=True, check=False
    )
    assert [
        issue for issue in json.loads(done.stdout)["issues"]["issues"] if issue["severity"] == "error"
    ] == []


def test_provenance(truth, output):
    record = json.loads((output / "group/task-jitter_provenance.json").read_text())
    name = "sub-03/eeg/sub-03_task-jitter_eeg.eeg"
    assert record["InputSHA256"][name] == hashlib.sha256((truth.bids_dir / name).read_bytes()).hexdigest()
    assert (record["FormatVersion"], record["Seed"], record["Versions"]["mne"]) == (1, 0, mne.__version__)
    assert record["Settings"]["ride"]["latency_lowpass_hz"] == 4


def test_batches_change_nothing_and_switched_off_results_go(truth, output, tmp_path):
    run_jobs(
        truth.bids_dir, tmp_path, {**SETTINGS, "validation": {**SETTINGS["validation"], "splits_per_job": 2}}
    )
    assert tables_as_bytes(tmp_path) == tables_as_bytes(output)
    settings = simulated_settings(joint=False)
    del settings["trials"]["conditions"]["steady"], settings["contrasts"]["false_effect"]
    run_jobs(truth.bids_dir, tmp_path, settings)
    stale = (
        "joint",
        "verdict",
        "steady",
        "_epo",
        "classical",
        "validation",
        "sensitivity",
        "groups",
        "anova",
        "latencies",
    )
    assert [path for path in tmp_path.glob("[gs]*/**/*") if any(word in path.name for word in stale)] == []


def with_sessions(source, root, layout):
    """A data set in which each (participant, session) is a copy of one simulated participant."""
    for (participant, session), number in layout.items():
        folder = root / f"sub-{participant}" / f"ses-{session}" / "eeg"
        folder.mkdir(parents=True)
        stem, own = (
            f"sub-{participant}_ses-{session}_task-jitter",
            source / f"sub-0{number}/eeg/sub-0{number}_task-jitter",
        )
        mne.io.read_raw(f"{own}_eeg.vhdr", verbose="error").save(folder / f"{stem}_eeg.fif", verbose="error")
        shutil.copy(f"{own}_events.tsv", folder / f"{stem}_events.tsv")
    return root


def test_sessions_are_averaged_or_are_a_factor(truth, tmp_path):
    root = with_sessions(
        truth.bids_dir,
        tmp_path / "bids",
        {("a", 1): 1, ("a", 2): 2, ("b", 1): 3, ("b", 2): 4, ("c", 1): 5, ("d", 1): 4, ("d", 2): 1},
    )
    events = root / "sub-c/ses-1/eeg/sub-c_ses-1_task-jitter_events.tsv"
    events.write_text(events.read_text().replace("steady", "other"))
    validation = {"permutations": 100, "splits_per_participant": 2}
    averaged = run_jobs(root, tmp_path / "averaged", simulated_settings(validation=validation, joint=False))
    means = (
        table(averaged, "measures")
        .query("waveform == 'standard'")
        .pivot_table("amplitude_uv", "participant_id", "condition")
    )
    rows = table(averaged, "stats").query("waveform == 'standard'").set_index("contrast")
    assert list(rows.n) == [4, 3]
    assert rows.t["true_effect"] == pytest.approx(stats.ttest_rel(means.large, means.small).statistic)
    assert set(table(averaged, "exclusions").left_out_of) == {"condition", "contrast false_effect", "ANOVA"}
    apart = run_jobs(
        root, tmp_path / "apart", simulated_settings(design={"session_factor": True}, validation=validation)
    )
    rows = table(apart, "stats").query("waveform == 'standard' and contrast == 'true_effect'")
    assert list(zip(rows.session, rows.n, strict=True)) == [("1", 4), ("2", 3)]
    assert set(table(apart, "anova").effect) == {"condition", "session", "condition x session"}


def test_a_condition_without_responses_has_no_r_and_no_permutation_test(truth, tmp_path):
    settings = simulated_settings(
        trials={"response": {"conditions": ["large"]}},
        validation={"permutations": 100, "splits_per_participant": 2, "equal_halves": True},
        exclude=["sub-04", "05"],
    )
    output = run_jobs(truth.bids_dir, tmp_path, settings)
    assert "r" not in evokeds(output / "group/task-jitter_desc-small_ave.fif")
    assert set(table(output, "counts").query("condition == 'small'").kept) == {24}
    rows = table(output, "validation").query("null == 'permutation'")
    assert rows.query("contrast == 'true_effect'").note.str.contains("does not apply").all()
    assert set(rows.query("contrast == 'false_effect'").note) == {"From equal halves."}
    tests = table(output, "stats").query("waveform in ['standard', 'reconstructed', 'c']")
    assert list(tests.p_permutation.isna()) == list(tests.contrast == "true_effect")
    assert list(table(output, "exclusions").participant_id) == ["sub-04", "sub-05"]


def test_unequal_noise_is_warned_of_and_equal_noise_is_not(output, tmp_path):
    assert "unequal_noise" not in set(table(output, "warnings").kind)
    conditions = {
        "large": SimulatedCondition(0, 60, 12),
        "small": SimulatedCondition(10, 60, 2),
        "steady": SimulatedCondition(10, 20, 2),
    }
    study = simulate_study(
        tmp_path / "bids", n_participants=3, n_trials=15, conditions=conditions, channels=("Pz", "Cz")
    )
    warnings = table(run_jobs(study.bids_dir, tmp_path / "out", simulated_settings()), "warnings")
    in_contrast, in_anova = warnings.query("kind == 'unequal_noise'").message
    assert in_contrast.startswith("large and small differ")
    assert in_anova.startswith("large and steady, which the ANOVA compares")
    assert set(warnings.query("kind == 'weak_late_component'").condition) == {"large"}
    assert len(warnings.query("kind == 'few_trials'")) == 9
