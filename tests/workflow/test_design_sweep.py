"""Small, awkward designs end in a finished study or a clear refusal."""

import numpy as np
import pytest
from recordings import make_raw, write_recording, write_table
from studies import run_jobs, table

from ride_core import RideError

CELLS = ["a1", "a2", "b1", "b2"]


def awkward_study(root, rng):
    """Accuracy at or near its ceiling, constant RTs or waveforms, missing cells, and one to three groups."""
    conditions, people = CELLS[: rng.choice([2, 4])], int(rng.integers(2, 7))
    constant_rt, same_waves, errors = rng.random(3) < (0.5, 0.3, 0.6)
    for person in range(people):
        own = conditions[: len(conditions) - int(person == 1 and rng.random() < 0.4)]
        rows = []
        for trial, condition in enumerate(own * 7):
            rt_s = 0.4 if constant_rt else round(rng.uniform(0.3, 0.55), 2)
            wrong = errors and person % 2 and trial < len(own)
            rows += [[1 + trial, 0, condition], [1 + trial + rt_s, 0, "wrong" if wrong else "right"]]
        noise = np.random.default_rng(0 if same_waves else rng.integers(99)).normal(0, 5, (1, 3100))
        write_recording(root, f"sub-{person}_task-t", make_raw(noise, ["Pz"]), ".fif", rows)
    groups = rng.integers(rng.integers(1, 4), size=people)
    rows = [[f"sub-{person}", f"g{group}", 30] for person, group in enumerate(groups)]
    write_table(root / "participants.tsv", ["participant_id", "group", "age"], rows)
    factors = {"f": {"a": CELLS[:2], "b": CELLS[2:]}, "g": {"one": CELLS[::2], "two": CELLS[1::2]}}
    return {
        "trials": {
            "conditions": {name: {"trial_type": name} for name in conditions},
            "response": {"events": {"trial_type": ["right", "wrong"]}, "correct": {"trial_type": "right"}},
        },
        "epochs": {"window_ms": [-100, 700], "min_trials": 5},
        "contrasts": {"x": conditions[:2]},
        "measures": {
            "p3": {"channels": ["Pz"], "window_ms": [300, 500]},
            "size": {"kind": "area", "channels": ["Pz"], "window_ms": [-100, -80]},
        },
        "design": {
            "group_column": "group",
            "covariates": ["age"],
            "factors": factors if len(conditions) > 2 else {},
        },
        "joint": False,
        "answers": len(conditions) == 2,
        "validation": {"permutations": 50, "splits_per_participant": 2, "copies_per_answer": 1},
        "statistics": {"cluster_permutations": 8},
    }


@pytest.mark.parametrize("seed", range(4))
def test_a_design_finishes_or_is_refused(tmp_path, seed, monkeypatch):
    # The figures are drawn, but laying them out would take most of the time.
    for home in ("ride_core.report.page.as_svg", "ride_core.plots.style.as_svg"):
        monkeypatch.setattr(home, lambda figure: '<svg width="1pt" height="1pt"/>')
    monkeypatch.setattr("ride_core.plots.study.paper_figure.as_pdf", lambda figure: b"")
    monkeypatch.setattr("ride_core.plots.study.paper_figure.lay_out_once", lambda figure: None)
    settings = awkward_study(tmp_path / "bids", np.random.default_rng(seed))
    try:
        output = run_jobs(tmp_path / "bids", tmp_path / "out", settings, targets=["../report.html"])
    except RideError as refusal:
        assert str(refusal).count(". ") >= 1, "a refusal has a cause and a remedy"
        return
    for name in ("stats", "anova", "groups"):
        for path in output.glob(f"group/*_{name}.tsv"):
            rows = table(output, name)
            statistic = rows.F if name == "anova" else rows.t.abs()
            assert ((statistic.between(0, 1e9) & rows.p.between(0, 1)) | rows.note.notna()).all(), path.name
    assert "nan" not in (output / "group/task-t_methods.md").read_text("utf-8").split()
