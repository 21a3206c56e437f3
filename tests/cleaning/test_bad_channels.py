"""Broken channels are found, and sound ones that merely stand out are not."""

import numpy as np
import pytest
from blinking import CAP, blinking
from recordings import ingest, make_raw, settings_for, write_recording

from ride_core.core.errors import RideError


def cleaned(root, made, data, **preprocess):
    write_recording(root, raw=make_raw(data, made.names), extension=".fif", rows=made.rows)
    settings = {"trials": {"response": None}, "channels": {"montage": "colin27_1005"}}
    return ingest(root, **settings, preprocess={"bad_channels": "auto", **preprocess})


@pytest.mark.parametrize("stored_as", ["recorded", "average", "common_mode"])
def test_noisy_and_dying_channels_are_found_and_interpolated(tmp_path, stored_as):
    made, rng = blinking(trials=40), np.random.default_rng(1)
    sound = made.brain + made.eyes
    data, samples = sound.copy(), sound.shape[1]
    data[CAP.index("C3")] += 40 * rng.standard_normal(samples)
    data[CAP.index("P4"), : samples // 3] += np.cumsum(20 * rng.standard_normal(samples // 3))
    expected = {"C3": "noisy", "P4": "noisy"}
    if stored_as == "recorded":
        data[CAP.index("CP1"), samples // 2 :] = 0
        expected["CP1"] = "flat"
    elif stored_as == "average":
        data[: len(CAP)] -= data[: len(CAP)].mean(axis=0)
    else:
        data[: len(CAP)] += 200 * rng.standard_normal(samples) + 1e4 * rng.random((len(CAP), 1))
    session, epochs = cleaned(tmp_path / "broken", made, data, reference="average")
    assert session.cleaning.bad_channels == expected
    assert set(session.recordings[0].interpolated) == set(expected)
    _, truth = cleaned(tmp_path / "sound", made, sound, reference="average")
    assert (epochs - truth)[:, CAP.index("C3")].std() < 5


@pytest.mark.parametrize("design", [{}, {"wiring": "none"}, {"reference": "Cz"}, {"shares": (1, 1)}])
def test_blinks_a_reference_and_one_pop_condemn_no_channel(tmp_path, design):
    made = blinking(trials=40, **design)
    data = made.brain + made.eyes
    data[CAP.index("P3"), 3000:3030] += 800
    assert cleaned(tmp_path, made, data)[0].cleaning.bad_channels == {}


def test_too_few_channels_are_not_judged_and_the_user_is_told(tmp_path):
    made = blinking(cap=["Fz", "Cz", "Pz"], trials=20)
    session, _ = cleaned(tmp_path, made, made.brain)
    assert session.cleaning.bad_channels is None
    assert any("bad channels were not sought" in note for note in session.notes)


def test_a_list_of_channels_is_sent_to_its_place(tmp_path):
    with pytest.raises(RideError, match=r"channels\.tsv"):
        settings_for(tmp_path, preprocess={"bad_channels": ["Cz"]})
