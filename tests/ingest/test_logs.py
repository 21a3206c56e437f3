"""Behaviour logs: finding them, and giving each event its own row."""

import numpy as np
import pytest
from experiments import LABELS, ONSETS, Outcome, bumps, write_experiment
from recordings import write_table

from ride_core import RideError
from ride_core.ingest.trials.alignment import align_codes

BY_KIND = {name: {"kind": name} for name in "ab"}
LOG = {"events": {"trial_type": {"matches": "S.*"}}}
RT = {"column": "rt", "unit": "ms"}
RTS_MS = list(range(400, 640, 10))
CODES = [1, 1, 2, 2, 2, 1] * 4


def write_log(root, name="sub-01/beh/sub-01_task-t_beh.tsv", **columns):
    columns = {"kind": LABELS, "rt": RTS_MS} | columns
    (root / name).parent.mkdir(exist_ok=True)
    write_table(root / name, columns, zip(*columns.values(), strict=False))
    if name.endswith(".csv"):
        (root / name).write_text((root / name).read_text().replace("\t", ","))


def write_triggers(root, lost=(), onsets=ONSETS, **options):
    rows = [
        (onset, f"S  {code}")
        for i, (onset, code) in enumerate(zip(onsets, CODES, strict=True))
        if i not in lost
    ]
    write_experiment(root, rows, raw=bumps(ONSETS[::2]), **options)


def test_a_log_gives_conditions_and_reaction_times(tmp_path):
    write_triggers(tmp_path)
    write_log(tmp_path, onset=ONSETS * 1000 + 77_000)
    found = Outcome(tmp_path, BY_KIND, log=LOG, response=RT)
    assert (found.pz_uv("a"), found.pz_uv("b"), found.rts_ms("b"), found.said) == (10, 0, RTS_MS[1::2], "")
    assert "sub-01/beh/sub-01_task-t_beh.tsv" in found.session.checksums


def test_unequal_counts_and_a_missing_log_are_refused(tmp_path):
    write_triggers(tmp_path, lost=[3])
    with pytest.raises(RideError, match=r"no behaviour log.*sub-01_task-t_beh\.tsv"):
        Outcome(tmp_path, BY_KIND, log=LOG)
    write_log(tmp_path)
    with pytest.raises(RideError, match=r"beh\.tsv has 24 rows, but .* 23 events"):
        Outcome(tmp_path, BY_KIND, log=LOG)


def test_lost_triggers_are_found_by_their_codes_and_by_the_gaps_they_leave(tmp_path):
    write_triggers(tmp_path, lost=[3, 12])
    write_log(tmp_path, code=CODES)
    found = Outcome(tmp_path, BY_KIND, log=LOG | {"match": ["trial_type", "code"]}, response=RT)
    assert [trial.delays_ms["r"] for trial in found.trials] == list(np.delete(RTS_MS, [3, 12]))
    assert "2 rows of its log have no trigger" in found.said
    assert "lines 5, 14 of" in found.said


def test_events_whose_row_is_in_doubt_are_left_out(tmp_path):
    write_triggers(tmp_path, lost=[3], onsets=ONSETS - 2 * (np.arange(24) > 3))
    write_log(tmp_path, code=CODES)
    log = LOG | {"match": ["trial_type", "code"]}
    found = Outcome(tmp_path, {"all": LOG["events"]}, log=log, response=RT)
    assert (found.rts_ms("all"), found.dropped) == (RTS_MS[:2] + RTS_MS[5:], {"no_log_row": 2})


def test_another_runs_log_is_refused(tmp_path):
    write_triggers(tmp_path)
    write_log(tmp_path, code=sorted(CODES), trial_type=[f"S{code}" for code in sorted(CODES)])
    with pytest.raises(RideError, match="pair beyond doubt"):
        Outcome(tmp_path, BY_KIND, log=LOG | {"match": ["trial_type", "code"]})
    with pytest.raises(RideError, match=r"line 4: trial_type is 'S1', but its event .* has 'S  2'"):
        Outcome(tmp_path, BY_KIND, log=LOG)


def test_the_logs_own_onsets_show_rows_that_went_astray(tmp_path):
    write_triggers(tmp_path)
    write_log(tmp_path, onset=ONSETS + 2 * (np.arange(24) > 9))
    assert "From line 12 of" in Outcome(tmp_path, BY_KIND, log=LOG).said


def test_a_pattern_finds_a_labs_own_log_and_not_another_persons(tmp_path):
    write_triggers(tmp_path, stem="sub-01_task-t_run-2")
    log = LOG | {"file": "logs/P{participant}*_{run}.csv", "rows": {"kind": {"not": "practice"}}}
    write_log(tmp_path, "logs/P10 [may]_2.csv")
    with pytest.raises(RideError, match="matches no file"):
        Outcome(tmp_path, BY_KIND, log=log)
    write_log(tmp_path, "logs/P1 [may]_02.csv", kind=["practice", *LABELS], rt=[1, *RTS_MS])
    assert Outcome(tmp_path, BY_KIND, log=log, response=RT).rts_ms("a") == RTS_MS[::2]


def test_a_column_of_one_name_in_both_is_the_one_that_the_selectors_mean(tmp_path):
    write_triggers(tmp_path)
    write_log(tmp_path, trial_type=LABELS)
    assert Outcome(tmp_path, log=LOG).pz_uv("a") == 10
    found = Outcome(tmp_path, {"a": {"trial_type": "S  1", "log_trial_type": "a"}}, log=LOG)
    assert found.kept == {"a": 4}


def test_the_true_row_is_always_among_those_that_alignment_offers():
    rng = np.random.default_rng(0)
    for _ in range(200):
        logged = rng.integers(rng.integers(1, 5), size=30).tolist()
        left = np.sort(rng.choice(30, rng.integers(20, 31), replace=False))
        room = (np.diff(left) > 1) | (rng.random(len(left) - 1) < 0.3)
        places = align_codes([logged[place] for place in left], logged, list(room))
        assert all(place in options for place, options in zip(left, places, strict=True))
