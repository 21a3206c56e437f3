"""Ordinary experiments, from their files to their trials and ERPs."""

from collections import Counter

import mne
import numpy as np
import pytest
from experiments import (
    LABELS,
    ONSETS,
    PRESS,
    TRIALS,
    Outcome,
    bumps,
    struct,
    write_eeglab,
    write_epochs,
    write_events,
    write_experiment,
)
from recordings import write_table

from ride_core import RideError
from ride_core.ingest.trials.responses import response_outcome
from ride_core.outputs.writing import read_tsv, write_tsv

BY_CODE = {"a": {"value": 1}, "b": {"value": 2}}


def test_a_cue_before_the_target(tmp_path):
    write_experiment(
        tmp_path, [row for _, (o, cue) in TRIALS for row in ((o, "target"), (o - 0.5, f"cue {cue}"))]
    )
    cues = {"trial_type": {"matches": "cue .*"}}
    conditions = {
        name: {"trial_type": "target", "previous": {"among": cues, "is": {"trial_type": f"cue {name}"}}}
        for name in "ab"
    }
    assert [trial.condition for trial in Outcome(tmp_path, conditions).trials] == LABELS


def test_correctness_from_feedback(tmp_path):
    rows = [row for i, (o, label) in TRIALS for row in ((o, label), (o + 1.5, "good" if i % 3 else "wrong"))]
    write_experiment(tmp_path, rows)
    good = {"among": {"trial_type": ["good", "wrong"]}, "is": {"trial_type": "good"}, "within_ms": 1500}
    assert Outcome(tmp_path, {n: {"trial_type": n, "next": good} for n in "ab"}).kept == {"a": 8, "b": 8}
    with pytest.raises(RideError, match=r"conditions\.a matches no row"):
        Outcome(tmp_path, {"a": {"trial_type": "a", "next": good | {"within_ms": 1499}}})


def test_neighbours_nest_and_a_column_may_be_called_previous(tmp_path):
    write_experiment(tmp_path, [(o, "aab"[i % 3], i % 2) for i, (o, _) in TRIALS], "trial_type previous")
    after_b = {"trial_type": "a", "previous": {"is": {"trial_type": "b"}}}
    found = Outcome(tmp_path, {"second": {"previous": {"is": after_b}}, "odd": {"previous": {"min": 1}}})
    assert [trial.row for trial in found.session.kept("second")] == list(range(4, 24, 3))
    assert found.kept["odd"] == 12


def test_the_right_key_differs_by_condition(tmp_path):
    keys = ["left", "right"]
    rows = [row for i, (o, label) in TRIALS for row in ((o, label), (o + 0.5, keys[(i + (i % 3 == 0)) % 2]))]
    write_experiment(tmp_path, rows)
    correct = {"a": {"trial_type": "left"}, "b": {"trial_type": "right"}}
    found = Outcome(tmp_path, response={"events": {"trial_type": keys}, "correct_by_condition": correct})
    assert (found.kept, found.dropped, found.said) == ({"a": 8, "b": 8}, {"response_incorrect": 8}, "")


@pytest.mark.parametrize("response", [PRESS, PRESS | {"window_ms": [200, 900]}, {"column": "rt"}])
def test_false_alarms(tmp_path, response):
    pressed = [o for i, (o, label) in TRIALS if i and (label == "a" or i % 3 == 0)]
    rows = [(o, label, 0.5 if o in pressed else "n/a") for _, (o, label) in TRIALS]
    write_experiment(tmp_path, rows + [(o + 0.5, "press", "n/a") for o in pressed], "trial_type rt")
    response = response | {"withheld": ["b"]}
    found = Outcome(tmp_path, response=response)
    assert (found.kept, found.dropped) == ({"a": 11, "b": 8}, {"false_alarm": 4, "no_response": 1})
    outcomes = Counter(response_outcome(trial) for trial in found.trials)
    assert outcomes == {"correct": 19, "incorrect": 4, "missed": 1}


def test_a_filler_ends_the_search_if_asked_to_and_is_named_otherwise(tmp_path):
    rows = [row for _, (o, label) in TRIALS for row in ((o, label), (o + 0.6, "filler"), (o + 0.95, "press"))]
    write_experiment(tmp_path, rows + [(o + 0.45, "press") for i, (o, _) in TRIALS if i % 3])
    found = Outcome(tmp_path, response=PRESS | {"until": {"trial_type": "filler"}})
    assert (found.kept, found.said) == ({"a": 8, "b": 8}, "")
    assert "8 trials took a press that came after a further event" in Outcome(tmp_path, response=PRESS).said
    assert "'filler' (8)" in Outcome(tmp_path, response=PRESS).said


