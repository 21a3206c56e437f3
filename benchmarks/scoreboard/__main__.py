"""Score every method on the same known truth, and write the tables into RESULTS.md."""

import argparse
import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.results import record
from benchmarks.scoreboard.backgrounds import DATASETS, real_cases
from benchmarks.scoreboard.cases import REFERENCE_SIMULATOR, Case, reference_cases, simulated_cases
from benchmarks.scoreboard.methods import scores
from benchmarks.scoreboard.tables import Pool, accuracy_tables, pooled, spread_table, study_tables

_QUICK_DIVISOR = 12
_SEEDS_PER_CASE = 1000
_SEEDS_PER_RUN = 1_000_000


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scoreboard", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only print, from a twelfth of the participants")
    parser.add_argument("--seed", type=int, default=1, help="another value draws other participants")
    arguments = parser.parse_args()

    cases = reference_cases() if _is_there(REFERENCE_SIMULATOR) else []
    cases += simulated_cases()
    cases += real_cases() if _is_there(DATASETS) else []
    with threadpool_limits(1):
        pools = {
            case.name: _score(
                case, arguments.seed * _SEEDS_PER_RUN + index * _SEEDS_PER_CASE, arguments.quick
            )
            for index, case in enumerate(cases)
        }
    tables = accuracy_tables({case.name: pools[case.name] for case in cases if case.has_c})
    tables.append(spread_table(pools))
    if REFERENCE_SIMULATOR.exists():
        tables += study_tables(pools)
    print("\n\n".join(tables))
    if not arguments.quick:
        method = Path(__file__).with_name("method.md").read_text("utf-8").strip()
        record("The methods side by side", "python -m benchmarks.scoreboard", "\n\n".join([method, *tables]))


def _is_there(path: Path) -> bool:
    if not path.exists():
        print(f"Leaving out the cases that need {path}.", file=sys.stderr)
    return path.exists()


def _score(case: Case, first_seed: int, quick: bool) -> Pool:
    count = case.n_participants // (_QUICK_DIVISOR if quick else 1)
    print(f"{case.name}: {count} participants", file=sys.stderr)
    return pooled([scores(case.draw(first_seed + index)) for index in range(count)])


if __name__ == "__main__":
    main()
