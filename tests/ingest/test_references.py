"""The electrode that the others were recorded against."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from recordings import NAMES, expected_epochs, ingest, make_raw, signal_uv, write_recording
from ten_microvolts import ROWS, pz_uv, read, recording

from ride_core import RideError

AVERAGE = {"reference": "average"}


@pytest.mark.parametrize(
    ("sidecar", "setting"),
    [("Pz (online)", None), ("PZ, ground at AFz", None), ("CMS/DRL", "Pz"), ("Cz", "Pz")],
)
def test_a_reference_that_is_no_channel_of_the_file_comes_back(tmp_path, sidecar, setting):
    raw = recording().set_eeg_reference(["Pz"]).drop_channels(["Pz"])
    write_recording(tmp_path, raw=raw, extension=".fif", rows=ROWS, sidecar={"EEGReference": sidecar})
    session, epochs = read(tmp_path, preprocess=AVERAGE, channels={"recording_reference": setting})
    assert session.ch_names[-1] in session.positions_m
    session.ch_names[-1] = session.ch_names[-1].capitalize()
    assert pz_uv(session, epochs)["a"] == pytest.approx(8.3, abs=1)


@pytest.mark.parametrize(
    ("sidecar", "setting"),
    [("CMS/DRL", None), ("between Cz and CPz", None), ("TP9, TP10", None), ("nose", None), ("FCz", "n/a")],
)
def test_no_channel_is_made_up(tmp_path, sidecar, setting):
    write_recording(tmp_path, sidecar={"EEGReference": sidecar})
    assert (
        ingest(tmp_path, preprocess=AVERAGE, channels={"recording_reference": setting})[0].ch_names == NAMES
    )


@pytest.mark.parametrize(("later", "named"), [("average", "the average"), (["M1", "M2"], "M1 and M2")])
def test_a_sidecar_that_a_new_reference_has_outdated_is_noticed(tmp_path, later, named):
    raw = make_raw(names=[*NAMES, "M1", "M2"][: 6 if later == "average" else 8]).set_eeg_reference(later)
    write_recording(tmp_path, raw=raw, sidecar={"EEGReference": "FCz"})
    session, _ = ingest(tmp_path, preprocess=AVERAGE)
    assert session.ch_names == NAMES
    assert f"FCz cannot be restored, as it is already referenced to {named}" in session.notes[0]


def test_one_mastoid_as_recording_reference_joins_the_other(tmp_path):
    data = signal_uv(8)
    raw = make_raw(data[:7] - data[7], [*NAMES, "M2"])
    write_recording(tmp_path, raw=raw, extension=".fif", sidecar={"EEGReference": "left mastoid"})
    _, epochs = ingest(tmp_path, preprocess={"reference": ["M1", "M2"]})
    assert_allclose(epochs, expected_epochs(data[:6] - data[6:].mean(axis=0)), atol=1e-9)
    with pytest.raises(RideError, match=r"no channel 'M1'.*channels\.recording_reference"):
        ingest(tmp_path, preprocess={"reference": ["M1", "M2"]}, channels={"recording_reference": "n/a"})


@pytest.mark.parametrize("told_by", ["sidecar", "setting", "the file"])
def test_a_reference_stored_as_zeros_is_not_interpolated(tmp_path, told_by):
    data = signal_uv()
    raw = make_raw(data).set_eeg_reference(["Cz"]) if told_by == "the file" else make_raw(data - data[2])
    sidecar = {"EEGReference": "Cz" if told_by == "sidecar" else "FCz"}
    write_recording(tmp_path, raw=raw, extension=".fif", sidecar=sidecar)
    channels = {"recording_reference": "cz" if told_by == "setting" else None}
    session, epochs = ingest(tmp_path, channels=channels)
    assert not session.recordings[0].interpolated
    assert not np.any(epochs[:, 2])
    _, epochs = ingest(tmp_path, channels=channels, preprocess=AVERAGE)
    assert_allclose(epochs, expected_epochs(data - data.mean(axis=0)), atol=1e-9)
