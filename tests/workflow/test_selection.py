"""What a whole study makes of logs, participants' own values and event codes."""

from collections import Counter

from experiments import LABELS, ONSETS, bumps, write_epochs, write_experiment
from recordings import write_table
from studies import QUICK, run_jobs, table

from ride_core.report.sections.responses import trial_sentences
from ride_core.settings.trials import TrialSettings

SETTINGS = QUICK | {
    "epochs": {"window_ms": [-200, 1000], "min_trials": 4},
    "ride": {"windows_ms": {"s": [0, 600], "c": [100, 900]}},
}


def test_a_changed_log_or_own_value_reruns_that_participant_alone(tmp_path):
    bids, output = tmp_path / "bids", tmp_path / "out"

    def write_log(name, kinds):
        write_table(bids / f"{name}/eeg/{name}_task-t_beh.tsv", ["kind"], kinds)

    def kept_after_ingesting(count):
        ran = []
        run_jobs(bids, output, SETTINGS | {"trials": trials}, targets=["tables"], ran=ran)
        assert Counter(ran)["ingest"] == count
        return list(table(output, "counts").kept)

    for name in "sub-01", "sub-02":
        write_experiment(bids, [(onset, "S") for onset in ONSETS], stem=f"{name}_task-t")
        write_log(name, "aab" * 8)
    trials = {"log": {"events": {"trial_type": "S"}}, "conditions": {"own": {"kind": {"participant": "own"}}}}
    write_table(bids / "participants.tsv", ["participant_id", "own"], [("sub-01", "a"), ("sub-02", "a")])
    assert kept_after_ingesting(2) == [16, 16]
    write_log("sub-01", LABELS)
    assert kept_after_ingesting(1) == [12, 16]
    write_table(bids / "participants.tsv", ["participant_id", "own"], [("sub-01", "a"), ("sub-02", "b")])
    assert kept_after_ingesting(1) == [12, 8]


def test_a_code_that_means_another_event_in_another_file_is_named(tmp_path):
    for name, codes in ("sub-01", {"a": 1, "b": 2}), ("sub-02", {"b": 1, "a": 2}):
        write_epochs(tmp_path / "bids", bumps(), f"{name}_task-t", codes)
    said = []
    for selector in {"value": 1}, {"trial_type": "a"}:
        settings = SETTINGS | {"trials": {"conditions": {"a": selector}}}
        warnings = table(
            run_jobs(tmp_path / "bids", tmp_path / "out", settings, targets=["tables"]), "warnings"
        )
        said.append(" ".join(warnings.message[warnings.kind == "codes_differ"]))
    assert "value 1 is 'a' in sub-01_task-t_epo.fif, but 'b' in sub-02_task-t_epo.fif" in said[0]
    assert not said[1]


def test_the_methods_text_has_every_rule():
    cued = {"among": {"kind": "cue"}, "is": {"side": {"participant": "hand"}}, "within_ms": 900}
    trials = {
        "conditions": {"go": {"value": {"max": 10, "not": [3, 4]}, "previous": cued}, "stop": {"value": 11}},
        "log": {"events": {"kind": "target"}, "match": ["value", "code"]},
        "delay_ms": 26,
        "response": {
            "events": {"kind": "press"},
            "window_ms": [200, 900],
            "correct_by_condition": {"go": {"key": "left"}},
            "withheld": ["stop"],
            "until": {"kind": "cue"},
            "trim_sd": 2.5,
        },
    }
    assert list(trial_sentences(TrialSettings(**trials), {})) == [
        "The behaviour log's rows were joined to the events where kind was target, by aligning the sequences "
        "of its code and their value; rows and events with no certain partner were left out.",
        "Events were selected as trials of these conditions: go, where value was at most 10 and not (3 or 4) "
        "and the previous event (among those where kind was cue) lay within 900 ms and was one where side "
        "was the participant's own hand; stop, where value was 11.",
        "Stimulus onset was taken to be 26 ms after its trigger, also for reaction times.",
        "A trial's response was the first event where kind was press, before the next event where kind was "
        "cue.",
        "It counted as correct in go if key was left.",
        "Trials of go were dropped if the response was missing or incorrect or outside 200 to 900 ms.",
        "Trials of stop with a response were dropped as false alarms.",
        "Trials were also dropped, in one pass, if the reaction time lay more than 2.5 SD from the mean of "
        "the valid responses of that participant, session and condition.",
    ]
