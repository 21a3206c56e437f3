"""Eye activity goes, the ERP stays, and blinks that are left are warned of."""

import mne
import numpy as np
import pytest
from blinking import CAP, blinking
from recordings import ingest, make_raw, stem_in, write_recording
from shared_data import shared

from ride_core.cleaning.blinks import find_blinks
from ride_core.core.errors import RideError
from ride_core.core.records.session import Session

FEW = ["Fp1", "Fp2", "F7", "Fz", "F8", "C3", "Cz", "C4", "P3", "Pz", "P4", "Oz"]


def write(root, made, data=None, stem="sub-01_task-t", rows=None):
    raw = make_raw(made.brain + made.eyes if data is None else data, made.names, made.sfreq)
    write_recording(root, stem, raw, ".fif", rows or made.rows)
    return root


def write_epochs(root, made, data):
    starts = [round(float(onset) * made.sfreq) for onset, _, _ in made.rows]
    events = np.array([[start, 0, 1 + number % 2] for number, start in enumerate(starts)])
    epochs = mne.Epochs(make_raw(data, made.names), events, {"a": 1, "b": 2}, -0.2, 1, verbose="error")
    epochs.save(f"{stem_in(root, 'sub-01_task-t')}_epo.fif", verbose="error")
    return root


def clean(root, seed=0, **preprocess):
    return ingest(root, trials={"response": None}, preprocess=preprocess, seed=seed)


def amplitudes(root, **preprocess):
    """The effect at Fz, and the P3 at Pz."""
    session, epochs = clean(root, **preprocess)
    means = epochs[..., (session.times_ms >= 300) & (session.times_ms <= 600)].mean(axis=-1)
    a, b = (means[[trial.epoch for trial in session.kept(name)]].mean(axis=0) for name in "ab")
    return np.array([(a - b)[session.ch_names.index("Fz")], (a + b)[session.ch_names.index("Pz")] / 2])


@pytest.mark.parametrize(
    ("method", "design", "writer"),
    [
        ("regression", {}, write),
        ("ica", {}, write),
        ("ica", {"wiring": "none"}, write),
        ("regression", {"wiring": "monopolar"}, write),
        ("regression", {"wiring": "below"}, write),
        ("regression", {}, write_epochs),
        ("ica", {}, write_epochs),
    ],
)
def test_the_false_effect_goes_and_the_p3_stays(tmp_path, method, design, writer):
    made = blinking(trials=240, cap=FEW, **design)
    true_effect, true_p3 = amplitudes(writer(tmp_path / "brain", made, made.brain))
    root = writer(tmp_path / "all", made, made.brain + made.eyes)
    (effect, p3), (effect_after, p3_after) = amplitudes(root), amplitudes(root, ocular=method)
    assert effect - true_effect > 10 and p3 > 1.2 * true_p3
    assert abs(effect_after - true_effect) < 0.1 * (effect - true_effect)
    assert p3_after == pytest.approx(true_p3, rel=0.05)


@pytest.mark.parametrize("wiring", ["monopolar", "below"])
def test_regression_spares_the_p3_that_a_vertex_reference_puts_into_the_eye_channels(tmp_path, wiring):
    made = blinking(wiring=wiring, trials=240, reference="Cz")
    _, true_p3 = amplitudes(write(tmp_path / "brain", made, made.brain), reference="average")
    _, p3 = amplitudes(write(tmp_path / "all", made), reference="average", ocular="regression")
    assert p3 == pytest.approx(true_p3, rel=0.1)


@pytest.mark.parametrize("wiring", ["bipolar", "none"])
def test_ica_removes_nothing_where_the_eyes_are_still(tmp_path, wiring):
    root = write(tmp_path, blinking(wiring=wiring, cap=FEW, trials=40, shares=(0, 0)))
    session, epochs = clean(root, ocular="ica")
    assert not session.cleaning.sources and session.cleaning.trials_with_blink == {"a": 0, "b": 0}
    np.testing.assert_array_equal(epochs, clean(root)[1])


