"""Neighbouring trials' responses are taken out of each epoch, and nothing else is."""

import mne
import numpy as np
import pytest
from recordings import ingest, make_raw, stem_in, write_recording, write_table
from streams import GAINS, HEADER, NAMES, fast_stream, press_uv

from ride_core.cleaning import overlap
from ride_core.core.errors import RideError

PRESSES = {"events": {"trial_type": "press"}}


def write(root, made, stem="sub-01_task-t", marks=None):
    raw = make_raw(made.data, NAMES, made.sfreq).set_annotations(marks)
    path = write_recording(root, stem, raw, ".fif", rows=False)
    write_table(path.with_name(f"{stem}_events.tsv"), HEADER, made.rows)
    return root


def study(root, response=None, conditions=None, **preprocess):
    return ingest(
        root,
        trials={"response": response, "conditions": conditions or {}},
        preprocess={"overlap": True, **preprocess},
        epochs={"window_ms": [-200, 800]},
        ride={"windows_ms": {"s": [0, 300], "c": [200, 700]}},
    )


def erp(epochs, trials):
    return epochs[[trial.epoch for trial in trials]].mean(axis=0)


def largest_error_uv(made, session, epochs):
    return max(
        np.abs(erp(epochs, session.kept(name)) - made.truth(session.kept(name), session.times_ms)).max()
        for name in "ab"
    )


@pytest.mark.parametrize("response", [None, PRESSES])
def test_the_erp_of_a_fast_stream_comes_within_half_a_microvolt(tmp_path, response):
    made = fast_stream(pressed=0.9 * bool(response))
    write(tmp_path, made)
    assert largest_error_uv(made, *study(tmp_path, response, overlap=False)) > 2
    assert largest_error_uv(made, *study(tmp_path, response)) < 0.5


def test_an_effect_of_the_preceding_trial_alone_is_gone(tmp_path):
    write(tmp_path, fast_stream(trials=2400))

    def effect_uv(**preprocess):
        session, epochs = study(tmp_path, **preprocess)
        after_a, after_b = ([t for t in session.kept("a") if t.source["after"] == name] for name in "ab")
        return (erp(epochs, after_a) - erp(epochs, after_b))[2, session.times_ms >= 300].mean()

    assert abs(effect_uv(overlap=False)) > 1.5
    assert abs(effect_uv()) < 0.2


@pytest.mark.parametrize(
    ("intervals_s", "response"), [((1.3, 2.5), PRESSES), ((2, 2), PRESSES), ((1, 1), None)]
)
def test_with_nothing_overlapping_the_erp_stays(tmp_path, intervals_s, response):
    write(tmp_path, fast_stream(trials=60, intervals_s=intervals_s, pressed=bool(response), noise_uv=10))
    before, after = (study(tmp_path, response, overlap=on)[1].mean(axis=0) for on in (False, True))
    assert np.abs(after - before).max() < 0.01 * np.abs(before).max()


def test_offsets_drift_artefacts_and_bad_spans_do_not_enter_the_fit(tmp_path):
    made = fast_stream(trials=300, noise_uv=0, pressed=0.7)
    made.data += 5000 * GAINS + np.arange(made.data.shape[1]) * 0.02
    made.data[1, 4000:4040] += 900
    made.data[:, 8000:8500] += 60 * np.sin(np.arange(500) / 7)
    made.data[:, 12000:] += 100
    write(tmp_path, made, marks=mne.Annotations([80, 120], [5, 0], ["BAD_noise", "boundary"]))
    session, epochs = study(tmp_path, PRESSES, reject_uv=200)
    assert {"no_response", "amplitude", "bad_span"} <= {trial.drop_reason for trial in session.trials}
    epochs -= 0.02 * (np.arange(101) - 10)
    assert largest_error_uv(made, session, epochs) < 0.1


