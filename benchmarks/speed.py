"""Time ride-bids, print each figure against its target, and write them into RESULTS.md."""

import argparse
import cProfile
import os
import pstats
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.cleaning import cleaning
from benchmarks.release import memory, planning, release, study
from benchmarks.studies import crowd, methods, split
from benchmarks.yardstick import SCR, SR, Row, bench, in_yardsticks, report, seconds, simulated
from ride_core import decompose
from ride_core.core.files import PACKAGE
from ride_core.core.threads import Workers, single_threaded_blas

# A job that decomposes once. It prints how far its peak memory rose above the interpreter's, which is
# taken with everything imported. Linux counts in KiB, and keeps ru_maxrss across exec, unlike VmHWM.
JOB = f"""
import resource, sys
import numpy as np
import ride_core.decomposition.ride
from ride_core import decompose

def peak_bytes():
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return next(int(line.split()[1]) * 1024 for line in open("/proc/self/status") if line.startswith("VmHWM"))

before = peak_bytes()
decompose(np.load(sys.argv[1]), {SCR}, rt_ms=np.load(sys.argv[2]), sfreq=500, tmin_ms=-100)
print(peak_bytes() - before)
"""


def _products(threads: int) -> None:
    """Work with no serial part. Its speed-up is the most that the machine's second core gives just then."""
    matrix = np.ones((300, 300))
    with single_threaded_blas(), Workers(threads) as workers:
        workers.map(lambda _: (matrix @ matrix)[0, 0], range(60))


def speed() -> Iterator[Row]:
    for name, windows_ms, target in (("bench_scr", SCR, 0.05), ("bench_sr", SR, 0.015)):
        run = partial(decompose, windows_ms=windows_ms, **bench())
        yield in_yardsticks(f"{name}, one thread", seconds(run, repeats=9)[0], at_most=target)
        jobs = (partial(job, threads=threads) for job in (run, _products) for threads in (1, 2))
        one, two, ideal_one, ideal_two = seconds(*jobs, repeats=31, clock=time.perf_counter)
        detail = f"{two * 1000:.0f} ms; the machine's ceiling is {ideal_one / ideal_two:.2f} x"
        yield Row(f"{name}, speed-up on two threads", one / two, "x", detail, at_least=1.6)
    (small,) = seconds(partial(decompose, windows_ms=SCR, **simulated(60, 16, 125, 150)), repeats=200)
    yield Row("60 trials, 16 channels, 150 samples", small * 1000, "ms")


def scaling() -> Iterator[Row]:
    inputs = (simulated(), simulated(trials=1000), simulated(channels=650))
    base, trials, channels = seconds(
        *(partial(decompose, windows_ms=SCR, **one) for one in inputs), repeats=3
    )
    yield Row("ten times the trials", trials / base, "x", f"{trials:.2f} s", at_most=15)
    yield Row("ten times the channels", channels / base, "x", f"{channels:.2f} s", at_most=11)


def job() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / f"{name}.npy" for name in ("data", "rt_ms")]
        for path in files:
            np.save(path, bench()[path.stem])
        run = partial(subprocess.check_output, [sys.executable, "-c", JOB, *files])
        (whole,) = seconds(run, repeats=5, clock=time.perf_counter)
        yield in_yardsticks("bench_scr in a new process, with imports", whole)
        peak = int(run())
        detail = f"{peak / 1e6:.0f} MB, the input included"
        yield Row("peak memory over the input's size", peak / bench()["data"].nbytes, "x", detail, at_most=5)

        # A copy, since the installation may hold a compiled kernel.
        shutil.copytree(PACKAGE, Path(folder) / "ride_core", ignore=shutil.ignore_patterns("*.bin"))
        empty = {**os.environ, "NUMBA_CACHE_DIR": folder, "XDG_CACHE_HOME": folder, "TMPDIR": folder}
        build = "from ride_core.decomposition.ride.kernel.loading import load_kernel; load_kernel()"
        before = time.perf_counter()
        subprocess.run([sys.executable, "-c", build], env=empty, cwd=folder, check=True)
        yield Row("compiling the kernel, once per installation", time.perf_counter() - before, "s")


def profile() -> Iterator[Row]:
    run = partial(decompose, windows_ms=SCR, **bench())
    run()
    with cProfile.Profile(time.process_time) as profiler:
        for _ in range(10):
            run()
    functions = pstats.Stats(profiler).get_stats_profile().func_profiles
    stages = {
        "the kernel": "run_kernel",
        "filters": "shared",
        "latency updates": "update",
        "copy": "_detached",
    }
    for stage, function in stages.items():
        share = functions[function].cumtime / functions["decompose"].cumtime
        yield Row(f"share of bench_scr: {stage}", 100 * share, "%")


SECTIONS: dict[Callable[[], Iterator[Row]], str] = {
    release: "Speed of small studies",
    memory: "Memory of a job",
    study: "Speed of a whole study",
    planning: "Speed of planning",
    crowd: "Memory of a large study",
    speed: "Speed of RIDE",
    scaling: "Speed with more trials and channels",
    job: "Speed and memory of a new process",
    profile: "Where the time of RIDE goes",
    methods: "Speed of the other methods",
    split: "Speed of the validation",
    cleaning: "Speed of cleaning",
}

if __name__ == "__main__":
    by_name = {section.__name__: section for section in SECTIONS}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(by_name)}; by default all but crowd")
    chosen = parser.parse_args().sections or [name for name in by_name if name != "crowd"]
    if unknown := set(chosen) - set(by_name):
        parser.error(f"there is no section {', '.join(sorted(unknown))}")
    met = [report(name, SECTIONS[by_name[name]], by_name[name]()) for name in chosen]
    sys.exit(0 if all(met) else 1)
