"""Where a table and the file beside it say the same thing twice."""

import mne
import numpy as np
import pytest
from experiments import (
    LABELS,
    ONSETS,
    PRESS,
    TRIALS,
    Outcome,
    bumps,
    struct,
    write_eeglab,
    write_epochs,
    write_events,
    write_experiment,
)

from ride_core import RideError

ROWS = [(onset, label, 400 + i) for i, (onset, label) in TRIALS]
UNEVEN = ONSETS + np.random.default_rng(1).integers(60, size=24) / 100
RT = {"column": "rt", "unit": "ms"}


def marked(onsets=UNEVEN):
    return bumps(onsets).set_annotations(mne.Annotations(onsets, 0, LABELS))


@pytest.mark.parametrize("shift_s", [0, -1.3])
@pytest.mark.parametrize("drop", [(), (1, 5), (0, 1)])
def test_a_sorted_table_is_joined_to_stored_epochs_by_time(tmp_path, shift_s, drop):
    write_epochs(tmp_path, bumps(UNEVEN[::2]), onsets=UNEVEN, drop=drop)
    rows = [(onset + shift_s, *row[1:]) for onset, row in zip(UNEVEN, ROWS, strict=True)]
    write_events(tmp_path, sorted(rows, key=lambda row: row[1]), "trial_type rt")
    found = Outcome(tmp_path, response=RT)
    assert (found.pz_uv("a"), found.pz_uv("b")) == (10, 0)
    assert [trial.delays_ms["r"] - 400 for trial in found.trials if not trial.kept] == list(drop)
    assert found.dropped["not_among_epochs"] == len(drop)


@pytest.mark.parametrize("shift_s", [0, -1.3, -2, -4])
def test_evenly_spaced_epochs_with_some_dropped(tmp_path, shift_s):
    write_epochs(tmp_path, bumps(), drop=[1, 5])
    write_events(tmp_path, [(onset + shift_s, *rest) for onset, *rest in ROWS], "trial_type rt")
    found = Outcome(tmp_path, response=RT)
    assert (found.kept, found.rts_ms("b")) == ({"a": 12, "b": 10}, [403, *range(407, 424, 2)])


def test_several_shifts_that_fit_are_told_apart_by_the_dropped_epochs_or_named(tmp_path):
    write_epochs(tmp_path, bumps(), drop=[0, 1])
    rows = [(onset - 3.3, *rest) for onset, *rest in ROWS]
    write_events(tmp_path, rows, "trial_type rt")
    assert Outcome(tmp_path, response=RT).rts_ms("a") == list(range(402, 424, 2))
    write_events(tmp_path, [*rows, (60, "end", 0)], "trial_type rt")
    assert "in more than one way" in Outcome(tmp_path, response=RT).said


def test_presses_and_cues_that_only_the_table_has_serve_stored_epochs(tmp_path):
    write_epochs(tmp_path, bumps(), drop=[2])
    write_events(
        tmp_path, [row for i, (o, label) in TRIALS for row in ((o, label), (o + 0.4 + i / 100, "press"))]
    )
    assert Outcome(tmp_path, response=PRESS).rts_ms("a") == [400, *range(440, 640, 20)]


def test_no_epoch_is_taken_for_the_neighbour_of_one_that_was_dropped(tmp_path):
    write_epochs(tmp_path, bumps(), drop=[1, 5])
    found = Outcome(tmp_path, {"after_a": {"previous": {"is": {"trial_type": "a"}}}})
    assert [trial.source["trial_type"] for trial in found.trials] == ["b"] * 10
    assert "2 rows are not selected" in found.said


@pytest.mark.parametrize(
    "rows",
    [
        [(onset, "ab"[i % 2 ^ (i in (4, 7))]) for i, onset in enumerate(ONSETS)],
        [(onset, "ba"[i % 2]) for i, onset in enumerate(ONSETS)],
        [("n/a", label) for label in sorted(LABELS)],
        [("n/a", label) for label in ["face"] * 12 + ["car"] * 12],
    ],
    ids=["two differ", "all swapped", "sorted", "sorted and renamed"],
)
def test_labels_that_contradict_stored_epochs_are_refused(tmp_path, rows):
    write_epochs(tmp_path, bumps())
    write_events(tmp_path, rows)
    with pytest.raises(RideError, match=r"events\.tsv: \d+ rows contradict the epochs"):
        Outcome(tmp_path)


