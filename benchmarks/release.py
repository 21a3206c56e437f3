"""The sections of speed.py that time the command, beside release 0.2.0 and on large studies."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks.studies import CONDITIONS, PAPERS_SIZE, SETTINGS, ms_by_rule, run_study
from benchmarks.yardstick import Row
from ride_core import simulate_study
from ride_core.settings.loading import read_settings_file

RELEASE = "9400354"
CHECKOUT = Path(__file__).resolve().parents[1]
DEFAULT = {name: section for name, section in SETTINGS.items() if name != "validation"}
N400 = read_settings_file(CHECKOUT / "config/erpcore-n400.yaml")
_COMMAND = "import sys, ride_core.cli as c; sys.exit(c.main())"
_PER_PARTICIPANT = (
    "ingest",
    "decompose",
    "score",
    "tabulate_trials",
    "validate",
    "validate_equalised",
    "participant_report",
)
FIRST_DECOMPOSITION = """
from ride_core import decompose, simulate_trials
decompose(simulate_trials().data, {"s": (0, 400), "c": (150, 850)}, sfreq=100, tmin_ms=-100)
"""


def _python(tree: Path, *arguments: Any) -> str:
    """With the code of this tree, and the libraries of this environment."""
    command, environment = (
        [sys.executable, "-P", *map(str, arguments)],
        os.environ | {"PYTHONPATH": str(tree)},
    )
    return subprocess.run(command, env=environment, check=True, capture_output=True, text=True).stdout


def _settings(path: Path, settings: dict[str, Any]) -> tuple[str, Path]:
    path.write_text(json.dumps(settings))
    return "--config", path


def _share(work: str, released: float, now: float, at_most: float, unit: str = "s") -> Row:
    return Row(
        f"{work}, beside 0.2.0",
        now / released,
        "x",
        f"{now:.3g} {unit} against {released:.4g}",
        at_most=at_most,
    )


@contextmanager
def _both_releases() -> Iterator[tuple[Path, list[Path]]]:
    """A scratch folder, and the trees of 0.2.0 and of today, with their kernels and bytecode compiled."""
    with tempfile.TemporaryDirectory() as name:
        trees = [Path(name) / "released", CHECKOUT]
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=CHECKOUT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(trees[0], filter="data")
        for tree in trees:
            _python(tree, "-m", "compileall", "-q", tree / "ride_core")
            _python(tree, "-c", FIRST_DECOMPOSITION)
        yield Path(name), trees


def _run(tree: Path, *arguments: Any) -> tuple[float, float]:
    """The seconds to the end, and to the first report."""
    command = [sys.executable, "-P", "-c", _COMMAND, *map(str, arguments), "--cores", "2"]
    started, first_s = time.perf_counter(), None
    pipes: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(tree)}, **pipes) as run:
        for line in run.stderr:
            first_s = time.perf_counter() - started if line.startswith("First answers") else first_s
    assert run.returncode == 0, arguments
    return (total_s := time.perf_counter() - started), first_s or total_s


def _again(
    name: str, trees: list[Path], runs: list[list[Any]], settings: dict[str, Any], folder: Path
) -> Iterator[Row]:
    """`runs` has the arguments of each tree's finished study, less its settings."""
    ((key, measure),) = settings["measures"].items()
    moved = settings | {"measures": {key: measure | {"window_ms": [350, 550]}}}
    for work, own in (("with nothing to do", settings), ("with a new window", moved)):
        config = _settings(folder / "study.yaml", own)
        times_s = [_run(tree, *run, *config)[0] for tree, run in zip(trees, runs, strict=True)]
        yield _share(f"{name}, {work}", *times_s, 0.5)


