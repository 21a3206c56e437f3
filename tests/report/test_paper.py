"""What goes into a paper: each number of the results, each claim of the methods, and the figure."""

import json
import re
import shutil
from xml.etree import ElementTree

import mne
import numpy as np
import pytest
from matplotlib import pyplot as plt
from recordings import write_table
from scipy import signal, stats
from shared_data import shared
from studies import ROOT, read, run_jobs, table

from ride_core import RideError, read_study
from ride_core.outputs.warning_kinds import first_cautions, warning
from ride_core.settings.loading import merged, read_settings_file
from ride_core.simulation.example import write_example

pytestmark = pytest.mark.xdist_group("paper")
SMALL = {"permutations": 200, "splits_per_participant": 2, "copies_per_answer": 2}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Ten people's real epochs, under a high-pass that they are too short for."""
    folder, source = tmp_path_factory.mktemp("stored"), shared("datasets/erpcore-n400")
    shutil.copytree(source, folder / "bids", ignore=shutil.ignore_patterns("sub-[1-4][1-9]", "sub-[2-4]0"))
    settings = read_settings_file(ROOT / "config/erpcore-n400.yaml")
    changes = {"preprocess": {"highpass_hz": 0.1}, "joint": False, "validation": SMALL}
    return run_jobs(
        folder / "bids", folder / "out", merged(settings, changes), targets=["tables", "../report.html"]
    )


@pytest.fixture(scope="module")
def cleaned(tmp_path_factory):
    from ride_core.cli import main

    folder = tmp_path_factory.mktemp("cleaned")
    write_example(folder / "lab", 4)
    main(
        [
            str(folder / "lab"),
            str(folder / "bids"),
            "import",
            "--pattern",
            "P{participant}_oddball.vhdr",
            "--task",
            "t",
        ]
    )
    people = [[f"sub-0{n}", "xy"[n % 2]] for n in range(1, 5)]
    write_table(folder / "bids/participants.tsv", ["participant_id", "group"], people)
    cleaning = {
        "highpass_hz": 0.2,
        "lowpass_hz": 20,
        "resample_hz": 50,
        "reference": "average",
        "reject_uv": 40,
    }
    settings = {
        "trials": {"conditions": {"easy": {"value": 11}, "hard": {"value": 12}}},
        "preprocess": cleaning | {"ocular": "ica"},
        "contrasts": {"how hard": ["hard", "easy"]},
        "measures": {"time": {"kind": "area_latency", "channels": ["Pz"], "window_ms": [300, 800]}},
        "design": {"group_column": "group"},
        "joint": False,
        "validation": {"permutations": 0},
    }
    return run_jobs(folder / "bids", folder / "out", settings, targets=["tables", "../report.html"])


def text(output, name):
    (path,) = output.glob(f"group/*_{name}.md")
    return path.read_text("utf-8").replace("\\", "")


def assert_numbers(paragraph, expected):
    """Every number of the paragraph, in order, is the expected one to its last printed digit."""
    found = re.findall(r"(?<![\w.])(< )?(−?\d*\.?\d+)(?![\d%])", paragraph.replace("–", " "))
    assert len(found) == len(expected), paragraph
    for (below, printed), value in zip(found, expected, strict=True):
        number, digits = float(printed.replace("−", "-")), len(printed.partition(".")[2])
        assert value < number if below else abs(value - number) <= 0.5001 * 10**-digits, printed


def of_p(row):
    differs = len({p >= 0.001 and f"{p:.3f}" for p in (row.p, row.p_corrected)}) > 1
    return [row.p, *[row.p_corrected] * differs]


def of_test(output, name, waveform, **wanted):
    rows = table(output, name).query("waveform == @waveform and measure != 'jitter'")
    row = rows[(rows[list(wanted)] == list(wanted.values())).all(axis=1)].iloc[0]
    size = row.dz if name == "stats" else row.cohen_d
    return [row.mean_difference, row.ci_low, row.ci_high, row.df, row.t, *of_p(row), size]


def test_each_number_of_the_results_is_in_the_tables(stored):
    values = table(stored, "measures").query("waveform == 'standard'").groupby("condition").value
    expected = [300, 500, *values.agg(["mean", "std"]).loc[["unrelated", "related"]].to_numpy().ravel()]
    expected += of_test(stored, "stats", "standard")
    for row in table(stored, "answers").iloc[1:].fillna({"note": ""}).itertuples():
        if not row.note.startswith("Undecided"):
            expected += [row.estimate, row.ci_low, row.ci_high, *of_p(row), *[50] * row.note.count("50 ms")]
    paragraph = text(stored, "results").splitlines()[2]
    assert_numbers(paragraph, expected + of_test(stored, "stats", "reconstructed"))
    assert "was more negative in unrelated" in paragraph


def test_so_is_each_number_of_a_latency_between_groups(cleaned):
    values = (
        table(cleaned, "measures").query("waveform == 'standard' and condition == 'easy'").value.to_numpy()
    )
    expected = [
        300,
        800,
        *(one for own in (values[1::2], values[::2]) for one in (2, own.mean(), own.std(ddof=1))),
    ]
    for waveform in ("standard", "reconstructed"):
        expected += of_test(cleaned, "groups", waveform, outcome="easy")
    _, paired, easy, _, _ = text(cleaned, "results").split("\n\n")
    assert_numbers(easy, expected)
    assert "was later in hard" in paired


def recordings(output):
    return [
        json.loads(path.read_text("utf-8"))["Recordings"][0]
        for path in output.glob("sub-*/eeg/*provenance.json")
    ]


