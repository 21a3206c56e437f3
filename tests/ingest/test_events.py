"""Selecting trials and pairing responses, on real events files and on damaged ones."""

from statistics import median

import pytest
import yaml
from shared_data import shared

from ride_core import RideError
from ride_core.ingest.dataset.tables import read_table
from ride_core.ingest.trials.events import select_trials
from ride_core.ingest.trials.selectors import Chooser
from ride_core.ingest.trials.timeline import check_onset_unit, read_timeline
from ride_core.settings.trials import Marker, TrialSettings

REAL_CASES = ("erpcore-flankers erpcore-P3 ds002680 ds003061 ds003509 ds003690 ds004796 ds004147").split()  # noqa: SIM905
GO = {"conditions": {"go": {"trial_type": "go"}}, "response": {"events": {"trial_type": "press"}}}
COLUMN = {"conditions": {"go": {"trial_type": "go"}}, "response": {"column": "rt", "unit": "ms"}}


def selection_of(path, settings, markers=None, sfreq=500):
    table, settings = read_table(path), TrialSettings.model_validate(settings)
    return select_trials(
        Chooser(table, read_timeline(table, settings.onset_unit, sfreq)), settings, markers or {}
    )


def trials_of(*arguments):
    return selection_of(*arguments).trials


def real(name):
    return next(shared(f"events/{name}").glob("*_events.tsv"))


@pytest.fixture
def events(tmp_path):
    def write(*rows, header="onset\ttrial_type\trt"):
        path = tmp_path / "events.tsv"
        path.write_text("\n".join([header, *(row.replace(" ", "\t") for row in rows)]) + "\n", "utf-8")
        return path

    return write


def outcomes(trials):
    return [trial.drop_reason or trial.delays_ms.get("r") for trial in trials]


@pytest.mark.parametrize("name", REAL_CASES)
def test_real_files_give_their_counts_and_median_rts(name):
    cases = yaml.safe_load(shared("events/cases.yaml").read_text())
    assert set(cases) == set(REAL_CASES)
    trials = trials_of(real(name), cases[name]["trials"])
    for condition, expected in cases[name]["expected"].items():
        own = [trial for trial in trials if trial.condition == condition]
        kept = [trial for trial in own if trial.kept]
        assert (len(own), len(kept)) == (expected["selected"], expected["kept"])
        if "median_rt_ms" in expected:
            assert median(t.delays_ms["r"] for t in kept) == pytest.approx(
                expected["median_rt_ms"], abs=0.051
            )


def test_milliseconds_under_a_sidecar_that_says_seconds_stop_the_run():
    settings = {
        "conditions": {"x": {"value": "oddball_with_reponse"}},
        "response": {"column": "response_time"},
    }
    with pytest.raises(RideError, match=r"events\.tsv.*cannot be in s.*unit: ms"):
        trials_of(real("ds003061"), settings)


def test_seconds_given_as_milliseconds_stop_the_run(events):
    with pytest.raises(RideError, match="unit: s"):
        trials_of(events("1 go 0.45", "3 go 0.5"), COLUMN)


def test_onsets_in_samples_stop_the_run_until_a_setting_gives_the_unit():
    table = read_table(real("ds003620"))
    with pytest.raises(RideError, match="onset_unit: samples"):
        check_onset_unit(table, read_timeline(table, "s", 500), "s", 500, 3134.126)
    check_onset_unit(table, read_timeline(table, "samples", 500), "samples", 500, 3134.126)
    trials = trials_of(table.path, {"conditions": {"x": {"trial_type": "S  1"}}, "onset_unit": "samples"})
    assert trials[0].onset_s == 29092 / 500


def test_of_doubled_presses_the_first_counts():
    settings = {"conditions": {"x": {"type": "box:spawned"}}, "response": {"events": {"type": "box:touched"}}}
    trials = trials_of(real("ds003846"), settings)
    assert len(trials) == 40
    assert trials[0].delays_ms["r"] == pytest.approx(3356.04182685147 - 2408.03001163836)


def test_early_and_missing_presses_shift_no_trial(events):
    path = events("0.5 press", "1 go", "1.4 press", "3 go", "5 go", "5.6 press", "5.7 press")
    assert outcomes(trials_of(path, GO)) == [400, "no_response", 600]