def test_a_join_by_order_is_named_unless_labels_confirm_it(tmp_path):
    write_epochs(tmp_path, bumps(ONSETS[::2]))
    write_events(tmp_path, [("n/a", label) for label in ["face", "car"] * 12])
    found = Outcome(tmp_path, {"face": {"trial_type": "face"}})
    assert (found.pz_uv("face"), found.said, Outcome(tmp_path).pz_uv("a")) == (10, "", 10)
    write_events(tmp_path, [("n/a", 400 + i) for i in range(24)], "rt")
    assert "by the order of its rows alone" in Outcome(tmp_path, response=RT).said


def test_eeglab_epochs_find_their_rows_by_their_original_events(tmp_path):
    left = np.delete(np.arange(24), [1, 5])
    data = np.stack([bumps().get_data()[:, 180 + 200 * i :][:, :121] * 1e6 for i in left], axis=-1)
    event = struct(
        [(LABELS[i], n * 121 + 21, n + 1, i + 1) for n, i in enumerate(left)], "type latency epoch urevent"
    )
    write_eeglab(
        tmp_path,
        data,
        event,
        trials=22,
        xmin=-0.2,
        xmax=1.0,
        urevent=struct([(label, onset * 100 + 1) for _, (onset, label) in TRIALS], "type latency"),
        epoch=struct([(n + 1, LABELS[i], 0) for n, i in enumerate(left)], "event eventtype eventlatency"),
    )
    write_events(tmp_path, ROWS[::-1], "trial_type rt")
    assert [trial.delays_ms["r"] - 400 for trial in Outcome(tmp_path, response=RT).trials] == list(left)


@pytest.mark.parametrize(("onsets", "cut_s"), [(ONSETS, 0.7), (ONSETS, 4), (UNEVEN, 9)])
def test_the_table_of_the_uncropped_file_is_moved_onto_its_markers(tmp_path, onsets, cut_s):
    write_experiment(tmp_path, False, raw=marked(onsets).crop(cut_s), stem="sub-01_task-t_desc-clean")
    write_events(tmp_path, zip(onsets, LABELS, strict=True))
    found = Outcome(tmp_path)
    assert (found.pz_uv("a"), found.pz_uv("b")) == (10, 10)
    assert f"{cut_s:.3f} s later than the markers" in found.said


@pytest.mark.parametrize("moved", [slice(None), slice(14, None)], ids=["cropped", "a part cut out"])
def test_a_cut_that_the_file_does_not_record_is_refused_or_named(tmp_path, moved):
    onsets = UNEVEN.copy()
    onsets[moved] -= 0.7
    write_experiment(tmp_path, False, raw=marked(onsets), stem="sub-01_task-t_desc-clean", extension=".vhdr")
    write_events(tmp_path, zip(UNEVEN, LABELS, strict=True))
    conflict = f"{len(onsets[moved])} events are listed 0.700 s later than the markers"
    with pytest.raises(RideError, match=conflict):
        Outcome(tmp_path)
    write_events(tmp_path, zip(UNEVEN, LABELS, strict=True), stem="sub-01_task-t_desc-clean")
    assert conflict in Outcome(tmp_path).said


@pytest.mark.parametrize(
    ("onsets", "labels", "said"),
    [
        (UNEVEN, LABELS, ""),
        (UNEVEN + 0.03, LABELS, "do not set trials.delay_ms as well"),
        (UNEVEN, LABELS[::-1], "24 rows name another event"),
        (UNEVEN * 0.9, LABELS, "lie on none of the markers"),
    ],
)
def test_a_table_is_compared_with_the_markers(tmp_path, onsets, labels, said):
    rows = [*zip(onsets, labels, strict=True), *((onset + 0.5, "added") for onset in onsets)]
    write_experiment(tmp_path, rows, raw=marked())
    found = Outcome(tmp_path).said
    assert said in found
    assert bool(said) == bool(found)


def test_the_sample_column_shows_the_unit_of_the_onsets(tmp_path):
    rows = zip(ONSETS * 1000, LABELS, ONSETS * 1024, strict=True)
    write_experiment(tmp_path, rows, "trial_type sample", bumps(sfreq=1024.0))
    for unit in "samples", "s":
        with pytest.raises(RideError, match="column sample shows that the onsets are in ms"):
            Outcome(tmp_path, onset_unit=unit)
    found = Outcome(tmp_path, onset_unit="ms")
    assert (found.pz_uv("a"), found.said) == (10, "")


@pytest.mark.parametrize(
    ("samples", "said"), [(ONSETS * 100 + 70, "trials are misplaced"), (ONSETS * 500, "agree at 500 Hz")]
)
def test_samples_that_contradict_the_onsets_are_named(tmp_path, samples, said):
    write_experiment(tmp_path, zip(ONSETS, LABELS, samples, strict=True), "trial_type sample")
    found = Outcome(tmp_path).said
    assert "24 onsets contradict the column sample" in found
    assert said in found