def test_ica_follows_the_seed_alone(tmp_path):
    root = write(tmp_path, blinking(cap=FEW, trials=40))
    first, again, other = (clean(root, seed, ocular="ica")[1] for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_runs_share_one_correction_even_if_one_has_no_blinks_of_its_own(tmp_path):
    """A brain signal that the eye channel picks up must lose the same share in every run."""
    for run, shares in enumerate([(0.7, 0.7), (0, 0)], 1):
        made = blinking(cap=FEW, trials=40, shares=shares)
        write(tmp_path, made, stem=f"sub-01_task-t_run-{run}")
    change = (clean(tmp_path)[1] - clean(tmp_path, ocular="regression")[1]).reshape(2, 40, len(FEW), -1)
    first, second = (np.linalg.svd(np.hstack(list(run)), full_matrices=False) for run in change)
    assert second.S[0] > 1
    assert np.linalg.norm(first.U[:, :2].T @ second.U[:, 0]) == pytest.approx(1)


def test_the_record_holds_the_erp_before_and_after_and_survives_saving(tmp_path):
    root = write(tmp_path, blinking(cap=FEW, trials=40))
    (plain, before), (session, after) = clean(root), clean(root, ocular="regression", reject_uv=50)
    kept = [(trial, twin) for trial, twin in zip(session.trials, plain.trials, strict=True) if trial.kept]
    assert 5 < len(kept) < 40
    own, twins = np.array([(trial.epoch, twin.epoch) for trial, twin in kept if trial.condition == "a"]).T
    stages, fz = session.cleaning.erps_uv["a"], FEW.index("Fz")
    np.testing.assert_allclose(stages["before"]["Fz"], before[twins, fz].mean(axis=0), atol=1e-3)
    np.testing.assert_allclose(stages["ocular"]["Fz"], after[own, fz].mean(axis=0), atol=1e-3)
    (tmp_path / "session.json").write_text(session.to_json())
    assert Session.load(tmp_path / "session.json").cleaning == session.cleaning


@pytest.mark.parametrize("wiring", ["bipolar", "none"])
def test_blinks_are_warned_of_until_they_are_corrected_or_rejected(tmp_path, wiring):
    made = blinking(wiring=wiring, cap=FEW, trials=40, shares=(1, 0))
    record = clean(write(tmp_path, made))[0].cleaning
    assert record.trials_with_blink == {"a": 20, "b": 0}
    assert "100% in a, 0% in b" in record.warnings["blinks"]
    assert not clean(tmp_path, ocular="ica")[0].cleaning.warnings
    assert not clean(tmp_path, reject_uv=90)[0].cleaning.warnings


def test_no_warning_where_another_tool_corrected_all_but_the_eye_channels(tmp_path):
    made = blinking(trials=40)
    made.eyes[: len(CAP)] = 0
    record = clean(write(tmp_path, made))[0].cleaning
    assert sum(record.trials_with_blink.values()) > 5 and not record.warnings


def test_a_correction_that_fails_is_warned_of(tmp_path):
    made = blinking(cap=["Fz", "Cz", "Pz"], trials=60)
    made.eyes[3:] = 0
    made.eyes *= 3
    record = clean(write(tmp_path, made), ocular="regression")[0].cleaning
    assert "the correction left" in record.warnings["blinks"]


def test_neither_steps_nor_drift_nor_loud_noise_are_blinks():
    times_s, rng = np.arange(6000) / 100, np.random.default_rng(0)
    for trace in (200.0 * (times_s % 4 > 2), 300 * np.sin(times_s), 150 * rng.standard_normal(6000)):
        assert not find_blinks(np.zeros((1, 6000)), trace[None], [], 100).any()


@pytest.mark.parametrize(
    ("cap", "method", "remedy"),
    [
        (FEW, "regression", "no usable eye channel for `ocular: regression`.*set `ocular: ica`"),
        (["C3", "Cz", "C4", "Pz", "Oz"], "ica", "no usable eye channel or frontal channel.*channels.types"),
        (["Fz", "Cz", "Pz"], "ica", "3 independent channels"),
    ],
)
def test_too_little_to_go_by_is_refused(tmp_path, cap, method, remedy):
    write(tmp_path, blinking(wiring="none", cap=cap, trials=20))
    with pytest.raises(RideError, match=remedy):
        clean(tmp_path, ocular=method)
    session, _ = ingest(tmp_path, trials={"response": None}, preprocess={"ocular": method}, keep_going=True)
    assert session.recordings[0].failure and not session.trials


@pytest.mark.parametrize("method", ["regression", "ica"])
def test_real_blinks_go_and_the_real_p3_stays(method):
    conditions = {name: {"trial_type": "square", "position": n} for n, name in enumerate("ab", 1)}
    settings = {"trials": {"conditions": conditions, "response": None}}
    root, band = shared("datasets/eeglab-attention"), {"highpass_hz": 0.1, "lowpass_hz": 30}
    _, before = ingest(root, **settings, preprocess=band)
    session, after = ingest(root, **settings, preprocess=band | {"ocular": method})
    assert abs(session.cleaning.blink_after_uv) < 0.1 * session.cleaning.blink_uv
    late = (session.times_ms >= 300) & (session.times_ms <= 600)
    p3_before, p3_after = (epochs[:, session.ch_names.index("Pz"), late].mean() for epochs in (before, after))
    assert p3_after == pytest.approx(p3_before, rel=0.05)
