from itertools import product

import numpy as np
import pytest
from scipy import ndimage, stats

from ride_core import RideError
from ride_core.core.signals import delayed
from ride_core.report.jitter_grid import draw
from ride_core.simulation import jitter_grid as grid


def test_jitter_hides_effects_that_resynchronising_restores():
    steady = grid.simulate_cell(20, 9, seed=0)
    assert steady["p_before"] < grid.ALPHA
    assert not steady["restored"]

    rows = grid.simulate_row(280, seed=0)
    assert [row["noise_sd"] for row in rows] == list(grid.NOISE_SDS)
    assert sum(row["restored"] for row in rows) >= 2 > sum(row["lost"] for row in rows)
    assert np.mean([row["dz_after"] - row["dz_before"] for row in rows]) > 0.1
    for row in rows:
        assert row["restored"] == (row["p_before"] >= 0.05 > row["p_after"])
        assert row["p_after"] == pytest.approx(2 * stats.t.sf(abs(row["dz_after"]) * 20**0.5, 19))
    assert rows[8] == grid.simulate_cell(280, 9, seed=0) != grid.simulate_cell(280, 9, seed=1)


def test_amplitudes_equal_those_of_trials_that_are_really_moved():
    trials = grid.condition_trials(np.random.default_rng(0), 10, 150, 5)
    latencies = ndimage.uniform_filter1d(trials, 147, mode="nearest").argmax(axis=1)
    lags = latencies - np.median(latencies)
    lags = np.trunc(lags + np.copysign(0.5, lags)).astype(int)
    moved = np.array([delayed(trial, -lag) for trial, lag in zip(trials, lags, strict=True)])
    np.testing.assert_allclose(
        grid.mean_amplitudes(trials), [trials[:, 100:401].mean(), moved[:, 100:401].mean()]
    )


def test_resynchronising_clean_trials_gives_the_half_sines_mean():
    before, after = grid.mean_amplitudes(grid.condition_trials(np.random.default_rng(0), 10, 60, 0))
    assert before < 0.95 * after
    assert after == pytest.approx(10 * 2 / np.pi, rel=0.02)


@pytest.mark.parametrize(("jitter_ms", "seed"), [(25, 0), (20, -1)])
def test_a_row_off_the_grid_or_a_bad_seed_is_refused(jitter_ms, seed):
    with pytest.raises(RideError):
        grid.simulate_row(jitter_ms, seed)


def test_the_figure_has_all_panels_and_puts_each_cell_in_its_place():
    rows = [
        {"jitter_ms": jitter_ms, "noise_sd": noise_sd, "dz_before": jitter_ms, "dz_after": noise_sd}
        | {"p_before": 0.5, "p_after": 0.01, "restored": (jitter_ms, noise_sd) == (60, 2), "lost": False}
        for jitter_ms, noise_sd in product(grid.JITTERS_MS, grid.NOISE_SDS)
    ]
    panels = {axes.get_label(): axes for axes in draw(rows[::-1], seed=0).axes}
    assert set("ABCDEFGHI") <= set(panels)
    maps = {letter: panels[letter].collections[0].get_array() for letter in "DEFGHI"}
    assert [maps[letter][1, 2] for letter in "DEFGHI"] == [60, 0, 2, 1, -58, 1]
    assert maps["I"].sum() == 1
    with pytest.raises(RideError, match="180 cells"):
        draw(rows[1:], seed=0)