def test_a_trial_that_needs_no_response_cuts_no_slow_one(tmp_path):
    rows = []
    for i, onset in enumerate(ONSETS[::2]):
        rows += [
            (onset, "a"),
            (onset + 0.41 + 0.02 * i, "press"),
            *((onset + k / 2, "b") for k in range(1, 8)),
        ]
    write_experiment(tmp_path, rows)
    response = PRESS | {"conditions": ["a"]}
    assert Outcome(tmp_path, response=response | {"window_ms": [200, 1000]}).rts_ms("a") == list(
        range(410, 640, 20)
    )
    without_window = Outcome(tmp_path, response=response)
    assert without_window.kept["a"] == 5
    assert "7 trials count as having no response" in without_window.said
    assert "'b' (7)" in without_window.said


def test_a_mask_in_every_trial_is_no_other_stimulus(tmp_path):
    rows = [row for _, (o, label) in TRIALS for row in ((o, label), (o + 0.1, "mask"), (o + 0.5, "press"))]
    write_experiment(tmp_path, rows)
    assert Outcome(tmp_path, response=PRESS).said == ""


def test_ranges_and_negation(tmp_path):
    write_experiment(tmp_path, [(o, i + 1, i / 4) for i, (o, _) in TRIALS], "value frequency")
    conditions = {"a": {"frequency": {"min": 2.5}}, "b": {"value": {"max": 10, "not": [3, 4]}}}
    conditions["c"] = {"value": {"not": {"min": 2, "max": 22}}}
    assert Outcome(tmp_path, conditions).kept == {"a": 14, "b": 8, "c": 3}


def test_values_that_differ_only_in_case_or_spacing_are_named(tmp_path):
    labels = ["A", "S 1", "a", "S  1", "a", "S  1"] * 4
    write_experiment(tmp_path, zip(ONSETS, labels, strict=True))
    found = Outcome(tmp_path, {"a": {"trial_type": "a"}, "b": {"trial_type": "S  1"}})
    assert found.kept == {"a": 8, "b": 8}
    assert "4 rows have 'A' in trial_type" in found.said
    assert "4 rows have 'S 1' in trial_type" in found.said
    assert Outcome(tmp_path, {"a": {"trial_type": "a"}, "b": {"trial_type": "A"}}).said == ""


def test_the_target_differs_by_person(tmp_path):
    write_experiment(tmp_path, [(o, 1 + i % 3) for i, (o, _) in TRIALS], "value")
    own = {"participant": "digit"}
    conditions = {"a": {"value": own}, "b": {"value": {"not": own}}}
    write_table(tmp_path / "participants.tsv", ["participant_id", "digit"], [("sub-02", 1), ("sub-01", 2.0)])
    found = Outcome(tmp_path, conditions)
    assert found.kept == {"a": 8, "b": 16}
    assert {trial.source["value"] for trial in found.session.kept("a")} == {"2"}
    write_table(tmp_path / "participants.tsv", ["participant_id", "digit"], [("sub-01", "two")])
    assert "no row whose value is the participant's digit" in Outcome(tmp_path, {"b": conditions["b"]}).said
    write_table(tmp_path / "participants.tsv", ["participant_id", "digit"], [("sub-01", "n/a")])
    with pytest.raises(RideError, match=r"participants\.tsv gives no digit for sub-01"):
        Outcome(tmp_path, conditions)


def test_a_screen_delay_moves_stimuli_and_not_presses(tmp_path):
    rows = [row for _, (o, label) in TRIALS for row in ((o, label, 0.44), (o + 0.5, "press", "n/a"))]
    write_experiment(tmp_path, rows, "trial_type rt", bumps(ONSETS + 0.06))
    assert Outcome(tmp_path).pz_uv("a") == 6
    for response in PRESS, {"column": "rt"}:
        found = Outcome(tmp_path, delay_ms=60, response=response)
        assert (found.pz_uv("a"), found.pz_uv("b"), set(found.rts_ms("a"))) == (10, 10, {440})


def test_a_screen_delay_moves_the_time_axis_of_stored_epochs(tmp_path):
    write_epochs(tmp_path, bumps(ONSETS + 0.06))
    assert Outcome(tmp_path, delay_ms=60).pz_uv("a") == 10


