"""A pool of simulated participants' joint fits, for one row of the table."""

import time
from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np

from benchmarks.joint.cases import Side, participant
from benchmarks.joint.people import Person
from ride_core import decompose
from ride_core.core.signals import Floats
from ride_core.decomposition.joint.api import analyse_conditions
from ride_core.decomposition.joint.result import QUANTITIES

# Each is fitted with its twin. The data set of one person has a smaller share.
_DRAWS = {"erpcore-p3": 30, "eeglab-attention": 10, "muse-cueing": 24}


@dataclass(frozen=True)
class Pool:
    """The first three are (participants, quantities, sides), and NaN where undetermined."""

    values: Floats
    errors: Floats
    truth: Floats
    difference_errors: Floats  # (participants, quantities)
    unlike: Floats  # whether the fit warned that the shapes differ
    slow_waves: Floats  # (participants, sides)


def drawn(people: dict[str, list[Person]]) -> list[Person]:
    return [person for name, own in people.items() for person in islice(cycle(own), _DRAWS[name])]


def pool(people: list[Person], sides: tuple[Side, Side], size_uv: float, first_seed: int) -> Pool:
    rows = []
    for seed, person in enumerate(people, first_seed):
        for twin in (False, True):
            arguments, truth = participant(person, sides, size_uv, seed, twin)
            fit = analyse_conditions(**arguments).result
            values, errors = (
                [list(each.values()) for each in fields]
                for fields in (
                    (fit.size, fit.latency_ms, fit.jitter_ms),
                    (fit.size_se, fit.latency_se_ms, fit.jitter_se_ms),
                )
            )
            differences = [fit.difference(quantity, "a", "b")[1] for quantity in QUANTITIES]
            rows.append((values, errors, truth, differences, not fit.shares_shape, [*fit.slow_wave.values()]))
    return Pool(*map(np.array, zip(*rows, strict=True)))


def cost_in_marginal_fits(people: list[Person]) -> float:
    """The joint fit's CPU time, over that of the marginal method on the same trials pooled."""
    joint_s = marginal_s = 0.0
    for seed, person in enumerate(people):
        arguments, _ = participant(person, (Side(), Side()), 10, seed, False)
        pooled = {name: np.concatenate(list(arguments[name].values())) for name in ("data", "rt_ms")}
        shared = {name: arguments[name] for name in ("windows_ms", "sfreq", "tmin_ms")}
        started = time.process_time()
        analyse_conditions(**arguments)
        between = time.process_time()
        decompose(method="marginal", **pooled, **shared)
        joint_s, marginal_s = joint_s + between - started, marginal_s + time.process_time() - between
    return joint_s / marginal_s
