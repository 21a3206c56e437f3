"""What the benchmarks share: their data, the yardstick Y, timing, and the table of targets."""

import contextlib
import io
import os
import statistics
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.results import record
from ride_core.core.threads import single_threaded_blas
from ride_core.simulation.trials import simulate_trials

BENCH_FILE = Path(__file__).resolve().parents[2] / "shared/reference/inputs/bench.npz"
SR = {"s": (0, 500), "r": (-300, 300)}
SCR = {"s": (0, 500), "c": (100, 900), "r": (-300, 300)}


@dataclass(frozen=True)
class Row:
    """One measured figure. It has a target if `at_most` or `at_least` is set."""

    work: str
    value: float
    unit: str
    detail: str = ""
    at_most: float | None = None
    at_least: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_most is None or self.value <= self.at_most) and self.value >= (self.at_least or 0)

    @property
    def target(self) -> str:
        bound = f"<= {self.at_most:g}" if self.at_most else f">= {self.at_least:g}" if self.at_least else ""
        return bound and f"{bound}, {'met' if self.met else 'MISSED'}"

    def __str__(self) -> str:
        return f"{self.work:<48}{self.value:>7.3g} {self.unit:<3}{self.target:>16}  {self.detail}"

    def as_markdown(self) -> str:
        return f"| {self.work} | {self.value:.3g} {self.unit} | {self.target} | {self.detail} |"


def simulated(
    trials: int = 100, channels: int = 65, sfreq: float = 500, samples: int = 550
) -> dict[str, Any]:
    """Keyword arguments for `decompose`; by default one cell of a study of the paper's size."""
    made = simulate_trials(seed=1, n_trials=trials, n_channels=channels, sfreq=sfreq, n_samples=samples)
    return {"data": made.data, "rt_ms": made.rt_ms, "sfreq": made.sfreq, "tmin_ms": made.tmin_ms}


@cache
def bench() -> dict[str, Any]:
    """The input that the toolbox was timed on or, where that is absent, a simulation of the same size."""
    if not BENCH_FILE.exists():
        return simulated()
    stored = np.load(BENCH_FILE)
    return {"data": stored["data"].astype(float), "rt_ms": stored["rt_ms"], "sfreq": 500, "tmin_ms": -100}


def seconds(
    *jobs: Callable[[], object], repeats: int = 7, clock: Callable[[], float] = time.process_time
) -> list[float]:
    """Each job's median time once warm. They take turns, so that changing load falls on all alike.

    The default clock is CPU time, which suits work on one core. Threads and processes need `perf_counter`.
    """
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(repeats + 1):
        for job, own in zip(jobs, times, strict=True):
            start = clock()
            job()
            own.append(clock() - start)
    return [statistics.median(own[1:]) for own in times]


@cache
def yardstick() -> float:
    """Y: the seconds that eeg-ride takes to separate S and R of the bench input, on one core."""
    try:
        from ride import RideCfg, ride_call
    except ImportError:
        raise SystemExit("The yardstick needs eeg-ride: pip install -e '.[benchmark]'") from None
    data, rt = bench()["data"].transpose(2, 1, 0).copy(), bench()["rt_ms"]

    def run() -> None:
        windows, latencies = [list(window) for window in SR.values()], [np.zeros(len(rt)), rt.copy()]
        ride_call(data, RideCfg(["s", "r"], windows, latencies, 500, epoch_twd=np.array([-100, 998]), prg=0))

    with single_threaded_blas(), contextlib.redirect_stdout(io.StringIO()):
        return seconds(run, repeats=3)[0]


def in_yardsticks(work: str, time_s: float, at_most: float | None = None) -> Row:
    return Row(work, time_s / yardstick(), "Y", f"{time_s * 1000:.0f} ms", at_most=at_most)


def report(name: str, heading: str, rows: Iterable[Row]) -> bool:
    """Print each row as it is measured, then record them. Returns whether all targets were met."""
    print(f"{heading}, at a load of {os.getloadavg()[0]:.1f}", flush=True)
    measured = []
    for row in rows:
        print(row, flush=True)
        measured.append(row)
    lines = ["| Work | Measured | Target | |", "|---|---|---|---|", *(row.as_markdown() for row in measured)]
    if any(row.unit == "Y" for row in measured):
        lines.append(f"\nY was {yardstick():.2f} s.")
    record(heading, f"python -m benchmarks.speed {name}", "\n".join(lines))
    return all(row.met for row in measured)