def test_trimming_takes_each_condition_over_all_runs_and_only_correct_trials(tmp_path):
    rts_ms = np.random.default_rng(3).gamma(3, 40, 48).round() + np.tile([200, 400], 24)
    rts_ms[0], correct = 990, np.arange(48) > 0
    for run, part in enumerate((slice(24), slice(24, 48))):
        rows = zip(ONSETS, LABELS, rts_ms[part], correct[part], strict=True)
        write_experiment(tmp_path, rows, "trial_type rt ok", stem=f"sub-01_task-t_run-{run}")
    found = Outcome(
        tmp_path, response={"column": "rt", "unit": "ms", "correct": {"ok": True}, "trim_sd": 1.5}
    )
    for name, own in ("a", rts_ms[2::2]), ("b", rts_ms[1::2]):
        assert found.rts_ms(name) == list(own[np.abs(own - own.mean()) <= 1.5 * own.std(ddof=1)])
    assert found.dropped["response_outlier"] == 47 - found.kept.total() > 0


@pytest.mark.parametrize(
    ("extension", "name", "resting", "pulse"),
    [
        (".bdf", "Status", 0, [1, 1, 1]),
        (".bdf", "Status", 0x10FF00, [1, 1, 1]),
        (".edf", "Trigger", 0, [1, 1, 1]),
        (".fif", "STI 014", 0, [1]),
        (".vhdr", "TRIG", 0, [1, 1]),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_triggers_in_a_channel(tmp_path, extension, name, resting, pulse):
    levels = np.full((1, 5400), resting, float)
    for i, (onset, _) in TRIALS:
        levels[0, round(onset * 100) :][: len(pulse)] += 1 + i % 2
    raw = bumps().add_channels(
        [mne.io.RawArray(levels, mne.create_info([name], 100, "stim"), verbose="error")]
    )
    write_experiment(tmp_path, False, raw=raw, extension=extension)
    found = Outcome(tmp_path, BY_CODE)
    assert [(trial.onset_s, trial.condition) for trial in found.trials] == [trial for _, trial in TRIALS]
    assert found.pz_uv("a") == 10


def test_a_trigger_whose_lines_switch_one_after_the_other_is_one_trigger(tmp_path):
    levels = np.zeros((1, 5400))
    for i, (onset, _) in TRIALS:
        levels[0, round(onset * 100) :][:5] = [1, 3, 3, 3, 2] if i % 2 else [1, 1, 0, 0, 0]
    raw = bumps().add_channels(
        [mne.io.RawArray(levels, mne.create_info(["STI"], 100, "stim"), verbose="error")]
    )
    write_experiment(tmp_path, False, raw=raw)
    found = Outcome(tmp_path, {"a": {"value": 1}, "b": {"value": [2, 3]}})
    assert [(trial.onset_s, trial.condition) for trial in found.trials] == [trial for _, trial in TRIALS]


def test_the_fields_of_continuous_eeglab_events_also_beside_a_table(tmp_path):
    event = struct(
        [(label, o * 100 + 1, 0.0, 400.0 + i) for i, (o, label) in TRIALS], "type latency duration rt"
    )
    write_eeglab(tmp_path, bumps().get_data() * 1e6, event)
    response = {"column": "rt", "unit": "ms"}
    found = Outcome(tmp_path, response=response)
    assert (found.kept, found.pz_uv("a")) == ({"a": 12, "b": 12}, 10)
    write_events(tmp_path, [trial for _, trial in TRIALS[:1:-1]])
    assert Outcome(tmp_path, response=response).rts_ms("a") == list(range(402, 424, 2))


def test_conditions_that_are_stored_apart_are_selected_by_their_files_name(tmp_path):
    write_epochs(tmp_path, bumps(), "sub-01_task-t_desc-old")
    assert Outcome(tmp_path, {"a": {"file_desc": "old"}}).kept == {"a": 24}


def test_a_cell_that_would_run_as_a_formula_is_text_in_our_tables_and_is_read_back_as_typed(tmp_path):
    words = ["=1+1", "-5", "+", "@sum(1)", "-ing", "'=2"] * 4
    write_experiment(tmp_path, zip(ONSETS, LABELS, words, strict=True), "trial_type word")
    cells = [trial.source["word"] for trial in Outcome(tmp_path).trials]
    write_tsv(tmp_path / "ours.tsv", ["=name"], [{"=name": cell} for cell in cells])
    written = (tmp_path / "ours.tsv").read_text().splitlines()
    assert written[:6] == ["'=name", "'=1+1", "-5", "+", "'@sum(1)", "'-ing"]
    assert [row["=name"] for row in read_tsv(tmp_path / "ours.tsv")][:5] == words[:5]