def study() -> Iterator[Row]:
    """0.2.0's time is worked out from 4 people. Its reruns are timed on all 21, with two draws
    of each null.
    """
    with _both_releases() as (folder, (released, now)):
        few = simulate_study(folder / "few", conditions=CONDITIONS, n_participants=4, **PAPERS_SIZE).bids_dir
        _run(released, few, folder / "four", "group", *_settings(folder / "study.yaml", DEFAULT))
        of_four = ms_by_rule(folder / "four/.work")
        # All cores are busy with participants' jobs; the group's jobs are counted as they were for 4.
        released_s = (
            sum(ms * (21 / 4 if rule in _PER_PARTICIPANT else 1) for rule, ms in of_four.items()) / 2000
        )
        bids = simulate_study(
            folder / "bids", conditions=CONDITIONS, n_participants=21, **PAPERS_SIZE
        ).bids_dir
        total_s, first_s = _run(now, bids, folder / "now", "group", "--config", folder / "study.yaml")
        yield _share("21 participants by default", released_s, total_s, 0.2)
        yield _share("the same, to the first report", released_s, first_s, 0.1)
        spent = ms_by_rule(folder / "now/.work")
        for rule, ms in spent.most_common(6):
            yield Row(f"share of its jobs' time: {rule}", 100 * ms / spent.total(), "%", f"{ms / 1000:.0f} s")
        small = DEFAULT | {"validation": {"splits_per_participant": 2}}
        runs = [[bids, folder / name, "group"] for name in ("released_small", "now_small")]
        for tree, run in zip((released, now), runs, strict=True):
            _run(tree, *run, *_settings(folder / "study.yaml", small))
        yield from _again("21 participants", [released, now], runs, small, folder)


def memory() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        quick = DEFAULT | {"validation": "quick"}
        _, peak_gb, _ = run_study(Path(name), "group", quick, n_participants=4, **PAPERS_SIZE)
    yield Row("the largest job of a study of the paper's size", peak_gb, "GB", at_most=1)


def release() -> Iterator[Row]:
    with _both_releases() as (folder, trees):
        times_s = [_run(tree, "demo", folder / f"demo{n}")[0] for n, tree in enumerate(trees)]
        yield _share("the demo", *times_s, 0.5)
        if not (bids := CHECKOUT.parent / "shared/datasets/erpcore-n400").is_dir():
            return
        runs, config = (
            [[bids, folder / f"n400_{n}", "group"] for n in range(2)],
            _settings(folder / "study.yaml", N400),
        )
        yield _share(
            "erpcore-n400",
            *(_run(tree, *run, *config)[0] for tree, run in zip(trees, runs, strict=True)),
            0.4,
        )
        sizes = [
            sum(path.stat().st_size for path in run[1].rglob("*") if path.is_file()) / 1e6 for run in runs
        ]
        yield _share("erpcore-n400, its output", *sizes, 0.4, "MB")
        yield from _again("erpcore-n400", trees, runs, N400, folder)


def planning() -> Iterator[Row]:
    """A dry run of a default study, which checks the settings and plans every job."""
    with tempfile.TemporaryDirectory() as name:
        folder, times_s = Path(name), []
        bids = simulate_study(folder / "bids", conditions=CONDITIONS, n_participants=1, n_trials=12).bids_dir
        config = _settings(folder / "study.yaml", DEFAULT)
        for participants in (250, 500):
            for number in range(len(list(bids.glob("sub-*"))) + 1, participants + 1):
                _copy_participant(bids, f"sub-{number:02}")
            times_s.append(_run(CHECKOUT, bids, folder / "out", "group", *config, "--dry-run")[0])
        yield Row("planning 500 participants", times_s[1], "s", at_most=30)
        yield Row("the same, over 250 participants", times_s[1] / times_s[0], "x", at_most=2.2)


def _copy_participant(bids: Path, name: str) -> None:
    (bids / name / "eeg").mkdir(parents=True)
    for path in bids.glob("sub-01/eeg/*"):
        copy = shutil.copy(path, bids / name / "eeg" / path.name.replace("sub-01", name))
        if path.suffix in (".vhdr", ".vmrk"):
            copy.write_bytes(path.read_bytes().replace(b"sub-01", name.encode()))
