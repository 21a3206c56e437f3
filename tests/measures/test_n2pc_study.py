"""A 2 × 2 N2pc study with two groups, from settings alone to its known effects and its methods text."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from recordings import make_raw, write_recording, write_table
from scipy import stats
from statsmodels.stats.multitest import multipletests
from studies import run_jobs, table

from ride_core import RideError
from ride_core.ingest.dataset.covariates import read_covariates

pytestmark = pytest.mark.xdist_group("n2pc")
N, TRIALS, NAMES = 9, 14, ["PO7", "PO8", "Pz"]
TIMES_MS = np.arange(150) * 10.0
# Opposite the target, the N2pc peaks at -3 µV in easy searches and at -1 µV in hard ones.
N2PC_UV, DELAY_MS, SLOWING_MS = {"easy": -3, "hard": -1}, {"easy": 0, "hard": 35}, {"easy": 0, "hard": 80}
CONDITIONS = [f"{search}_{side}" for search in N2PC_UV for side in ("left", "right")]
SETTINGS = {
    "exclude": ["sub-09"],
    "trials": {
        "conditions": {name: {"trial_type": name} for name in CONDITIONS},
        "response": {"events": {"trial_type": ["right", "wrong"]}, "correct": {"trial_type": "right"}},
    },
    "epochs": {"window_ms": [-100, 1000], "min_trials": 8},
    "measures": {
        "lateral": {"channels": ["PO7"], "minus_channels": ["PO8"], "window_ms": [200, 280]},
        "p3_time": {"kind": "peak_latency", "channels": ["Pz"], "window_ms": [300, 600]},
        "flank": {"kind": "peak", "channels": ["Pz"], "window_ms": [340, 380]},
    },
    "contrasts": {
        "n2pc": {"weights": {"easy_right": 0.5, "easy_left": -0.5}},
        "interaction": {"weights": {"easy_right": 1, "easy_left": -1, "hard_right": -1, "hard_left": 1}},
        "search": ["hard_left", "easy_left"],
    },
    "design": {
        "factors": {
            "search": {name: [f"{name}_left", f"{name}_right"] for name in N2PC_UV},
            "side": {name: [f"easy_{name}", f"hard_{name}"] for name in ("left", "right")},
        },
        "group_column": "group",
        "covariates": ["age"],
    },
    "statistics": {"cluster_permutations": 0},
    "validation": {"permutations": 300, "splits_per_participant": 4},
    "joint": False,
    "answers": False,
}


def bump(peak_ms, sd_ms):
    return np.exp(-((TIMES_MS - peak_ms) ** 2) / (2 * sd_ms**2))


def write_participant(root, number):
    """The P3 and the noise grow with the number. Participant 8 is nearly always wrong in hard_right."""
    rng, rows, parts = np.random.default_rng(number), [], [np.zeros((3, 100))]
    for trial in range(4 * TRIALS):
        condition, onset = CONDITIONS[trial % 4], 1 + 1.5 * trial
        search, side = condition.split("_")
        wrong = trial // 4 < (
            10 if (number, condition) == (8, "hard_right") else (search == "hard") * (1 + number % 2)
        )
        rt_s = (rng.uniform(560, 680) + SLOWING_MS[search]) / 1000
        rows += [[onset, 0, condition], [f"{onset + rt_s:.3f}", 0, "wrong" if wrong else "right"]]
        data = np.outer([1, 1, 2], (3 + number / 2) * bump(430 + DELAY_MS[search] + rng.normal(0, 8), 60))
        data[int(side == "left")] += N2PC_UV[search] * bump(240, 30)
        parts.append(data + rng.normal(0, 0.05 + 0.03 * number, data.shape))
    write_recording(root, f"sub-0{number}_task-t", make_raw(np.hstack(parts), NAMES), ".fif", rows)


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    root = tmp_path_factory.mktemp("n2pc") / "bids"
    for number in range(1, N + 1):
        write_participant(root, number)
    people = [[f"sub-0{n}", "ab"[n % 2], "n/a" if n == 2 else 20 + 5 * n] for n in range(1, N + 1)]
    write_table(root / "participants.tsv", ["participant_id", "group", "age"], people)
    with pytest.MonkeyPatch.context() as patch:
        # The figures are drawn, but laying them out would take half of the time.
        patch.setattr("ride_core.report.page.as_svg", lambda figure: '<svg width="1pt" height="1pt"/>')
        patch.setattr("ride_core.group.figure_data.paper_figures", lambda *_: {})
        return run_jobs(root, root.parent / "out", SETTINGS, targets=["tables", "../report.html"])


@pytest.fixture(scope="module")
def wide(output):
    return pd.read_csv(output / "group/task-t_wide.csv", index_col="participant_id")


def row_of(output, name, **wanted):
    rows = table(output, name)
    (row,) = rows[(rows[list(wanted)] == pd.Series(wanted)).all(axis=1)].itertuples()
    return row


def test_the_n2pc_and_its_difference_come_out_with_their_permutation_tests(output):
    in_window = bump(240, 30)[20:29].mean()
    for contrast, truth_uv, n in (("n2pc", -3, 8), ("interaction", -4, 7)):
        row = row_of(output, "stats", contrast=contrast, measure="lateral", waveform="standard")
        assert row.mean_difference == pytest.approx(truth_uv * in_window, abs=0.06)
        assert row.n == n
        assert row.p_permutation < 0.02
    trials = table(output, "trials").query("condition == 'easy_left'")
    assert trials.lateral_standard_uv.mean() == pytest.approx(3 * in_window, abs=0.06)


def test_a_delay_is_found_in_each_participant_and_by_the_jackknife(output):
    for name in ("stats", "jackknife"):
        row = row_of(output, name, contrast="search", measure="p3_time", waveform="standard")
        assert (row.mean_difference, row.unit) == (pytest.approx(35, abs=4), "ms")
    assert table(output, "measures").query("measure == 'p3_time'").amplitude_uv.isna().all()


def test_a_window_on_a_flank_has_no_peak_and_no_test(output):
    values = table(output, "measures").query("measure == 'flank' and waveform == 'standard'")
    assert values.value.isna().all()
    assert set(values.reason) == {"no local positive peak inside the window"}
    row = row_of(output, "stats", contrast="search", measure="flank", waveform="standard")
    assert (row.n, row.n_missing, np.isnan(row.p)) == (0, 8, True)


def test_behaviour(output):
    rts = table(output, "trials").groupby(["condition", "participant_id"]).rt_ms.median()
    row = row_of(output, "stats", contrast="search", measure="rt")
    assert row.t == pytest.approx(stats.ttest_rel(rts["hard_left"], rts["easy_left"]).statistic)
    assert row.ci_low < 80 < row.ci_high
    accuracy = row_of(output, "stats", contrast="search", measure="accuracy")
    assert accuracy.mean_difference == pytest.approx(-100 * 1.5 / TRIALS)


def test_the_anova_lists_and_corrects_each_hypothesis_once(output, wide):
    rows = table(output, "anova").query("waveform == 'standard' and measure == 'lateral'")
    assert sorted(rows.effect) == [
        "group",
        "group x search",
        "group x search x side",
        "group x side",
        "search",
        "search x side",
        "side",
    ]
    assert_allclose(rows.p_corrected, multipletests(rows.p_sphericity, method="holm")[1])
    by_group = (
        wide.dropna(subset="lateral_standard_interaction").groupby("group").lateral_standard_interaction
    )
    t = stats.ttest_ind(*(values for _, values in by_group)).statistic
    assert rows.set_index("effect").F["group x search x side"] == pytest.approx(t**2)


def test_measurement_error_and_reliability_follow_from_the_trials(output):
    trials = (
        table(output, "trials")
        .query("condition == 'easy_left'")
        .groupby("participant_id")
        .lateral_standard_uv
    )
    values = table(output, "measures").query("measure == 'lateral' and waveform == 'standard'")
    assert_allclose(values.query("condition == 'easy_left'").sme, trials.sem())
    halves = [trials.apply(lambda own, first=first: own.iloc[first::2].mean()) for first in (0, 1)]
    row = row_of(output, "reliability", outcome="easy_left", measure="lateral", waveform="standard")
    assert row.r_halves == pytest.approx(stats.pearsonr(*halves).statistic)


def test_a_covariate_is_correlated_and_its_tie_to_noise_is_named(output, wide):
    row = row_of(
        output, "correlations", outcome="hard_left - easy_left", measure="p3_time", waveform="standard"
    )
    known = wide.dropna(subset="age")
    assert_allclose([row.r, row.p], stats.pearsonr(known.age, known.p3_time_standard_search))
    assert row.spearman_rho == pytest.approx(
        stats.spearmanr(known.age, known.p3_time_standard_search).statistic
    )
    assert "covariate_with_noise" in set(table(output, "warnings").kind)
    assert row_of(output, "exclusions", left_out_of="correlations with age").participant_id == "sub-02"


def test_the_wide_table_has_a_row_of_numbers_for_each_participant(output, wide):
    assert list(wide.index) == [f"sub-0{n}" for n in range(1, 9)]
    assert "n/a" not in (output / "group/task-t_wide.csv").read_text()
    assert all(re.fullmatch(r"[A-Za-z]\w{0,63}", name, re.ASCII) for name in wide)
    assert set(wide) < set(json.loads((output / "group/task-t_wide.json").read_text("utf-8")))
    long = table(output, "measures").query(
        "measure == 'lateral' and waveform == 'c' and condition == 'hard_right'"
    )
    assert_allclose(wide.lateral_c_hard_right, [*long.value, np.nan])


def test_the_methods_text_gives_each_n_and_who_left(output):
    text = (output / "group/task-t_methods.md").read_text("utf-8").replace("\\", "")
    assert (
        "Of 9 participants, 8 entered the analysis, which left out sub-09 (excluded in the settings)" in text
    )
    assert "sub-08 (hard_right: too few trials)" in text
    assert re.search(r"contrast interaction \([^)]*\) had n = 7, without sub-08", text)
    assert "contrast search (hard_left minus easy_left) had n = 8." in text
    assert "withheld, as 0 of 8 participants had a value" in text
    assert "mean amplitude at PO7 minus PO8" in text


def test_the_page_shows_settings_as_code(output):
    html = (output / "report.html").read_text("utf-8")
    assert "<code>exclude</code>" in html
    assert "`" not in html


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([["sub-01", "89+"]], r"line 2: '89\+' in age is not a number"),
        ([["sub-01", "1e999"]], "not a number"),
        ([["sub-01", 20], ["01", 21]], "line 3: sub-01 has two values"),
    ],
)
def test_a_covariate_that_is_no_number_is_refused(tmp_path, rows, words):
    write_table(tmp_path / "participants.tsv", ["participant_id", "Age"], rows)
    with pytest.raises(RideError, match=words):
        read_covariates(tmp_path / "participants.tsv", ["age"], ["sub-01"], "cp1252")
