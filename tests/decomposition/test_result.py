"""Single trials and Evokeds from a result."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from ride_cases import SCR, arguments, as_epochs

from ride_core import RideError, decompose
from ride_core.core.signals import delayed
from ride_core.core.trials import Trials


@pytest.fixture(scope="module", params=[None, 17], ids=["full", "stepped"])
def result(request):
    return decompose(**arguments(), step_ms=request.param)


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)


def test_single_trials_average_to_the_waveforms(result):
    assert_close(result.reconstructed_trials().mean(axis=0), result.reconstructed)
    for name, locked in result.stimulus_locked.items():
        assert_close(result.component_trials(name).mean(axis=0), locked)
        assert_close(result.trials_without(name).mean(axis=0), result.standard - locked)


def test_single_trials_recover_known_waveforms_at_fractional_lags(result):
    bump = np.zeros_like(result.standard)
    bump[:, 50:65] = np.hanning(15)
    early, lags = delayed(bump, -30), np.arange(20) - 9
    placed = np.array([delayed(bump, lag) for lag in lags])
    known = replace(
        result,
        trials=Trials(early + placed, 100, -100),
        reconstructed=early + bump,
        components={"s": early, "c": bump},
        stimulus_locked={"s": early, "c": placed.mean(axis=0)},
        latencies_ms={"s": np.zeros(20), "c": lags * 10 - 3.0},
    )
    assert_close(known.component_trials("c"), placed)
    assert_close(known.component_trials("c", aligned=True) - bump, 0)
    assert_close(known.trials_without("c") - early, 0)
    assert_close(known.reconstructed_trials() - early - bump, 0)


def test_jitter_is_the_sample_sd(result):
    assert result.jitter_ms == {name: np.std(ms, ddof=1) for name, ms in result.latencies_ms.items()}


def test_an_unknown_component_is_refused(result):
    with pytest.raises(RideError, match="Did you mean 'c'"):
        result.component_trials("C")


def test_epochs_give_evokeds_in_volts():
    given = arguments()
    epochs = as_epochs(given)
    result = decompose(epochs, SCR, rt_ms=given["rt_ms"])
    evokeds = result.to_evokeds()
    assert list(evokeds) == ["standard", "reconstructed", *SCR, *(f"{name}_stimulus_locked" for name in SCR)]
    for comment, evoked in evokeds.items():
        assert (evoked.comment, evoked.nave, evoked.ch_names) == (comment, 20, epochs.ch_names)
        assert_close(evoked.times, epochs.times)
    assert_close(evokeds["standard"].data * 1e6, epochs.average().data * 1e6)
    np.testing.assert_array_equal(evokeds["r_stimulus_locked"].data, result.stimulus_locked["r"])
    with pytest.raises(RideError, match="in volts"):
        result.to_evokeds(unit="uV")


def test_an_array_needs_its_info_and_unit_and_keeps_its_times():
    result, info = decompose(**arguments(tmin_ms=-104)), mne.create_info(3, 100, "eeg")
    evoked = result.to_evokeds(info, "uV")["c"]
    assert_close(evoked.data * 1e6, result.components["c"])
    assert_close(evoked.times * 1000, result.times_ms)
    for wrong in [(), (info,), (info, "mV"), (mne.create_info(4, 100), "V"), (mne.create_info(3, 99), "V")]:
        with pytest.raises(RideError, match="info"):
            result.to_evokeds(*wrong)
