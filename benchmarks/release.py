"""The sections of speed.py that time the command, beside release 0.1.0 and on large studies."""

import io
import json
import os
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.studies import CONDITIONS, PAPERS_SIZE, SETTINGS, run_study
from benchmarks.yardstick import SCR, Row, bench
from ride_core import simulate_study

RELEASE = "b5efe35"
CHECKOUT = Path(__file__).resolve().parents[1]
DEFAULT = {name: section for name, section in SETTINGS.items() if name != "validation"}
FIRST_DECOMPOSITION = """
from ride_core import decompose, simulate_trials
decompose(simulate_trials().data, {"s": (0, 400), "c": (150, 850)}, sfreq=100, tmin_ms=-100)
"""
DECOMPOSE = f"""
import sys, time, numpy as np
from ride_core import decompose
data, rt_ms = map(np.load, sys.argv[1:])
times = []
for _ in range(11):
    start = time.process_time()
    decompose(data, {SCR}, rt_ms=rt_ms, sfreq=500, tmin_ms=-100)
    times.append(time.process_time() - start)
print(np.median(times[1:]))
"""


def _python(tree: Path, *arguments: Any) -> str:
    """With the code of this tree, and the libraries of this environment."""
    command, environment = (
        [sys.executable, "-P", *map(str, arguments)],
        os.environ | {"PYTHONPATH": str(tree)},
    )
    return subprocess.run(command, env=environment, check=True, capture_output=True, text=True).stdout


def _command_s(tree: Path, *arguments: Any) -> float:
    started = time.perf_counter()
    _python(tree, "-c", "import sys, ride_core.cli as c; sys.exit(c.main())", *arguments, "--cores", "2")
    return time.perf_counter() - started


def _settings(path: Path, settings: dict[str, Any]) -> tuple[str, Path]:
    path.write_text(json.dumps(settings))
    return "--config", path


def _share(work: str, released_s: float, now_s: float, at_most: float) -> Row:
    return Row(work, now_s / released_s, "x", f"{now_s:.3g} s against {released_s:.3g} s", at_most=at_most)


@contextmanager
def _both_releases() -> Iterator[tuple[Path, list[Path]]]:
    """A scratch folder, and the trees of 0.1.0 and of today, with their kernels and bytecode compiled."""
    with tempfile.TemporaryDirectory() as name:
        trees = [Path(name) / "released", CHECKOUT]
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=CHECKOUT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(trees[0], filter="data")
        for tree in trees:
            _python(tree, "-m", "compileall", "-q", tree / "ride_core")
            _python(tree, "-c", FIRST_DECOMPOSITION)
        yield Path(name), trees


def _four_participants_s(
    folder: Path, trees: list[Path], level: str, settings: dict[str, Any]
) -> list[float]:
    bids = simulate_study(folder / "bids", conditions=CONDITIONS, n_participants=4, **PAPERS_SIZE).bids_dir
    config = _settings(folder / "study.yaml", settings)
    return [_command_s(tree, bids, folder / f"out{n}", level, *config) for n, tree in enumerate(trees)]


def tables() -> Iterator[Row]:
    with _both_releases() as (folder, trees):
        arrays = [folder / f"{key}.npy" for key in ("data", "rt_ms")]
        for path in arrays:
            np.save(path, bench()[path.stem])
        turns = [[float(_python(tree, "-c", DECOMPOSE, *arrays)) for tree in trees] for _ in range(3)]
        yield _share("bench_scr, beside 0.1.0", *map(statistics.median, zip(*turns, strict=True)), 0.67)
        times_s = _four_participants_s(folder, trees, "tables", SETTINGS)
        yield _share("4 participants to t-tests, beside 0.1.0", *times_s, 0.7)


def release() -> Iterator[Row]:
    with _both_releases() as (folder, trees):
        times_s = _four_participants_s(folder, trees, "group", DEFAULT)
        yield _share("4 participants by default, beside 0.1.0", *times_s, 0.5)
        times_s = [_command_s(tree, "demo", folder / f"demo{n}") for n, tree in enumerate(trees)]
        yield _share("the demo, beside 0.1.0", *times_s, 0.5)


def study() -> Iterator[Row]:
    """21 participants of the paper's size. Two draws of each null make the same jobs as the default."""
    small = DEFAULT | {"validation": {"splits_per_participant": 2}}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        time_s, peak_gb, spent = run_study(folder, "group", small, n_participants=21, **PAPERS_SIZE)
        yield Row("21 participants, with 2 draws of each null", time_s, "s")
        yield Row("its largest job", peak_gb, "GB", at_most=1.5)
        for rule, ms in spent.most_common(8):
            yield Row(f"share of its jobs' time: {rule}", 100 * ms / spent.total(), "%", f"{ms / 1000:.0f} s")
        moved = small | {"measures": {"p3": {"channels": ["Pz"], "window_ms": [350, 550]}}}
        for work, settings, at_most in (("with nothing to do", small, 5), ("with a new window", moved, 20)):
            config = _settings(folder / "study.yaml", settings)
            time_s = _command_s(CHECKOUT, folder / "bids", folder / "out", "group", *config)
            yield Row(f"the same, {work}", time_s, "s", at_most=at_most)


def planning() -> Iterator[Row]:
    """A dry run of a default study, which checks the settings and plans every job."""
    with tempfile.TemporaryDirectory() as name:
        folder, times_s = Path(name), []
        bids = simulate_study(folder / "bids", conditions=CONDITIONS, n_participants=1, n_trials=12).bids_dir
        config = _settings(folder / "study.yaml", DEFAULT)
        for participants in (250, 500):
            for number in range(len(list(bids.glob("sub-*"))) + 1, participants + 1):
                _copy_participant(bids, f"sub-{number:02}")
            times_s.append(_command_s(CHECKOUT, bids, folder / "out", "group", *config, "--dry-run"))
        yield Row("planning 500 participants", times_s[1], "s", at_most=30)
        yield Row("the same, over 250 participants", times_s[1] / times_s[0], "x", at_most=2.2)


def _copy_participant(bids: Path, name: str) -> None:
    (bids / name / "eeg").mkdir(parents=True)
    for path in bids.glob("sub-01/eeg/*"):
        copy = shutil.copy(path, bids / name / "eeg" / path.name.replace("sub-01", name))
        if path.suffix in (".vhdr", ".vmrk"):
            copy.write_bytes(path.read_bytes().replace(b"sub-01", name.encode()))
