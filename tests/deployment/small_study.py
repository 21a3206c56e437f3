"""The study that every way of running must give the same tables for."""

import math
import os
import subprocess
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
BIN = Path(sys.executable).parent
PARTICIPANTS = ("sub-01", "sub-02", "sub-03")
VALIDATION = {"permutations": 200, "splits_per_participant": 4, "copies_per_answer": 2}


def run(*command, cwd=None, env=None, succeeds=True):
    """What a command printed. The checkout is kept off its import path."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | (env or {})
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=1800,
    )
    assert (done.returncode == 0) == succeeds, done.stdout[-8000:]
    return done.stdout


def tables(output):
    paths = [*output.glob("sub-*/eeg/*.tsv"), *output.glob("group/*.tsv")]
    return {str(path.relative_to(output)): path.read_bytes() for path in paths}


def assert_tables_agree(found, expected):
    """Text must be equal, and numbers within 1e-9."""
    assert found.keys() == expected.keys()
    for name in expected:
        rows = [table[name].decode().splitlines() for table in (found, expected)]
        for row, expected_row in zip(*rows, strict=True):
            for cell, wanted in zip(row.split("\t"), expected_row.split("\t"), strict=True):
                close = cell == wanted or math.isclose(float(cell), float(wanted), rel_tol=1e-9, abs_tol=1e-9)
                assert close, f"{name}: {row} is not {expected_row}"