def test_a_second_press_is_its_trial_s_own_and_another_s_neighbour(tmp_path):
    made = fast_stream(trials=300, intervals_s=(0.6, 1.2), noise_uv=0, pressed=1)
    again_s = np.array([float(row[0]) + 0.15 for row in made.rows if row[2] == "press"])[::3]
    times_s = np.arange(made.data.shape[1]) / made.sfreq
    made.data += GAINS * sum(press_uv(times_s - time_s) for time_s in again_s)
    made.rows += [[f"{time_s:.4f}", 0, "press", "n/a", "n/a"] for time_s in again_s]
    session, epochs = study(write(tmp_path, made), PRESSES)
    for number, trial in enumerate(session.trials):
        own = GAINS * press_uv(session.times_ms / 1000 - made.rts_s[number] - 0.15) * (number % 3 == 0)
        np.testing.assert_allclose(epochs[trial.epoch], made.truth([trial], session.times_ms) + own, atol=0.1)


def test_runs_are_pooled_and_a_stimulus_in_two_conditions_counts_once(tmp_path):
    made = fast_stream(trials=150, noise_uv=0)
    for run in (1, 2):
        write(tmp_path, made, f"sub-01_task-t_run-{run}")
    session, epochs = study(tmp_path, conditions={"both": {"trial_type": ["a", "b"]}}, resample_hz=80)
    assert len(session.kept("both")) == 300
    assert largest_error_uv(made, session, epochs) < 0.3


def test_the_record_holds_the_erp_before_and_after(tmp_path):
    write(tmp_path, fast_stream(trials=100))
    (session, after), (_, before) = study(tmp_path), study(tmp_path, overlap=False)
    for stage, epochs in (("before", before), ("overlap", after)):
        shown = session.cleaning.erps_uv["a"][stage]["Pz"]
        np.testing.assert_allclose(shown, erp(epochs, session.kept("a"))[2], atol=1e-3)


def test_the_solution_is_that_of_least_squares():
    rng, kinds = np.random.default_rng(0), [("r",), ("s",)]
    starts, usable = np.sort(rng.choice(np.arange(-5, 900), 300, replace=False)), np.ones(900, dtype=bool)
    usable[400:450], data = False, rng.standard_normal((2, 900))
    stream = overlap.Stream([kinds[n] for n in rng.integers(2, size=300)], starts, 12, usable, 100)
    design = np.zeros((900, 28))
    for kind, start in zip(stream.kinds, starts, strict=True):
        for lag in range(max(0, -start), min(12, 900 - start)):
            design[start + lag, 12 * kinds.index(kind) + lag] = 1
    design[:400, 24:26], design[450:, 26:] = np.vander(np.arange(400), 2), np.vander(np.arange(450), 2)
    expected = np.linalg.lstsq(design[usable], data.T[usable])[0][:24].T
    found = overlap.OverlapModel([stream]).solve([stream.sums(data)])
    np.testing.assert_allclose(np.hstack([found[kind] for kind in kinds]), expected, atol=2e-4)


def test_fewer_unknowns_than_samples_lose_little(tmp_path, monkeypatch):
    monkeypatch.setattr(overlap, "_MOST_UNKNOWNS", 300)
    made = fast_stream(trials=200, noise_uv=0, sfreq=500)
    assert largest_error_uv(made, *study(write(tmp_path, made))) < 0.05


@pytest.mark.parametrize(
    ("intervals_s", "trials"), [((0.6, 0.6), 40), ((0.9, 0.9), 300), ((0.58, 0.62), 300)]
)
def test_regular_intervals_are_refused(tmp_path, intervals_s, trials):
    write(tmp_path, fast_stream(trials=trials, intervals_s=intervals_s))
    with pytest.raises(RideError, match=r"sub-01: the intervals .*0 ms\) are too regular"):
        study(tmp_path)


def test_nearly_regular_intervals_are_warned_of(tmp_path):
    write(tmp_path, fast_stream(trials=600, intervals_s=(0.55, 0.65)))
    assert "slow noise" in study(tmp_path)[0].cleaning.warnings["overlap_noise"]


def test_stored_epochs_are_refused(tmp_path):
    events = np.array([[300, 0, 1], [600, 0, 2]])
    epochs = mne.Epochs(make_raw(), events, {"a": 1, "b": 2}, -0.2, 1, verbose="error")
    epochs.save(f"{stem_in(tmp_path, 'sub-01_task-t')}_epo.fif", verbose="error")
    with pytest.raises(RideError, match=r"_epo\.fif holds stored epochs.*continuous recording"):
        study(tmp_path)
