"""A result as a table, as text and in a notebook, and times given by a metadata column."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from ride_cases import SCR, arguments, as_epochs

import ride_core
from ride_core import RideError, decompose

GIVEN = arguments()
RT_MS = GIVEN["rt_ms"]


@pytest.fixture
def epochs():
    epochs = as_epochs(GIVEN)
    columns = {"RT": RT_MS, "seconds": RT_MS / 1000, "word": list("ab") * 10, "latency_c_ms": 7}
    epochs.metadata = pd.DataFrame(columns | {"duration": pd.to_timedelta(RT_MS, unit="ms")})
    return epochs.drop([0, 5], verbose="error")


def test_the_table_pairs_each_trial_with_its_metadata(epochs):
    result = decompose(epochs, SCR, rt_ms="RT")
    by_numbers = decompose(epochs, SCR, rt_ms=np.delete(RT_MS, [0, 5]))
    frame = result.to_data_frame("E1")
    assert list(frame.index) == list(epochs.selection)
    assert_array_equal(frame.rt_ms, frame.RT)
    assert_array_equal(frame.latency_c_ms, by_numbers.latencies_ms["c"])
    assert_array_equal(frame.amplitude_r, by_numbers.amplitudes["r"][:, 1])
    assert set(frame.source_latency_c_ms) == {7}
    assert_allclose(decompose(epochs, SCR, rt_ms="duration").rt_ms, result.rt_ms)


def test_every_result_takes_a_column_and_gives_a_table(epochs):
    rt_ms = epochs.metadata.RT
    estimate = ride_core.estimate_latencies(epochs, channels=["E1"], window_ms=(250, 700), rt_ms="RT")
    locked = ride_core.response_locked_average(epochs, rt_ms="RT")
    binned = ride_core.rt_binned_averages(epochs, rt_ms="RT")
    for result in (estimate, locked, binned):
        assert_array_equal(result.to_data_frame().rt_ms, rt_ms)
        assert len(repr(result)) < 120
    assert_array_equal(estimate.to_data_frame().latency_ms, estimate.latency_ms)
    bins = binned.to_data_frame().sort_values("rt_ms", kind="stable").bin
    assert_array_equal(bins, [1] * 5 + [2] * 6 + [3] * 5 + [np.nan] * 2)
    timing = ride_core.component_timing(epochs.average(), window_ms=(0, 950))
    assert timing.to_data_frame().peak_ms.item() == timing.peak_ms
    assert f"peak: {timing.peak_ms:.0f} ms" in repr(timing)


def test_epochs_that_are_rejected_while_loading_lose_their_rows():
    signal = np.hstack(GIVEN["data"]) * 1e-6
    samples = GIVEN["data"].shape[2]
    signal[0, 3 * samples + 40] = 1
    raw = mne.io.RawArray(signal, mne.create_info(3, 100, "eeg"), verbose="error")
    events = np.array([[10 + trial * samples, 0, 1] for trial in range(20)])
    options = {"reject": {"eeg": 0.1}, "metadata": pd.DataFrame({"RT": RT_MS}), "verbose": "error"}
    epochs = mne.Epochs(raw, events, tmin=-0.1, tmax=(samples - 11) / 100, **options)
    assert_array_equal(decompose(epochs, SCR, rt_ms="RT").rt_ms, np.delete(RT_MS, 3))


@pytest.mark.parametrize(
    ("column", "words"), [("rt", "Did you mean 'RT'"), ("word", "column 'word'"), ("seconds", "like seconds")]
)
def test_a_wrong_column_is_explained(epochs, column, words):
    with pytest.raises(RideError, match=words):
        decompose(epochs, SCR, rt_ms=column)
    with pytest.raises(RideError, match="no metadata"):
        decompose(**GIVEN | {"rt_ms": column})


def test_a_result_describes_itself_briefly_and_names_stay_text():
    result = replace(decompose(**GIVEN), warnings=("<b> is odd",))
    assert "trials: 20; channels: 3; " in repr(result)
    assert f"c {result.jitter_ms['c']:.0f} ms" in repr(result)
    assert len(repr(result)) < 200
    assert "&lt;b&gt; is odd" in result._repr_html_()


def test_the_match_is_a_correlation_with_the_others_and_finds_a_trial_without_the_component():
    given = arguments({"s": (0, 300), "c": (300, 650)}, n_trials=30, noise_uv=2, jitter_ms=30)
    given["data"][4] = ride_core.simulate_trials(
        n_channels=3, noise_uv=2, c_amplitude_uv=0, r_amplitude_uv=0
    ).data[0]
    result = decompose(**given)
    trials = result.component_trials("c", aligned=True)[..., 40:76]
    trials -= trials.mean(axis=2, keepdims=True)
    expected = [np.corrcoef(one.ravel(), (trials.sum(axis=0) - one).ravel())[0, 1] for one in trials]
    assert_allclose(result.to_data_frame().match_c, expected)
    assert result.template_match("c").argmin() == 4


def test_an_array_needs_neither_matplotlib_nor_mne():
    program = (
        "import sys, ride_core; trials = ride_core.simulate_trials(n_trials=9, n_channels=2)\n"
        f"result = ride_core.decompose(trials.data, {SCR}, rt_ms=trials.rt_ms, sfreq=100, tmin_ms=-100)\n"
        "repr(result), result._repr_html_(), result.template_match('c')\n"
        "print(*{'matplotlib', 'mne', 'pandas', 'numpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["numpy"]


def test_the_manuals_recipe_removes_a_speech_artefact():
    given = arguments(n_trials=60, n_samples=140, r_amplitude_uv=0, noise_uv=3)
    clean = given["data"]
    from_voice_ms = np.arange(-100, 1300, 10) - given["rt_ms"][:, None, None]
    artefact = np.array([[60], [-30], [10]]) * np.exp(-(((from_voice_ms - 150) / 90) ** 2))
    epochs = as_epochs(given | {"data": clean + artefact})
    epochs.metadata = pd.DataFrame({"voice_onset_ms": given["rt_ms"]})
    page = (Path(__file__).parents[2] / "docs/method.md").read_text("utf-8")
    recipe = page.partition("speech artefact")[2].split("```")[1].removeprefix("python")
    names = {"epochs": epochs, "decompose": decompose}
    exec(recipe.partition("result.plot")[0], names)
    left = 1e6 * names["cleaned"].get_data() - clean
    print(f"The artefact's RMS falls from {artefact.std():.1f} to {np.sqrt(np.mean(left**2)):.1f} µV.")
    assert np.linalg.norm(left) < 0.15 * np.linalg.norm(artefact)
