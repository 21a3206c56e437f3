"""Each statistic against an independent computation."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from recordings import settings_for
from scipy import integrate, ndimage, stats
from statsmodels.stats.anova import AnovaRM
from statsmodels.stats.multitest import multipletests

from ride_core.core.records.session import Session
from ride_core.group.averages import GrandAverage, common_ground, realigned
from ride_core.group.tests.anova import anova
from ride_core.group.tests.between_groups import welch_test
from ride_core.group.tests.clusters import channel_adjacency, cluster_test
from ride_core.group.tests.correction import corrected
from ride_core.group.tests.paired import paired_test
from ride_core.ingest.recordings.positions import montage_positions
from ride_core.simulation.study import CHANNELS


def session(participant="01", names=("A", "B"), n_samples=120, **more):
    return Session(participant, None, [], sfreq=100.0, n_samples=n_samples, ch_names=list(names), **more)


def jzs_bayes_factor(t, n_effective, df):
    marginal, _ = integrate.quad(
        lambda d: stats.nct.pdf(t, df, d * np.sqrt(n_effective)) * stats.cauchy.pdf(d, scale=0.707), -6, 6
    )
    return marginal / stats.t.pdf(t, df)


def test_paired_test():
    first, second = np.random.default_rng(0).normal([[0], [0.6]], 1, (2, 14))
    ours, theirs = paired_test(first - second), stats.ttest_rel(first, second)
    expected = [
        theirs.statistic,
        theirs.pvalue,
        theirs.df,
        *theirs.confidence_interval(),
        theirs.statistic / np.sqrt(14),
    ]
    assert_allclose([ours[key] for key in ("t", "p", "df", "ci_low", "ci_high", "dz")], expected, rtol=1e-10)
    assert ours["dz"] < 0
    assert ours["bf10"] == pytest.approx(jzs_bayes_factor(theirs.statistic, 14, 13), rel=1e-4)


def test_differences_that_do_not_vary_have_no_t():
    assert "t" not in paired_test(np.array([0.1 + 0.2, 0.3, 0.3]))


@pytest.mark.parametrize("sizes", [(8, 13), (9, 9)])
def test_welch_test(sizes):
    rng = np.random.default_rng(1)
    first, second = rng.normal(0, 1, sizes[0]), rng.normal(1.5, 3, sizes[1])
    ours, theirs = welch_test(first, second), stats.ttest_ind(first, second, equal_var=False)
    pooled = np.sqrt((np.var(first) * sizes[0] + np.var(second) * sizes[1]) / (sum(sizes) - 2))
    expected = [
        theirs.statistic,
        theirs.pvalue,
        theirs.df,
        *theirs.confidence_interval(),
        (first.mean() - second.mean()) / pooled,
    ]
    assert_allclose(
        [ours[key] for key in ("t", "p", "df", "ci_low", "ci_high", "cohen_d")], expected, rtol=1e-10
    )


@pytest.mark.parametrize("method", ["holm", "bonferroni", "fdr_bh"])
def test_correction_runs_within_each_family(method):
    p_values = [0.01, 0.04, 0.03, 0.2]
    rows = [{"measure": "jitter", "waveform": name, "p": p} for name in ("c1", "c2") for p in p_values]
    for family, expected in (
        ("waveform", list(multipletests(p_values, method=method)[1]) * 2),
        ("all", multipletests(p_values * 2, method=method)[1]),
    ):
        settings = settings_for("data", statistics={"correction": method, "family": family})
        assert_allclose([row["p_corrected"] for row in corrected(rows, settings)], expected)


def box_epsilon(covariance):
    k = len(covariance)
    centred = covariance - covariance.mean(axis=0) - covariance.mean(axis=1)[:, None] + covariance.mean()
    return np.trace(centred) ** 2 / ((k - 1) * np.sum(centred**2))


@pytest.mark.parametrize("shape", [(11, 4), (11, 3, 2), (11, 3, 3)])
def test_repeated_anova(shape):
    values = np.random.default_rng(2).standard_normal(shape).cumsum(axis=1) + 0.4 * np.arange(shape[-1])
    factors = ["f", "g"][: len(shape) - 1]
    long = pd.DataFrame(
        [(*index, values[index]) for index in np.ndindex(shape)], columns=["s", *factors, "y"]
    )
    theirs, ours = AnovaRM(long, "y", "s", factors).fit().anova_table, anova(values, factors)
    assert_allclose([[row[key] for key in ("F", "df_1", "df_2", "p")] for row in ours], theirs.to_numpy())
    epsilon = box_epsilon(np.cov(values.reshape(*shape[:2], -1).mean(axis=2).T))
    assert ours[0]["epsilon"] == pytest.approx(epsilon)
    assert ours[0]["p_sphericity"] == pytest.approx(
        stats.f.sf(ours[0]["F"], ours[0]["df_1"] * epsilon, ours[0]["df_2"] * epsilon)
    )


def test_the_mixed_anova_with_unequal_groups_is_that_of_afex():
    """F, both df, p after Greenhouse and Geisser, and partial eta squared, by aov_ez of afex 1.5.1."""
    afex = {
        "g": (9.75641881, 2, 14, 0.00222033157, 0.582249639),
        "a": (8.22995302, 2, 28, 0.00293809137, 0.370219092),
        "g x a": (3.70339253, 4, 28, 0.0221458418, 0.346001748),
        "b": (45.9272855, 1, 14, 8.92221835e-06, 0.766383545),
        "g x b": (2.44025389, 2, 14, 0.123253868, 0.258494519),
        "a x b": (0.0685809018, 2, 28, 0.924271771, 0.00487475619),
        "g x a x b": (1.83458607, 4, 28, 0.155396395, 0.207659539),
    }
    s, a, b = np.indices((17, 3, 2))
    values = np.sin(1.7 * (6 * s + 2 * a + b) ** 1.3) + 0.6 * a * (s < 4) + 0.4 * b
    values += 0.5 * a * b * ((s >= 4) & (s < 9))
    rows = anova(values, ["a", "b"], [*"xxxxyyyyyzzzzzzzz"], "g")
    assert {row["effect"] for row in rows} == set(afex)
    for row in rows:
        found = [row[key] for key in ("F", "df_1", "df_2", "p_sphericity", "partial_eta_squared")]
        assert found == pytest.approx(afex[row["effect"]], rel=1e-6), row["effect"]


def test_an_effect_with_no_variance_is_a_row_with_a_note():
    values = np.repeat([100.0, 100, 95, 90, 100, 95], 2).reshape(6, 2)
    group, *within = anova(values, ["a"], [*"xxxyyy"], "g")
    assert np.isfinite(group["F"])
    assert len(within) == 2 and all("F" not in row and row["note"] for row in within)


def test_cluster_p_equals_an_exhaustive_sign_flip():
    differences = np.random.default_rng(4).standard_normal((8, 2, 40))
    differences[:, 0, 10:16] += 1.1

    def masses(data):
        t, found = stats.ttest_1samp(data, 0).statistic, [0.0]
        for row, sign in product(t, (1, -1)):
            labelled, count = ndimage.label(sign * row > stats.t.ppf(0.975, 7))
            found += [abs(row[labelled == number].sum()) for number in range(1, count + 1)]
        return max(found)

    null = [
        masses(differences * np.array([1, *signs])[:, None, None]) for signs in product((1, -1), repeat=7)
    ]
    largest = cluster_test(differences, session(n_samples=40), 1000, 0.05, np.random.default_rng(0)).rows[0]
    assert largest["mass"] == pytest.approx(masses(differences))
    assert largest["p_cluster"] == pytest.approx(
        np.mean(np.array(null) >= masses(differences) - 1e-9), abs=1 / 127
    )
    assert largest["channels"] == "A"


def test_neighbours_on_the_scalp():
    positions = montage_positions("standard_1005")
    adjacency = channel_adjacency(
        session(names=CHANNELS, positions_m={name: positions[name] for name in CHANNELS})
    ).toarray()
    assert adjacency[CHANNELS.index("Cz"), CHANNELS.index("Pz")]
    assert not adjacency[CHANNELS.index("Fz"), CHANNELS.index("O1")]


def test_realigning_r_recovers_its_waveform_from_participants_whose_rts_differ():
    times_ms, medians_ms = np.arange(120) * 10.0, [400, 470, 550, 640, 800]
    members = [session(str(number)) for number in range(5)]
    average = GrandAverage(common_ground(members), members)

    def r_at(rt_ms):
        return np.outer([1, -2], np.exp(-(((times_ms - rt_ms) / 40) ** 2)))

    for member, rt_ms in zip(members, medians_ms, strict=True):
        average.add(member, {"r": r_at(rt_ms), "r_realigned": realigned(r_at(rt_ms), rt_ms, 550, 100)})
    assert_allclose(average.waveforms["r_realigned"], r_at(550), atol=1e-12)
    assert average.waveforms["r"].max() < 0.3
    assert_allclose(realigned(np.ones((1, 5)), 520, 500, 100), [[1, 1, 1, 0, 0]])


def test_each_participant_counts_once_and_channels_match_by_name():
    members = [session("01"), session("01"), session("02", names=("X", "b", "a"))]
    average = GrandAverage(common_ground(members), members)
    for member, values in zip(members, ([0, 10], [2, 30], [99, 40, 5]), strict=True):
        average.add(member, {"erp": np.array(values, dtype=float)[:, None]})
    assert_allclose(average.waveforms["erp"], [[3], [30]])
