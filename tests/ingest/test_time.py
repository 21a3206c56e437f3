"""Every sample keeps its time, and results say what was done to them."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from recordings import stem_in, write_recording
from studies import run_jobs
from ten_microvolts import ROWS, SETTINGS, read, recording, stored_epochs

from ride_core import RideError


@pytest.mark.parametrize(
    ("old_hz", "new_hz"), [(1000, 100), (512, 100), (500, 128), (499.97, 250), (128, 500)]
)
@pytest.mark.parametrize("stored", [False, True])
def test_resampling_shifts_nothing(tmp_path, old_hz, new_hz, stored):
    raw = recording(["Pz"], old_hz, noise_uv=0)
    if stored:
        raw = stored_epochs(raw)
        raw.save(f"{stem_in(tmp_path, 'sub-01_task-t')}_epo.fif", fmt="double")
    else:
        write_recording(tmp_path, raw=raw, extension=".fif", rows=ROWS)
    session, epochs = read(tmp_path, preprocess={"resample_hz": new_hz})
    centres_ms = epochs[:, 0] @ session.times_ms / epochs[:, 0].sum(axis=-1)
    # Stored epochs were cut at the nearest old sample.
    late_ms = (np.array(ROWS)[:, 0].astype(float) - raw.events[:, 0] / old_hz) * 1000 if stored else 0
    assert_allclose(centres_ms, 400 + late_ms, atol=0.05)


def test_the_baseline_starts_with_the_epochs_first_sample(tmp_path):
    write_recording(tmp_path, raw=recording(sfreq=256), extension=".fif", rows=ROWS)
    session, epochs = read(tmp_path, epochs={"window_ms": [-199, 797]})
    assert session.times_ms[0] < -199
    assert_allclose(epochs[..., session.times_ms <= 0].mean(axis=-1), 0, atol=1e-9)


def test_the_default_windows_fit_a_short_epoch_and_results_record_filter_and_baseline(tmp_path):
    raw = recording().set_eeg_reference(["Pz"]).drop_channels(["Pz"])
    write_recording(tmp_path / "bids", raw=raw.filter(0.2, None), extension=".fif", rows=ROWS)
    settings = SETTINGS | {
        "epochs": {"window_ms": [-200, 800], "baseline_ms": [-100, 0]},
        "channels": {"recording_reference": "Pz"},
        "preprocess": {"lowpass_hz": 30, "reference": "average"},
        "measures": {"p3": {"channels": ["Pz"], "window_ms": [300, 500]}},
        "save_single_trials": True,
        "joint": False,
    }
    output = run_jobs(tmp_path / "bids", tmp_path / "out", settings)
    erps = [mne.read_evokeds(path, "standard") for path in output.rglob("*task-t_desc-a_ave.fif")]
    assert len(erps) == 2  # the participant's, and the grand average
    for one in [*erps, mne.read_epochs(next(output.rglob("*_epo.fif")))]:
        assert_allclose(
            [one.info["highpass"], one.info["lowpass"], *one.baseline], [0.2, 30, -0.1, 0], atol=1e-6
        )
    assert erps[0].get_data("Pz")[0, 60] * 1e6 == pytest.approx(8.3, abs=1.5)


def test_a_filter_above_half_the_rate_is_refused_before_any_job(tmp_path):
    write_recording(tmp_path / "bids", "sub-01_task-t", recording(sfreq=200), rows=ROWS)
    write_recording(tmp_path / "bids", "sub-02_task-t", recording(), rows=ROWS)
    with pytest.raises(RideError, match=r"sub-02_task-t_eeg\.vhdr.*below 50 Hz"):
        run_jobs(tmp_path / "bids", tmp_path / "out", SETTINGS | {"preprocess": {"lowpass_hz": 60}})
    assert not (tmp_path / "out/.work/.snakemake").exists()