def test_a_later_press_never_stands_in(events):
    response = {
        "events": {"trial_type": ["press", "slip"]},
        "window_ms": [200, 900],
        "correct": {"trial_type": "press"},
    }
    path = events("1 go", "1.1 press", "1.5 press", "3 go", "3.4 slip", "3.6 press", "5 go", "5.9 press")
    assert outcomes(trials_of(path, {**GO, "response": response})) == [
        "response_outside_window",
        "response_incorrect",
        900,
    ]


def test_a_trial_of_any_condition_ends_the_search_and_only_some_need_a_response(events):
    settings = {"conditions": {"go": {"trial_type": "go"}, "stop": {"trial_type": "stop"}}}
    settings["response"] = {**GO["response"], "conditions": ["go"]}
    assert outcomes(trials_of(events("1 go", "1.5 stop", "1.7 press"), settings)) == ["no_response", None]


def test_unusable_reaction_times_are_dropped_with_their_reasons(events):
    path = events("1 go 450", "2 go 0", "3 go -20", "4 go n/a", "5 go slow", "6 go inf", "7 go 512,5")
    assert outcomes(trials_of(path, COLUMN)) == [
        450,
        "response_not_after_onset",
        "response_not_after_onset",
        "no_response",
        "response_not_a_number",
        "response_not_a_number",
        512.5,
    ]


def test_correct_looks_at_the_stimulus_row_when_the_rt_is_a_column(events):
    path = events("1 go 450 1", "2 go 500 0", header="onset\ttrial_type\trt\tgood")
    settings = {**COLUMN, "response": {**COLUMN["response"], "correct": {"good": 1}}}
    assert outcomes(trials_of(path, settings)) == [450, "response_incorrect"]


def test_unsorted_empty_short_and_unplaced_rows(events):
    path = events("3.5 press n/a", "", "n/a go n/a", "3 go", "  ", "1.4 press", "1 go n/a  ")
    assert outcomes(trials_of(path, GO)) == [400, 500, "no_onset"]
    assert "lines 5, 7 are short" in read_table(path).notes[0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["1 go 400 extra"], "line 2: 4 cells under a header of 3"),
        (["1 go 400", "soon go 400"], "line 3: the onset 'soon'"),
        (["1 go 1,250", "2 go 800"], "line 2: '1,250' in rt"),
        (["1 go 1,250.5"], "line 2: '1,250.5' in rt"),
    ],
)
def test_rows_that_cannot_be_read_name_their_line(events, rows, message):
    with pytest.raises(RideError, match=rf"events\.tsv, {message}"):
        trials_of(events(*rows), COLUMN)


def test_a_marker_may_come_before_its_stimulus(events):
    cue = Marker.model_validate({"events": {"trial_type": "cue"}, "window_ms": [-200, 0]})
    trials = trials_of(
        events("0.85 cue", "1 go", "2.5 cue", "3 go"), {"conditions": GO["conditions"]}, {"cue": cue}
    )
    assert [trial.drop_reason or trial.delays_ms["cue"] for trial in trials] == [-150, "no_cue"]


@pytest.mark.parametrize(
    ("wanted", "rows"),
    [
        (11, [0, 1, 2]),
        ("11", [0, 1, 2]),
        ("n", [3]),
        ([110, "n/a"], [4, 5]),
        ({"matches": "1+"}, [0]),
        (True, [6]),
        ('say "hi', [7]),
    ],
)
def test_selectors(tmp_path, wanted, rows):
    path = tmp_path / "events.tsv"
    path.write_text('value\n11\n 11.0 \n011\nn\n110\nn/a\nTRUE\nsay "hi\nN\n')
    assert Chooser(read_table(path)).rows({"value": wanted}) == rows


CLEAN = "onset\ttrial_type\trt\n1.5\tgrün\t450.5\n3.25\tgrün\t500\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("ü", "u\u0308").encode(),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(".", ",").encode(),
        CLEAN.replace(".", ",").replace("\t", ";").encode(),
        CLEAN.replace("\t", " \t ").encode(),
        CLEAN.replace("grün", '"grün"').encode(),
        CLEAN.replace("onset\ttrial_type\trt", "Onset\tTRIAL_TYPE\tRT").encode(),
    ],
    ids=range(12),
)
def test_spellings_of_one_file_give_the_same_trials(tmp_path, content):
    (tmp_path / "events.tsv").write_bytes(content)
    trials = trials_of(tmp_path / "events.tsv", {**COLUMN, "conditions": {"x": {"trial_type": "grün"}}})
    assert [(trial.onset_s, trial.delays_ms["r"]) for trial in trials] == [(1.5, 450.5), (3.25, 500)]
