import re

import pytest
from recordings import SETTINGS
from studies import ROOT

from ride_core import RideError
from ride_core.settings import reference
from ride_core.settings.loading import check_settings, merged, read_settings_file
from ride_core.settings.study import Settings


def checked(**changes):
    return check_settings(merged({**SETTINGS, "bids_dir": "data"}, changes), "study.yaml")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"contrast": {}}, "'contrast' is not a setting. Did you mean 'contrasts'?"),
        (
            {"preprocess": {"higpass_hz": 1}},
            "preprocess: 'higpass_hz' is not a setting. Did you mean 'highpass_hz'?",
        ),
        ({"ride": {"template": "woodie"}}, "Did you mean 'woody'?"),
        ({"contrasts": {"x": ["a", "bb"]}}, "contrasts.x: 'bb' is not a condition. Did you mean 'b'?"),
        ({"contrasts": {"x": ["a", "a"]}}, "on both sides"),
        ({"trials": {"conditions": {"A!": {"value": 1}}}}, "'a' and 'A!' collide"),
        ({"trials": {"conditions": {"c": {"value": {"matches": "("}}}}}, "not a regular expression"),
        ({"trials": {"response": {"column": "rt"}}}, "either `events`"),
        (
            {"trials": {"response": None}, "ride": {"windows_ms": {"s": [0, 400], "r": [-300, 300]}}},
            "no trials.response",
        ),
        ({"epochs": {"window_ms": [-0.2, 1.2]}}, "is in ms"),
        ({"epochs": {"window_ms": [-200, 10**6]}}, "limit of 30000 ms"),
        ({"ride": {"windows_ms": {"s": [0, 400], "c": [100, 5000]}}}, "ride: windows_ms['c']"),
        ({"measures": {"p3": {"channels": "Pz", "window_ms": [600, 300]}}}, "start must come before its end"),
        (
            {"measures": {"p3": {"channels": "Pz", "window_ms": [300, 3000]}}},
            "measures.p3.window_ms is 300 to 3000",
        ),
        ({"measures": {"jitter": {"channels": "Pz", "window_ms": [300, 600]}}}, "is taken"),
        (
            {"latencies": {"x": {"method": "peak", "window_ms": [300, 600], "template_ms": 400}}},
            "does not use template_ms",
        ),
        ({"epochs": {"baseline_ms": [-0.2, 0]}}, "looks like seconds"),
        ({"epochs": {"baseline_ms": "-200-0"}}, "two values in brackets"),
        ({"preprocess": {"reject_uv": 150e-6}}, "looks like volts"),
        ({"response": {}}, "Indent it under `trials`"),
        (
            {"channels": {"exclude": "PZ"}, "measures": {"p3": {"channels": "Pz", "window_ms": [300, 600]}}},
            "keeps out",
        ),
        ({"preprocess": {"resample_hz": "1,000"}}, "thousands or decimals"),
        ({"preprocess": {"highpass_hz": 30, "lowpass_hz": 1}}, "swapped"),
        ({"design": {"factors": {"f": ["a", "b"], "g": ["a", "b"]}}}, "no condition is both a and b"),
    ],
)
def test_mistakes_name_the_file_and_the_setting(changes, message):
    with pytest.raises(RideError, match=f"^study.yaml: .*{re.escape(message)}"):
        checked(**changes)


def test_defaults_follow_the_task_and_the_epoch():
    settings = checked(trials={"response": None}, epochs={"window_ms": [-100, 1000]})
    assert list(settings.ride.windows_ms) == ["s", "c"]
    assert settings.epochs.baseline_ms == (-100, 0)
    assert checked(epochs={"baseline_ms": None}).epochs.baseline_ms is None


TEXT = (
    "trials:\n  conditions:\n    no: {value: [no, 010, 1:30, grün]}\n    11: {value: "
    "11}\npreprocess:\n  highpass_hz: 0,5\n"
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_labels_stay_as_written_in_any_encoding(tmp_path, encoding):
    (tmp_path / "study.yaml").write_bytes(TEXT.replace("\n", " \r\n").encode(encoding))
    settings = check_settings(
        {**read_settings_file(tmp_path / "study.yaml"), "bids_dir": "data"}, "study.yaml"
    )
    assert settings.trials.conditions == {"no": {"value": ["no", "010", "1:30", "grün"]}, "11": {"value": 11}}
    assert settings.preprocess.highpass_hz == 0.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\nseed: 2\n", "line 2: not valid YAML .'seed' stands twice"),
        ("trials:\n\tconditions: {}\n", "line 2: not valid YAML"),
        ("", "holds no settings"),
        ("a: &a [*a]\n", "expands to more than the limit"),
        ("#" * 2**21, "larger than the limit"),
    ],
    ids=range(5),
)
def test_files_that_cannot_be_read(tmp_path, text, message):
    (tmp_path / "study.yaml").write_text(text)
    with pytest.raises(RideError, match=rf"study\.yaml.*{message}"):
        read_settings_file(tmp_path / "study.yaml")


def test_a_job_cannot_read_a_section_that_it_was_not_told():
    settings = checked(seed=7, sensitivity=True)
    told = Settings.from_sections(settings.sections("seed", "epochs", "sensitivity", "trials"))
    assert (told.seed, told.epochs, told.sensitivity, told.trials) == (
        7,
        settings.epochs,
        settings.sensitivity,
        settings.trials,
    )
    with pytest.raises(AttributeError):
        _ = told.ride


def test_the_reference_page_and_schema_are_current():
    page = (ROOT / reference.PAGE).read_text("utf-8")
    assert page == reference.page_text(page)
    assert (ROOT / reference.SCHEMA).read_text("utf-8") == reference.schema_text()
