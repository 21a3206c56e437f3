"""Score the joint fit, and write its section of RESULTS.md."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product

from benchmarks.joint import fits, tables
from benchmarks.joint.cases import ROWS
from benchmarks.joint.people import Person, people
from benchmarks.results import record

SIZES_UV = (10.0, 4.0, 2.0)
_SEEDS_PER_RUN, _SEEDS_PER_POOL = 1_000_000, 1000
_METHOD = """\
Known components were added to real background EEG: the trials, less their average, of the 6 people of
`erpcore-p3`, the 1 of `eeglab-attention` and {muse} of `muse-cueing`. S, C and R have the topographies of
each person's own ERP. Unless the row says otherwise, each side has 60 trials and a jitter of 60 ms.
Each row is a pool of {count} simulated participants. A cell is the share of 4000 studies of 20 people, drawn
from that pool, whose test has p < .05 before correction. \\* marks a true effect, and bold a false one above
10%. The pool's own luck moves a rate by a few points.

Where C is absent on some trials, the true size is the mean over all trials. A joint fit took {cost:.2f} times
as long as the marginal method on the pooled trials."""


@cache
def _people() -> dict[str, list[Person]]:
    return people()


def _pool(size_uv: float, row: str, first_seed: int) -> fits.Pool:
    print(f"{size_uv:g} µV: {row}", file=sys.stderr, flush=True)
    return fits.pool(fits.drawn(_people()), ROWS[row], size_uv, first_seed)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.joint", description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="another value draws other participants")
    first_seed = parser.parse_args().seed * _SEEDS_PER_RUN

    cost = fits.cost_in_marginal_fits(fits.drawn(_people()))
    with ProcessPoolExecutor() as workers:
        started = {
            key: workers.submit(_pool, *key, first_seed + index * _SEEDS_PER_POOL)
            for index, key in enumerate(product(SIZES_UV, ROWS))
        }
    pools = {size_uv: {row: started[size_uv, row].result() for row in ROWS} for size_uv in SIZES_UV}
    write(pools, cost)


def write(pools: dict[float, dict[str, fits.Pool]], cost: float) -> None:
    count = 2 * len(fits.drawn(_people()))
    parts = [_METHOD.format(muse=len(_people()["muse-cueing"]), count=count, cost=cost)]
    parts += [f"### C of {size_uv:g} µV\n\n{tables.rates_table(own)}" for size_uv, own in pools.items()]
    parts += [
        "### Errors and intervals\n\nOver all rows. The last three columns are the shares of 95% intervals "
        "that hold the truth: of one person's value, of one person's difference, and of a study's "
        f"difference.\n\n{tables.accuracy_table(pools)}"
    ]
    record("The joint fit", "python -m benchmarks.joint", "\n\n".join(parts))


if __name__ == "__main__":
    main()
