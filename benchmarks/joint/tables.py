"""Studies of 20 people drawn from the pools, and what their tests say."""

import numpy as np
from scipy import stats

from benchmarks.joint.cases import NO_DIFFERENCE, NOISIER_GROUP
from benchmarks.joint.fits import Pool
from ride_core.core.signals import Floats
from ride_core.group.cautions.joint_warnings import SLOW_WAVE_ALPHA
from ride_core.group.values import enough

_PEOPLE, _STUDIES = 20, 4000
_MOST_FALSE = 0.10
_NAMES = ("Size", "Latency", "Jitter")


def rates_table(pools: dict[str, Pool]) -> str:
    """With the share of people whose shapes seem to differ, and of studies that warn of a slow wave."""
    rows = []
    for name, pool in pools.items():
        differences, true = (each[..., 1] - each[..., 0] for each in (pool.values, pool.truth))
        cells = [_cell(*_paired(differences[:, n]), not np.allclose(true[:, n], 0)) for n in range(3)]
        slow = _paired(np.where(np.isfinite(differences[:, 0]), np.diff(pool.slow_waves)[:, 0], np.nan))[0]
        rows.append([name, *cells, f"{pool.unlike.mean():.0%}", f"{(slow < SLOW_WAVE_ALPHA).mean():.0%}"])
    quiet, noisy = (pools[name].values[..., 0] for name in (NO_DIFFERENCE, NOISIER_GROUP))
    cells = [_cell(*_between(quiet[:, n], noisy[:, n]), False) for n in range(3)]
    rows.append(["Two groups, one with noise times 1.5", *cells, "", ""])
    return _table(["The sides differ in", *_NAMES, "`shapes_differ`", "`slow_wave`"], rows)


def accuracy_table(pools_by_size: dict[float, dict[str, Pool]]) -> str:
    """Over all rows, of the values that were determined."""
    rows = []
    for size_uv, pools in pools_by_size.items():
        misses = np.concatenate([pool.values - pool.truth for pool in pools.values()])
        errors = np.concatenate([pool.errors for pool in pools.values()])
        of_differences = np.concatenate([pool.difference_errors for pool in pools.values()])
        for n, (name, form) in enumerate(
            zip(_NAMES, ("{:+.2f} µV", "{:+.1f} ms", "{:+.1f} ms"), strict=True)
        ):
            own = misses[:, n]
            rows.append(
                [
                    f"{size_uv:g} µV",
                    name,
                    f"{np.isfinite(own).mean():.0%}",
                    form.format(np.nanmean(own)),
                    form.format(np.nanstd(own)).lstrip("+"),
                    _covered(own, errors[:, n]),
                    _covered(own[:, 1] - own[:, 0], of_differences[:, n]),
                    _covered_in_studies(
                        [np.diff(pool.values - pool.truth)[:, n, 0] for pool in pools.values()]
                    ),
                ]
            )
    head = ["C", "Quantity", "Determined", "Mean error", "SD of the error", "Value", "Difference", "Study"]
    return _table(head, rows)


def _covered(misses: Floats, errors: Floats) -> str:
    known = np.isfinite(misses)
    return f"{(np.abs(misses[known]) < 1.96 * errors[known]).mean():.0%}"


def _covered_in_studies(misses: list[Floats]) -> str:
    """An interval holds the truth where a test of the errors is not significant."""
    p, tested = np.concatenate([_paired(row) for row in misses], axis=1)
    return f"{(p[tested > 0] >= 0.05).mean():.0%}" if tested.any() else "n/a"


def _studies(values: Floats, seed: int) -> tuple[Floats, Floats, Floats]:
    """Each study's n, mean, and variance of that mean."""
    drawn = np.ma.masked_invalid(np.random.default_rng(seed).choice(values, (_STUDIES, _PEOPLE)))
    n = drawn.count(axis=1)
    return n, drawn.mean(axis=1).filled(np.nan), (drawn.var(axis=1, ddof=1) / n).filled(np.nan)


def _paired(differences: Floats) -> tuple[Floats, Floats]:
    """Each study's p, and whether the workflow would run its test."""
    n, mean, variance = _studies(differences, 0)
    tested = np.array([enough(count, _PEOPLE - count) for count in n])
    with np.errstate(divide="ignore", invalid="ignore"):
        return 2 * stats.t.sf(np.abs(mean) / np.sqrt(variance), n - 1), tested


def _between(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    n, mean, variance = np.stack([_studies(first, 1), _studies(second, 2)], axis=1)
    tested = np.array([all(enough(count, _PEOPLE - count) for count in counts) for counts in n.T])
    with np.errstate(divide="ignore", invalid="ignore"):
        df = variance.sum(axis=0) ** 2 / (variance**2 / (n - 1)).sum(axis=0)
        return 2 * stats.t.sf(np.abs(mean[0] - mean[1]) / np.sqrt(variance.sum(axis=0)), df), tested


def _cell(p: Floats, tested: Floats, true: bool) -> str:
    rate, withheld = np.where(tested, p < 0.05, False).mean(), 1 - tested.mean()
    text = f"{rate:.0%}" + "\\*" * true
    if not true and round(rate, 2) > _MOST_FALSE:
        text = f"**{text}**"
    return text + f" ({withheld:.0%} withheld)" * bool(withheld >= 0.05)


def _table(head: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))
