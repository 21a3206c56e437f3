"""The sections of speed.py about the other methods, the validation, and memory."""

import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import mne
import numpy as np

from benchmarks.yardstick import SCR, SR, Row, bench, in_yardsticks, seconds, simulated
from ride_core import SimulatedCondition, component_timing, decompose, estimate_latencies, simulate_study
from ride_core.core.records.session import Session, Trial
from ride_core.participant.condition_trials import decompose_condition
from ride_core.participant.measure_values import measure_condition
from ride_core.settings.loading import check_settings
from ride_core.validation.splits import Splitter

CONDITIONS = {"large": SimulatedCondition(12, 60, 8), "small": SimulatedCondition(10, 60, 8)}
SETTINGS = {
    "trials": {
        "conditions": {name: {"trial_type": name} for name in CONDITIONS},
        "response": {"events": {"trial_type": ["correct", "wrong"]}},
    },
    "epochs": {"window_ms": [-100, 998]},
    "contrasts": {"size": list(CONDITIONS)},
    "measures": {"p3": {"channels": ["Pz"], "window_ms": [300, 600]}},
    "validation": {"permutations": 0},
}
# A few trials have no response, or a late one, which leaves about 100.
PAPERS_SIZE = {
    "n_trials": 104,
    "channels": mne.channels.make_standard_montage("biosemi64").ch_names,
    "sfreq": 500,
}
# A small process in between, since a child's peak memory starts from its parent's.
PEAK_OF_COMMAND = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-c", "import sys, ride_core.cli as c; sys.exit(c.main())", *sys.argv[1:]],
               check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1024 if sys.platform == "linux" else 1))
"""


def methods() -> Iterator[Row]:
    data, timing = bench()["data"], {"sfreq": 500, "tmin_ms": -100}
    jobs = {
        name: partial(estimate_latencies, data, name, window_ms=(300, 900), **timing)
        for name in ("peak", "template", "woody", "topography")
    }
    jobs["component_timing"] = partial(component_timing, data.mean(axis=0), window_ms=(100, 900), **timing)
    jobs["regression"] = partial(decompose, windows_ms=SR, method="regression", **bench())
    for name, job in jobs.items():
        yield in_yardsticks(name, seconds(job)[0], at_most=0.25)
    marginal = partial(decompose, windows_ms=SCR, method="marginal", **bench())
    yield in_yardsticks("marginal, bench_scr", seconds(marginal, repeats=3)[0], at_most=1)


def split() -> Iterator[Row]:
    """A split of the permutation null, against plain decompositions of the two conditions that it mixes."""
    both = simulated(200)
    cells = [
        {**both, "data": both["data"][part], "rt_ms": both["rt_ms"][part]}
        for part in (slice(100), slice(100, 200))
    ]
    names = np.repeat(list(CONDITIONS), 100)
    trials = [
        Trial(0, n, n, str(name), 0, 0, {}, {"r": both["rt_ms"][n]}, epoch=n) for n, name in enumerate(names)
    ]
    session = Session("01", None, [], trials, 500, -50, 550, [f"e{n}" for n in range(65)])
    settings = check_settings({**SETTINGS, "bids_dir": "."}, "benchmark")

    def estimator(cell: Any, seed: int) -> Any:
        return measure_condition(
            session, cell, {"": decompose_condition(cell, settings.ride, "ride", seed)}, [("e32",)], settings
        )[0]

    splitter, numbers = Splitter(session, both["data"], list(CONDITIONS), settings, estimator), count(1)
    mixed, noise, plain = seconds(
        lambda: splitter.scores("permutation", next(numbers)),
        lambda: splitter.scores("noise", next(numbers)),
        lambda: [decompose(windows_ms=SCR, **cell) for cell in cells],
        repeats=15,
    )
    yield Row(
        "one split, in plain decompositions", 2 * mixed / plain, "x", f"{mixed * 1000:.0f} ms", at_most=2
    )
    yield Row("one pair of noise data sets, likewise", 2 * noise / plain, "x", f"{noise * 1000:.0f} ms")


def run_study(
    folder: Path, level: str, settings: dict[str, Any], **size: Any
) -> tuple[float, float, Counter[str]]:
    """A simulated study on two cores: its seconds, its largest process in GB, and the ms of each rule."""
    simulate_study(folder / "bids", conditions=CONDITIONS, **size)
    (folder / "study.yaml").write_text(json.dumps(settings))
    arguments = [folder / "bids", folder / "out", level, "--config", folder / "study.yaml", "--cores", "2"]
    started = time.perf_counter()
    peak = subprocess.check_output([sys.executable, "-c", PEAK_OF_COMMAND, *arguments])
    return time.perf_counter() - started, int(peak) / 1e9, ms_by_rule(folder / "out/.work")


def ms_by_rule(work: Path) -> Counter[str]:
    """From Snakemake's records, of which a job has one for each output."""
    records = [json.loads(path.read_text()) for path in work.glob(".snakemake/metadata/*") if path.is_file()]
    spent: Counter[str] = Counter()
    for job in {record["job_hash"]: record for record in records}.values():
        spent[job["rule"]] += round(1000 * (job["endtime"] - job["starttime"]))
    return spent


def crowd() -> Iterator[Row]:
    """If a group step held everyone's epochs, its memory would grow by their 5 MB each."""
    for participants in (5, 200):
        with tempfile.TemporaryDirectory() as name:
            size = {"n_participants": participants, "n_trials": 100, "sfreq": 200}
            time_s, peak_gb, _ = run_study(Path(name), "tables", SETTINGS, **size)
        yield Row(
            f"{participants} small participants: largest process",
            peak_gb,
            "GB",
            f"{time_s:.0f} s",
            at_most=1.5,
        )
