"""Run the built-in study with 20 seeds, and count how often its verdicts are right.

python -m benchmarks.verdicts
"""

import contextlib
import io
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

from benchmarks.results import record
from ride_core import simulate_study
from ride_core.pipeline.builtin import built_in_conditions, built_in_settings

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from studies import run_jobs, table

SEEDS = range(20)
VALIDATED = SEEDS[:4]  # the nulls take most of the time
# Few of the splits that the verdict does not use.
VALIDATION = {
    "permutations": 10_000,
    "splits_per_participant": 6,
    "noise_splits_per_participant": 2,
    "rebuilt_per_participant": 6,
}
QUANTITIES = ["size", "latency", "jitter"]
TRUTH = {
    "true_effect": ["larger", "no evidence", "no evidence"],
    "false_effect": ["no evidence", "no evidence", "less variable"],
    "delay_effect": ["no evidence", "later", "no evidence"],
}
ANSWERS = {"true_effect": [1, 0, 0], "false_effect": [0, 0, -1], "delay_effect": [0, 1, 0]}
# RIDE's tests of something that does not differ, with the null that should expose them.
FALSE_IN_RIDE = [
    ("true_effect", "jitter", "c", "equal_jitter"),
    ("false_effect", "p3", "reconstructed", "equal_size"),
    ("delay_effect", "p3", "reconstructed", "equal_size"),
]


def outcomes(seed: int) -> dict[str, bool]:
    with tempfile.TemporaryDirectory() as name, contextlib.redirect_stdout(io.StringIO()):
        bids = simulate_study(Path(name) / "bids", conditions=built_in_conditions(), seed=seed).bids_dir
        validation = VALIDATION if seed in VALIDATED else {"permutations": 0}
        settings = built_in_settings({"seed": seed, "validation": validation | {"copies_per_answer": 1}})
        output = run_jobs(bids, Path(name) / "out", settings, targets=["tables"])
        verdicts, tests = table(output, "verdict"), table(output, "stats")
        answers = table(output, "answers").query("measure == 'p3' and question != 'effect'")
        nulls = table(output, "validation") if seed in VALIDATED else None
    words = verdicts.set_index("contrast")[QUANTITIES]
    found = {f"{name}: the verdict is right": list(words.loc[name]) == true for name, true in TRUTH.items()}
    for name, true in ANSWERS.items():
        found[f"{name}: the answer is right"] = answers.finding[answers.contrast == name].tolist() == true
    keys = ["contrast", "measure", "waveform"]
    for *test, null in FALSE_IN_RIDE:
        significant = tests.set_index(keys).p[*test] < 0.05
        name = f"{test[0]}, RIDE's {test[1]}"
        found[f"{name}: significant"] = significant
        if nulls is None:
            continue
        row = nulls.set_index([*keys, "null"]).loc[*test, null]
        found[f"{name}: {null} flags the test"] = row.inflated
        found[f"{name}: significant, and {null} does not explain it"] = significant and not (
            row.inflated and row.p_null >= 0.05
        )
    print(seed, words.to_numpy().tolist(), file=sys.stderr, flush=True)
    return found


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        results = pd.DataFrame(workers.map(outcomes, SEEDS))
    lines = [
        "The built-in study, simulated and analysed with other seeds. The first four have the nulls, from 6 "
        "rebuilt copies each. A verdict or an answer is right if size, latency and jitter all are. The "
        "tests of RIDE that are listed have nothing to find.\n",
        "| Outcome | Seeds |\n|---|---|",
        *(f"| {what} | {own.sum()} of {own.count()} |" for what, own in results.items()),
    ]
    record("The verdict", "python -m benchmarks.verdicts", "\n".join(lines))
