"""What each release made still opens, and what was written for it still runs, with the same numbers.

In a release's folder, study.tar.xz holds a simulated data set, bids/, and results/, which that release made
of it at the level `group` with study.yaml. Only its work folder was removed, and its pages and figures
emptied.
"""

import json
import os
import runpy
import tarfile
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
import yaml
from studies import read, ride_bids, run_jobs

import ride_core

HERE = Path(__file__).parent
RELEASES = ("0.1.0", "0.2.0")
# Sentences may be reworded.
PROSE = {"message", "note", "reason", "sentence"}
# The noise null is a simulation whose generator is no part of the promise.
SIMULATED = {"false_positive_rate", "ci_low", "ci_high", "inflated"}
REPORTS = {".html", ".svg", ".md", ".bib"}

pytestmark = pytest.mark.filterwarnings("ignore::ride_core.RideWarning")


def unpacked(release, folder):
    with tarfile.open(HERE / release / "study.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    for path in folder.rglob("*"):
        os.utime(path, (1e9, 1e9))
    return folder


def lost_rows(old, new):
    """The released rows that have no counterpart, in their released columns."""
    same = np.ones((len(old), len(new)), bool)
    for column in set(old.columns) - PROSE:
        before, after = old[column], new[column]
        if pd.api.types.is_float_dtype(before):
            after = pd.to_numeric(after, errors="coerce").to_numpy(float)
            equal = np.isclose(before.to_numpy()[:, None], after, rtol=1e-6, atol=1e-8, equal_nan=True)
        else:
            codes = pd.factorize(pd.concat([before.astype(object), after.astype(object)]))[0]
            equal = codes[: len(old), None] == codes[len(old) :]
        if column in SIMULATED and "null" in old:
            equal |= (old["null"] == "noise").to_numpy()[:, None]
        same &= equal
    return old[~same.any(axis=1)]


def without_corrections(name, old):
    """The released table, less the values that were wrong."""
    if name.endswith("_anova") and old.duplicated(["measure", "waveform", "effect"]).any():
        # Release 0.1.0 listed an effect under both models, and corrected for it twice.
        old = old.drop_duplicates(["measure", "waveform", "effect"], keep="last").drop(columns="p_corrected")
    if "waveform" in old and "measure" in old:
        # Release 0.2.0 tested latencies on a waveform whose conditions have one latency by construction.
        old = old[(old["waveform"] != "joint_reconstructed") | (old["measure"] != "half")].copy()
        if "family" in old and (old["waveform"] == "joint_c").any():
            # It also left the joint fit's tests uncorrected across contrasts and groups.
            return [old.drop(columns=["family", "p_corrected"]), old[old["waveform"] != "joint_c"]]
    if name.endswith("_verdict"):
        # So its words follow the corrected p, and the estimates are checked in the tables of tests.
        return [old.drop(columns=["size", "latency", "jitter"])]
    return [old]


def check_table(old_path, new_path):
    old, new = read(old_path), read(new_path)
    assert set(old.columns) <= set(new.columns), new_path.name
    for part in without_corrections(old_path.stem, old):
        lost = lost_rows(part, new)
        assert lost.empty, f"{new_path.name} has lost or changed:\n{lost.head().to_string()}"


def check_evokeds(old_path, new_path):
    new = {evoked.comment: evoked for evoked in mne.read_evokeds(new_path, verbose="error")}
    for old in mne.read_evokeds(old_path, verbose="error"):
        evoked = new[old.comment]
        assert (evoked.ch_names, evoked.nave) == (old.ch_names, old.nave)
        np.testing.assert_array_equal(evoked.times, old.times)
        np.testing.assert_allclose(evoked.data, old.data, 0, 1e-11, err_msg=f"{new_path.name} {old.comment}")


def check_keys(old_path, new_path):
    old, new = (json.loads(path.read_text("utf-8")) for path in (old_path, new_path))
    assert set(old) <= set(new), new_path.name


CHECKS = {".tsv": check_table, ".fif": check_evokeds, ".json": check_keys}


@pytest.mark.parametrize("way", ["jobs", pytest.param("command", marks=pytest.mark.deployment)])
@pytest.mark.parametrize("release", RELEASES)
def test_a_released_study_is_taken_over_with_the_same_numbers(tmp_path, release, way):
    released = unpacked(release, tmp_path / "released") / "results"
    study, settings = unpacked(release, tmp_path / "study"), HERE / release / "study.yaml"
    if way == "jobs":
        given = yaml.safe_load(settings.read_text("utf-8"))
        run_jobs(study / "bids", study / "results", given | {"answers": False})
    else:
        ride_bids(study / "bids", study / "results", "group", "--config", settings)
    files = [path for path in sorted(released.rglob("*")) if path.is_file()]
    assert len(files) > 100
    for old in files:
        if way == "jobs" and old.suffix in REPORTS:
            continue
        new = study / "results" / old.relative_to(released)
        assert new.stat().st_size, f"{new.name} is empty"
        if old.suffix in (".tsv", ".fif"):
            # Nothing records whether the user edited it, so it is kept.
            (kept,) = study.glob(f"results/set_aside/*/{old.relative_to(released)}")
            assert kept.read_bytes() == old.read_bytes()
            assert new.stat().st_mtime > old.stat().st_mtime, f"{new.name} was not made again"
        if old.suffix in CHECKS:
            CHECKS[old.suffix](old, new)


def test_the_comparison_notices_a_changed_number_or_label_and_allows_additions():
    old = pd.DataFrame({"waveform": ["s", "c"], "p": [0.5, np.nan]})
    grown = pd.DataFrame({"waveform": ["c", "new", "s"], "p": [np.nan, 0.1, 0.5], "extra": 1})
    assert lost_rows(old, grown).empty
    assert len(lost_rows(old, old.assign(p=[0.50001, np.nan]))) == 1
    assert len(lost_rows(old, old.assign(waveform=["c", "s"]))) == 2


@pytest.fixture(scope="module", params=RELEASES)
def ran(request, tmp_path_factory):
    """A release's folder, its program, and what that program finds today."""
    program = runpy.run_path(str(HERE / request.param / "program.py"))
    return HERE / request.param, program, program["results"](tmp_path_factory.mktemp("program") / "bids")


def test_a_released_program_gives_the_same_numbers(ran):
    folder, program, results = ran
    found = program["numbers"](results)
    for path, expected in np.load(folder / "numbers.npz").items():
        if expected.dtype.kind == "f":
            size = np.abs(expected[np.isfinite(expected)]).max(initial=0)
            np.testing.assert_allclose(found[path], expected, 0, 1e-6 * size, err_msg=path)
        else:
            np.testing.assert_array_equal(found[path], expected, err_msg=path)


def test_every_released_call_and_result_keeps_its_form(ran):
    folder, program, results = ran
    released = json.loads((folder / "interface.json").read_text("utf-8"))
    assert set(released["names"]) <= set(ride_core.__all__)
    current = program["interface"](results)
    for name, old in released["parameters"].items():
        now = {parameter[0]: parameter for parameter in current[name]}
        for place, (parameter, kind, default) in enumerate(old):
            _, new_kind, new_default = now.pop(parameter)
            assert default in (None, new_default), f"{name}: the default of {parameter}"
            if kind != "KEYWORD_ONLY":
                assert (new_kind, current[name][place][0]) == (kind, parameter), f"{name}: {parameter} moved"
        assert all(default is not None for _, _, default in now.values()), f"{name} needs a new argument"
