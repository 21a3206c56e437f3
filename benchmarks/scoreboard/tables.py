"""Scores as Markdown tables."""

from collections.abc import Callable, Iterable

import numpy as np

from benchmarks.scoreboard.cases import reference_name
from benchmarks.scoreboard.methods import Score
from ride_core.core.signals import Floats
from ride_core.timing.trials.api import METHODS

# By field of Score and then by method: one value per participant.
Pool = dict[str, dict[str, Floats]]

_AMPLITUDE_METHODS = ("standard", "ride", "marginal", "regression", *METHODS)
_JITTER_METHODS = ("ride", "marginal", *METHODS)
_STUDY_SIZE = 20
_CRITICAL_T = 2.093  # two-sided 5%, 19 degrees of freedom
_N_STUDIES = 20000
_STUDIES = {
    "False: noise 4 against 8 µV": ((4, 60), (8, 60), ("amplitude_uv", "jitter_ms")),
    "False: noise 4 against 12 µV": ((4, 60), (12, 60), ("amplitude_uv", "jitter_ms")),
    "False: jitter 30 against 90 ms": ((8, 30), (8, 90), ("amplitude_uv",)),
    "True: C 20% larger, noise 8 µV": ((8, 60), (8, 60, 12), ("amplitude_uv",)),
    "True: C 20% larger, noise 12 µV": ((12, 60), (12, 60, 12), ("amplitude_uv",)),
    "True: jitter 30 against 60 ms": ((8, 30), (8, 60), ("jitter_ms",)),
}


def pooled(participants: list[dict[str, Score]]) -> Pool:
    pool = {
        field: {
            method: np.array([scores[method][index] for scores in participants]) for method in participants[0]
        }
        for index, field in enumerate(Score._fields)
    }
    # The noise that happens to be left in the pool's grand average is known, and is no method's bias.
    left_uv = (pool["amplitude_uv"]["standard"] - pool["amplitude_uv"]["blurred"]).mean()
    for field in ("amplitude_uv", "c_uv"):
        for method in _AMPLITUDE_METHODS:
            pool[field][method] = pool[field][method] - left_uv
    return pool


def accuracy_tables(pools: dict[str, Pool]) -> list[str]:
    def table(title: str, field: str, methods: Iterable[str], cell: Callable[[float, float], str]) -> str:
        rows = {
            name: [_cell(pool[field], method, cell) for method in methods] for name, pool in pools.items()
        }
        return _table(title, methods, rows)

    def whole(value: float, _: float) -> str:
        return f"{value:.0f}"

    def bias(value: float, truth: float) -> str:
        return f"{value / truth - 1:+.1%}"

    return [
        table("Amplitude bias", "amplitude_uv", ("truth", *_AMPLITUDE_METHODS), bias),
        table("Bias of the component C", "c_uv", ("truth", "ride", "marginal"), bias),
        table("Jitter, ms", "jitter_ms", ("truth", *_JITTER_METHODS), whole),
        table("Latency error, ms", "latency_error_ms", ("standard", "RT alone", *_JITTER_METHODS), whole),
    ]


def _cell(values: dict[str, Floats], method: str, cell: Callable[[float, float], str]) -> str:
    mean = values[method].mean()
    if np.isnan(mean):
        return "n/a"
    return f"{mean:.1f}" if method == "truth" else cell(mean, values["truth"].mean())


def spread_table(pools: dict[str, Pool]) -> str:
    columns = [("amplitude_uv", method) for method in ("standard", "ride", "marginal")]
    columns += [("jitter_ms", "ride"), ("jitter_ms", "marginal")]
    rows = {
        name: [
            *(
                f"{(pool[field][method] - pool[field]['truth']).std(ddof=1):.2f}"
                for field, method in columns[:3]
            ),
            *(f"{pool[field][method].std(ddof=1):.0f}" for field, method in columns[3:]),
            f"{pool['determined']['marginal'].mean():.0%}",
            *(f"{np.median(pool['cpu_ms'][method]):.0f}" for method in ("ride", "marginal")),
        ]
        for name, pool in pools.items()
    }
    heads = [f"SD {method}, {'ms' if field == 'jitter_ms' else 'µV'}" for field, method in columns]
    heads += ["determined", "CPU ride, ms", "CPU marginal, ms"]
    return _table("Spread across participants, and cost", heads, rows)


def study_tables(pools: dict[str, Pool]) -> list[str]:
    tables = []
    for field, methods in (("amplitude_uv", _AMPLITUDE_METHODS), ("jitter_ms", _JITTER_METHODS)):
        rows = {}
        for name, (*sides, fields) in _STUDIES.items():
            first, second = (pools[reference_name(*side)][field] for side in sides)
            if field in fields:
                rows[name] = [f"{_significant_share(first[m], second[m]):.1%}" for m in methods]
        tables.append(_table(f"Studies with a significant {field.split('_')[0]} effect", methods, rows))
    return tables


def _significant_share(first: Floats, second: Floats) -> float:
    """Among paired t tests on studies drawn from the two conditions' pools."""
    rng, shape = np.random.default_rng(0), (_N_STUDIES, _STUDY_SIZE)
    differences = rng.choice(first, shape) - rng.choice(second, shape)
    errors = differences.std(axis=1, ddof=1) / np.sqrt(_STUDY_SIZE)
    return float((np.abs(differences.mean(axis=1)) > _CRITICAL_T * errors).mean())


def _table(title: str, heads: Iterable[str], rows: dict[str, list[str]]) -> str:
    top = ["Case", *heads]
    lines = [top, ["---"] + ["---:"] * (len(top) - 1), *([name, *cells] for name, cells in rows.items())]
    return "\n".join([f"### {title}\n", *(f"| {' | '.join(line)} |" for line in lines)])
