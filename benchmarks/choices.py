"""Are the default pools of the validation large enough, and are the right clusters chosen?

python -m benchmarks.choices
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path

import numpy as np
from scipy import optimize, stats

from benchmarks.answers import table
from benchmarks.results import record
from ride_core.settings.analysis import ValidationSettings
from ride_core.validation.draws import false_positives, permutation_p

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from cluster_studies import chosen

NULL_STUDIES, BIASED_STUDIES, DRAWS, CLUSTER_STUDIES = 2000, 500, 10_000, 20
CLUSTERS = {"noise": "S", "S": "S", "S+R": "S+R", "S+C+R": "S+C+R", "S+C1+C2+R": "S+C1+C2+R"}


def pools(people: int) -> list[str]:
    rng, size = np.random.default_rng(people), ValidationSettings().sized_for(people).pool_size("permutation")
    critical = stats.t.ppf(0.975, people - 1)
    bias = optimize.brentq(lambda nc: stats.nct.sf(critical, people - 1, nc) - 0.15, 0, 3) / np.sqrt(people)

    def null_pool() -> np.ndarray:
        """The difference of two maxima is skewed, and biased where the trials are 10 against 30."""
        trials = rng.standard_normal((people, 1, 40, 5)) * rng.lognormal(0, 0.4, (people, 1, 1, 1))
        mixed = np.take_along_axis(trials, rng.random((people, size, 40, 1)).argsort(axis=2), axis=2)
        return mixed[:, :, :10].mean(axis=2).max(axis=-1) - mixed[:, :, 10:].mean(axis=2).max(axis=-1)

    false = np.mean([permutation_p(null_pool(), DRAWS, rng) < 0.05 for _ in range(NULL_STUDIES)])
    biased, honest = (
        [
            false_positives(rng.normal(mean, 1, (people, size - 1)), DRAWS, 0.05, rng)
            for _ in range(BIASED_STUDIES)
        ]
        for mean in (bias, 0)
    )
    shares = false, *(np.mean([one.inflated for one in each]) for each in (biased, honest))
    return [
        str(people),
        str(size),
        *(f"{share:.1%}" for share in (*shares, np.mean([one.error for one in honest]))),
    ]


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        header = ["People", "Splits each", "`p_permutation` below .05", "A rate of 15% is flagged"]
        header += ["One of 5% is", "Monte Carlo error of that rate"]
        sizes = table(header, [*workers.map(pools, (6, 21, 60))])
        found = {kind: [*workers.map(chosen, repeat(kind), range(CLUSTER_STUDIES))] for kind in CLUSTERS}
    record(
        "The pools of the validation",
        "python -m benchmarks.choices",
        f"{NULL_STUDIES} null studies of a peak amplitude, with 10 against 30 trials of Gaussian noise. The "
        f"flags are those of {BIASED_STUDIES} pools of normal values. Each has {DRAWS} draws.\n\n{sizes}",
    )
    rows = [
        [
            kind,
            *(
                f"{count} of {len(own)}"
                for count in (own.count(CLUSTERS[kind]), sum("C" in one for one in own))
            ),
        ]
        for kind, own in found.items()
    ]
    record(
        "The choice of clusters",
        "python -m benchmarks.choices",
        "Simulated studies of 8 people, each with 50 trials of 8 channels, a C of 8 µV "
        "and 5 µV of 1/f noise.\n\n"
        + table(["The data hold", "The right clusters are chosen", "A C is chosen"], rows),
    )