@pytest.mark.parametrize("study", ["stored", "cleaned"])
def test_the_methods_claims_on_the_data_and_the_tests_are_in_the_records(study, request):
    output = request.getfixturevalue(study)
    methods, counts, (first, *_) = text(output, "methods"), table(output, "counts"), recordings(output)
    evoked = next(iter(read_study(output).evokeds.values()))["standard"]
    kind = "stored epochs" if first["stored_epochs"] else "continuous recordings"
    n = counts.participant_id.nunique()
    claims = [
        f"used {len(evoked.ch_names)} EEG electrode",
        f"read as {kind} at {first['recorded_hz']:g} Hz",
        f"around the stimulus, at {evoked.info['sfreq']:g} Hz",
        f"All {n} participants entered",
        f"{counts.kept.sum()} of {counts.selected.sum()} trials were analysed",
        f"(|t| > {stats.t.isf(0.025, n - 1):.2f})",
        "Delaunay" if len(evoked.ch_names) > 7 else "adjacent samples of one channel",
        *(
            f"{own.mean():.1f} in {name} (range {own.min()} to {own.max()})"
            for name, own in counts.groupby("condition").kept
        ),
        *(
            f"{name} ({size})"
            for name, size in table(output, "stats").dropna(subset="p").family.value_counts().items()
        ),
    ]
    assert [claim for claim in claims if claim not in methods] == []
    assert ("high-pass" in methods) == bool(first["filters"]) == (study == "cleaned")
    assert ("repeated on 2 random splits" in methods) == bool(list(output.glob("group/*_validation.tsv")))
    assert "Smulders" not in methods and not re.search(r" R\b", methods.partition("## References")[0])


def test_the_methods_give_the_cleaning_as_it_ran_and_in_its_order(cleaned):
    methods = text(cleaned, "methods")
    steps = (
        "filtered with",
        "resampled to 50",
        "Epochs ran",
        "re-referenced",
        "Infomax",
        "baseline",
        "over 40 µV",
    )
    places = [methods.index(step) for step in steps]
    assert places == sorted(places)
    taps = mne.filter.create_filter(None, 100, 0.2, 20, verbose="error")
    halves_hz = [float(one) for one in re.findall(r"−6 dB at ([\d.]+) Hz", methods)]
    assert np.abs(signal.freqz(taps, worN=halves_hz, fs=100)[1]) == pytest.approx([0.5, 0.5], abs=0.02)
    assert f"length {len(taps) / 100:g} s" in methods
    sessions = [json.loads(path.read_text("utf-8")) for path in cleaned.glob(".work/*/sub-*/*_session.json")]
    (dimension,) = {session["cleaning"]["ica_components"] for session in sessions}
    assert f"{dimension} independent components" in methods


def test_the_papers_figure_is_a_column_wide_with_real_text_and_its_data(stored):
    stem = stored / "figures/task-n400/paper/relatedness_n400"
    svg = ElementTree.parse(stem.with_suffix(".svg")).getroot()
    assert svg.get("width") == "252pt" and "unrelated" in "".join(svg.itertext())
    assert b"/FontFile2" in stem.with_suffix(".pdf").read_bytes()
    rows, study = read(stem.with_suffix(".tsv")), read_study(stored)
    wave = rows.query("panel == 'waveform' and series == 'related'").value
    np.testing.assert_allclose(wave, study.evokeds["related"]["standard"].data[0] * 1e6, atol=1e-5)
    difference = rows.query("panel == 'difference' and series == 'as recorded' and 299 < time_ms < 501")
    assert difference.value.mean() == pytest.approx(study.answers.estimate[0])
    assert len(rows.query("panel == 'participants'")) == 2 * study.tables["stats"].n[0]


def test_a_study_is_read_and_drawn_from_its_results_alone(cleaned, tmp_path):
    study = read_study(shutil.copytree(cleaned, tmp_path / "out", ignore=shutil.ignore_patterns(".*")))
    assert study.tables["counts"].analysed.all() and study.answers.empty
    figure, axes = plt.subplots(1, 4)
    assert study.plot("time", contrast="how hard", axes=axes, show=False) is figure
    np.testing.assert_allclose(
        axes[0].lines[-1].get_ydata(), study.evokeds["easy"]["standard"].get_data("Pz")[0] * 1e6, atol=1e-5
    )
    assert axes[2].get_ylabel() == "Latency (ms)" and axes[3].images
    with pytest.raises(RideError, match=r"Choose from: .*x against y in easy"):
        study.plot("time")
    with pytest.raises(RideError, match="no finished study"):
        read_study(tmp_path)
    plt.close("all")


def test_the_first_screen_has_the_answer_and_the_rest_is_folded(stored):
    first, _, rest = (stored / "report.html").read_text("utf-8").partition("<details")
    assert table(stored, "answers").sentence[0] in first and first.count("<img") == 1
    assert rest.count('class="fold" open') == 1 and "Does the fit describe the data?" in rest


def test_the_three_weightiest_cautions_come_first():
    rows = [warning(kind, kind) for kind in ("unequal_noise", "no_test", "fragile_answer", "codes_differ")]
    rows.append(warning("blinks", "", participant_id="sub-01"))
    assert [text.split()[0] for text in first_cautions(rows, 9, True)] == [
        "codes_differ",
        "fragile_answer",
        "no_test",
    ]
    assert first_cautions(rows[:1], 9, True) == [] != first_cautions(rows[:1], 9, False)
    assert first_cautions(rows[-1:], 9, True)[0].startswith(
        "In 1 of 9 participants, kept trials hold blinks."
    )
