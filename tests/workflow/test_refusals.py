"""Bad input stops with a message that names the file, the cause and the remedy."""

import json

import numpy as np
import pytest
from recordings import NAMES, SETTINGS, event_rows, make_raw, signal_uv, write_recording, write_table
from studies import QUICK, run_jobs, table, write_settings

from ride_core import RideError
from ride_core.cli import main
from ride_core.settings.loading import merged

STUDY = merged(
    SETTINGS,
    {
        **QUICK,
        "contrasts": {"x": ["a", "b"]},
        "measures": {"p3": {"channels": ["PZ"], "window_ms": [300, 600]}},
    },
)


@pytest.fixture
def bids(tmp_path):
    for number in (1, 2):
        write_recording(tmp_path / "bids", f"sub-0{number}_task-t", make_raw(signal_uv(seed=number)))
    return tmp_path / "bids"


@pytest.fixture
def refusal(bids, capsys):
    def run(*options, output=bids.parent / "out", **changes):
        settings = write_settings(bids.parent / "study.yaml", merged(STUDY, changes))
        assert main([str(bids), str(output), "group", "--config", str(settings), *options]) == 1
        assert not (output / ".work").exists()
        return capsys.readouterr().err

    return run


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"trials": {"conditions": {"b": {"trial_type": "B"}}}},
            "trials.conditions.b matches no row. The column trial_type holds: 'press' (24), 'a' (12), 'b' "
            "(12)",
        ),
        (
            {"trials": {"response": {"correct": {"trialtype": 1}}}},
            "no column 'trialtype'. Did you mean 'trial_type'?",
        ),
        (
            {"trials": {"response": {"events": None, "column": "trial_type"}}},
            "trials.response.column holds no number",
        ),
        ({"trials": {"conditions": {"b": {"trial_type": ["a", "b"]}}}}, "line 2: this row belongs to both"),
        ({"measures": {"p3": {"channels": ["Pzz"]}}}, "has a channel 'Pzz'. Did you mean 'Pz'?"),
        ({"preprocess": {"reference": ["M1"]}}, "preprocess.reference: no recording"),
        ({"channels": {"montage": "biosemi65"}}, "Did you mean 'biosemi64'?"),
        ({"task": "tt"}, "has no task 'tt'. Did you mean 't'?"),
        ({"exclude": ["sub-2"]}, "'sub-2' matches no recording"),
        ({"design": {"group_column": "group"}}, "participants.tsv, which does not exist"),
        (
            {"ride": {"windows_ms": {"s": [0, 400], "r": [-300, 300]}, "compare_with": ["marginal"]}},
            "Method 'marginal' ",
        ),
        ({"sead": 1}, "study.yaml: 'sead' is not a setting. Did you mean 'seed'?"),
    ],
)
def test_settings_that_do_not_fit_stop_before_any_job(refusal, changes, message):
    assert message in refusal(**changes)


def test_an_unknown_participant(refusal):
    assert "no participant '7'" in refusal("--participant-label", "sub-7")


def test_folders_that_must_not_be_written_to(refusal, bids):
    assert "lies in the input data set" in refusal(output=bids / "results")
    assert "lies in the input data set" in refusal("--work-dir", str(bids / "work"))
    other = bids.parent / "other"
    other.mkdir()
    (other / "dataset_description.json").write_text(json.dumps({"Name": "Raw data"}))
    assert "holds another data set" in refusal(output=other)
    (other / "dataset_description.json").write_text(
        json.dumps({"GeneratedBy": [{"Name": "ride-bids"}], "FormatVersion": 99})
    )
    assert "Upgrade ride-bids" in refusal(output=other)


def test_versions_of_one_recording_are_never_pooled(refusal, bids):
    write_recording(bids, "sub-01_task-t_proc-clean", extension=".fif")
    assert "versions of the same trials" in refusal()
    output = run_jobs(bids, bids.parent / "clean", merged(STUDY, {"input": {"entities": {"proc": "clean"}}}))
    assert table(output, "counts").kept.sum() == 12
    assert list(table(output, "exclusions").participant_id) == ["sub-02"]


def test_groups_spelt_in_two_ways(refusal, bids):
    write_table(
        bids / "participants.tsv", ["participant_id", "group"], [["sub-01", "Old"], ["sub-02", "old"]]
    )
    assert "both 'Old' and 'old'" in refusal(design={"group_column": "group"})


