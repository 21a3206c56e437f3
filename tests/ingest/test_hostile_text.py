"""Whatever a table, a selector or a settings file holds ends in a result or a RideError."""

import math
import random
from contextlib import suppress

import pytest

from ride_core import RideError
from ride_core.ingest.dataset.tables import read_table
from ride_core.ingest.trials import selectors
from ride_core.ingest.trials.events import select_trials
from ride_core.ingest.trials.selectors import Chooser
from ride_core.settings.loading import check_settings, read_settings_file
from ride_core.settings.trials import TrialSettings

BY_COLUMN = TrialSettings(conditions={"go": {"kind": "go"}}, response={"column": "rt"})
LAUGHS = "x0: &x0 {a: 1}\n" + "".join(f"x{n}: &x{n} {{<<: [*x{n - 1}, *x{n - 1}]}}\n" for n in range(1, 40))


def table_of(tmp_path, text):
    (tmp_path / "log.csv").write_text(text, "utf-8")
    return read_table(tmp_path / "log.csv")


def with_test(wanted):
    return f"trials: {{conditions: {{a: {{value: {wanted}}}}}}}"


HOSTILE_SETTINGS = {
    "endless number": with_test("9" * 5000),
    "infinite number": with_test("1.0e+999"),
    "half a character": with_test(r'"\ud800"'),
    "no such character": with_test(r'"\U99999999"'),
    "tag on nothing": with_test("!!int ''"),
    "tag on a word": with_test("!!bool maybe"),
    "deep brackets": with_test("[" * 3000),
    "deep not": with_test("{not: " * 30 + "1" + "}" * 30),
    "alias of itself": with_test("&a {not: *a}"),
    "aliases of a long text": with_test(f"[&a {'x' * 20_000}{', *a' * 200}]"),
    "merged aliases": LAUGHS,
    "merged aliases in a key": "? {" + LAUGHS.replace("\n", ", ") + "<<: *x39}\n: 1",
    "repeats of repeats": with_test("{matches: '(((a{99}){99}){99}){99}'}"),
}


@pytest.mark.parametrize("name", HOSTILE_SETTINGS)
def test_settings_that_cannot_be_used_are_refused(tmp_path, name):
    (tmp_path / "study.yaml").write_text(HOSTILE_SETTINGS[name])
    with pytest.raises(RideError, match=r"study\.yaml"):
        check_settings({"bids_dir": "bids", **read_settings_file(tmp_path / "study.yaml")}, "study.yaml")


def test_a_pattern_that_would_never_end_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(selectors, "_PATTERN_SECONDS", 0.05)
    with pytest.raises(RideError, match="takes too long"):
        Chooser(table_of(tmp_path, f"word\n{'a' * 200}!")).rows({"word": {"matches": "(a|aa)+"}})


def test_an_endless_reaction_time_is_no_number(tmp_path):
    table = table_of(tmp_path, "onset,kind,rt\n1,go,0.4\n2,go,1e308\n3,go,0.5\n4,go,1e999\n")
    trials = select_trials(Chooser(table), BY_COLUMN, {}).trials
    assert [trial.drop_reason for trial in trials] == [None, "response_not_a_number"] * 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('n,word,rt\n1,"Press\n\nnow, please",4\n2,b,5\n', ["Press now, please", "b"]),
        ('n,word,rt\n1,"a,4\n2,b",5\n', ['"a', 'b"']),
        ("sep=;\nn;word\n1;a\n", ["a"]),
    ],
    ids=["a cell of several lines", "stray quotes", "a hint for Excel"],
)
def test_logs_as_programs_write_them(tmp_path, text, words):
    assert table_of(tmp_path, text).cells("word") == words


def test_a_title_above_a_log_is_named(tmp_path):
    with pytest.raises(RideError, match="title above the header"):
        table_of(tmp_path, "My study\nn,word,rt\n1,a,4\n2,b,5\n")


def test_mutated_tables_give_finite_times_or_a_refusal(tmp_path):
    rng, read = random.Random(0), 0
    pieces = [*'\t\n\r,;"-\0²', "n/a", "1e308", "9" * 400, "nan", "\ufeff", "1,000"]
    for _ in range(300):
        text = "onset,kind,rt\n" + "".join(f"{onset},go,0.45\n" for onset in range(5))
        for place in rng.choices(range(len(text)), k=2):
            text = text[:place] + rng.choice(pieces) + text[place + rng.randrange(4) :]
        with suppress(RideError):
            trials = select_trials(Chooser(table_of(tmp_path, text)), BY_COLUMN, {}).trials
            assert all(math.isfinite(t.onset_s + t.delays_ms["r"]) for t in trials if t.kept)
            read += 1
    assert 30 < read < 270