def test_a_row_on_both_sides_of_a_contrast_in_a_later_file(bids):
    write_recording(bids, "sub-03_task-t", rows=[[2, 0, "c"], [2.4, 0, "press"]])
    overlapping = {name: {"trial_type": [name, "c"]} for name in "ab"}
    with pytest.raises(RideError, match=r"sub-03_task-t_events\.tsv, line 2: this row belongs to both"):
        run_jobs(bids, bids.parent / "out", merged(STUDY, {"trials": {"conditions": overlapping}}))


def test_a_study_in_which_every_trial_is_dropped(bids):
    with pytest.raises(RideError, match=r"No participant has a condition.*amplitude \(6\)"):
        run_jobs(bids, bids.parent / "out", merged(STUDY, {"preprocess": {"reject_uv": 1}}))


def test_participants_at_different_rates(bids):
    write_recording(bids, "sub-03_task-t", make_raw(sfreq=200))
    with pytest.raises(RideError, match=r"sub-03_task-t_eeg\.vhdr \(200 Hz.*resample_hz: 100"):
        run_jobs(bids, bids.parent / "out", STUDY)


def test_the_study_goes_on_and_names_who_is_missing(bids):
    write_recording(bids, "sub-03_task-t", extension=".edf").write_text("damaged")
    write_recording(bids, "sub-04_task-t", rows=event_rows()[:14])
    write_recording(bids, "sub-05_task-t", make_raw(signal_uv(5), NAMES[:4] + NAMES[5:]))
    write_recording(
        bids, "sub-06_task-t", make_raw(signal_uv(seed=1)[::-1], [name.upper() for name in NAMES[::-1]])
    )
    output = run_jobs(bids, bids.parent / "out", merged(STUDY, {"keep_going": True}))
    left_out = table(output, "exclusions").groupby("participant_id").reason.agg(" ".join)
    assert list(left_out.index) == ["sub-03", "sub-04", "sub-05"]
    assert "sub-03_task-t_eeg.edf cannot be read" in left_out["sub-03"]
    assert "too few trials: 3 kept, 4 needed" in left_out["sub-04"]
    assert not list(output.glob("sub-04/eeg/*desc-b_ave.fif"))
    tested = table(output, "stats").groupby("measure").n.first()
    assert (tested["p3"], tested["jitter"], tested["rt"]) == (3, 4, 4)
    amplitudes = table(output, "measures").groupby("participant_id").amplitude_uv.agg(list)
    np.testing.assert_allclose(amplitudes["sub-06"], amplitudes["sub-01"], atol=1e-9)
    assert "uncommon_channels" in set(table(output, "warnings").kind)


def test_trials_that_go_missing_without_an_error_are_pointed_out(bids):
    write_recording(bids, "sub-03_task-t_run-1", rows=[[*row[:2], row[2].upper()] for row in event_rows()])
    misnamed = write_recording(bids, "sub-03_task-t_run-2", extension=".edf")
    misnamed.rename(misnamed.with_name("sub-03_task-t_run-2.edf"))
    changes = {
        "trials": {"conditions": {"a": {"trial_type": ["a", "aa"]}}},
        "ride": {"windows_ms": {"s": [0, 400], "r": [100, 400]}},
    }
    output = run_jobs(bids, bids.parent / "out", merged(STUDY, changes))
    messages = " ".join(table(output, "warnings").message)
    assert "run-1_events.tsv has no trial of any condition. It holds trial_type: 'PRESS' (12)" in messages
    assert "No trial of a has the value aa" in messages
    assert "the value a " not in messages
    assert "The window of 'r' starts after the response" in messages
    assert "run-2_events.tsv belongs to no recording" in " ".join(table(output, "exclusions").reason)


def test_the_toolbox_cautions_about_timing(bids):
    rows = [
        row
        for n in range(24)
        for row in ([f"{2 + 0.8 * n:g}", 0, "ab"[n % 2]], [f"{2.4 + 0.8 * n + n / 1000:g}", 0, "press"])
    ]
    write_recording(bids, "sub-03_task-t", rows=rows)
    output = run_jobs(bids, bids.parent / "out", merged(STUDY, {"ride": {"max_lag_ms": 30}}))
    kinds = table(output, "warnings").groupby("participant_id").kind.agg(set)
    assert kinds["sub-03"] - kinds["sub-01"] >= {"next_stimulus", "little_rt_spread"}
    assert kinds["sub-03"] >= {"no_peak", "latencies_at_limit"}
