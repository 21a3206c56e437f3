"""How often `explain_effect` is right: on changed real trials, between groups, and on planted waves.

python -m benchmarks.answers [real] [groups] [planted]
"""

import contextlib
import io
import runpy
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.results import record
from ride_core import Answer, explain_effect

SCORE = Path(__file__).resolve().parents[2] / "shared/real-effects/score.py"
QUESTIONS = "amplitude", "latency", "jitter"
STUDIES = 100
GROUPS: dict[str, dict[str, float]] = {
    "Nothing": {},
    "Noise, times 1.5": {"noise": 1.5},
    "Noise, times 2": {"noise": 2},
    "Noise, times 1.5, and 50 ms later": {"noise": 1.5, "delay_ms": 50},
}
# The first side's size, delay, jitter and noise; the SD of its gain. The second side has (1, 0, 40, 1, 0).
PLANTED = {
    "Nothing": (1, 0, 40, 1, 0),
    "Noise, times 1.5": (1, 0, 40, 1.5, 0),
    "The gain varies by 50%": (1, 0, 40, 1, 0.5),
    "30% larger": (1.3, 0, 40, 1, 0),
    "40 ms later": (1, 40, 40, 1, 0),
    "Jitter, 80 against 40 ms": (1, 0, 80, 1, 0),
    "60 ms later, with a jitter of 80 ms": (1, 60, 80, 1, 0),
    "30% smaller and 40 ms later": (0.7, 40, 40, 1, 0),
}


@cache
def script() -> dict[str, Any]:
    loaded = runpy.run_path(str(SCORE))
    return loaded | {"sets": loaded["shared_sets"]()}


def answer(first: Any, second: Any, window_ms: tuple[float, float], **options: Any) -> Answer:
    with warnings.catch_warnings(action="ignore"):
        return explain_effect(
            list(first), list(second), channels=[0], window_ms=window_ms, sfreq=100, tmin_ms=-200, **options
        )


def table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def real() -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        script()["score"](script()["sets"], script()["UNTOUCHED"], 12)
    people, times_s = script()["sets"]["words"].people, []
    for count in (20, 20, 40):  # the first call loads the libraries
        started = time.process_time()
        answer(*([one[name] for one in people[:count]] for name in ("unrelated", "related")), (300, 500))
        times_s.append(time.process_time() - started)
    return (
        "Each person's real trials are dealt to two sides, and the first is changed in a known way, by "
        "`../shared/real-effects/score.py`. `words` is `erpcore-n400` and `pictures` is `uci-pictures`, "
        "with 20 people in each study; `oddball` is `erpcore-p3`, with 6. The answer for the N400 took "
        f"{times_s[1]:.1f} s for 20 people, and {times_s[2]:.1f} s for 40.\n\n"
        f"```text\n{printed.getvalue().strip()}\n```"
    )


def _two_groups(case: tuple[str, int]) -> list[int]:
    study, rng = script()["sets"]["words"], np.random.default_rng(case[1])
    people = [study.people[index] for index in rng.permutation(40)]
    # A share of 1 puts all of a person's trials on the side that is changed.
    first = [script()["two_sides"](study, one, rng, share=1, **GROUPS[case[0]])[0] for one in people[:20]]
    found = answer(first, [one["related"] for one in people[20:]], study.window_ms, paired=False)
    return [found.findings[name] for name in QUESTIONS]


def groups() -> str:
    rows = []
    with ProcessPoolExecutor() as workers:
        for name in GROUPS:
            found = np.array([*workers.map(_two_groups, [(name, seed) for seed in range(STUDIES)])])
            rows.append([name, *(f"{share:.0%}" for share in (found != 0).mean(axis=0))])
    return (
        "The 40 people of `erpcore-n400` are dealt at random to two groups, with their related words at CPz, "
        f"250 to 400 ms. A cell is the share of {STUDIES} studies with a finding. Only the last "
        "row's latency is true.\n\n"
        + table(["The first group differs in", "Amplitude", "Latency", "Jitter"], rows)
    )


def _planted(case: tuple[float, str, int]) -> list[bool]:
    height_uv, (size, delay_ms, jitter_ms, noise, spread) = case[0], PLANTED[case[1]]
    study, rng, sides = script()["sets"]["words"], np.random.default_rng(case[2]), []
    times_ms, window = study.times_ms, (study.times_ms >= 300) & (study.times_ms <= 500)

    def waves(peaks_ms: Any) -> Any:
        return height_uv * np.exp(-0.5 * ((times_ms - peaks_ms[:, None, None]) / 70) ** 2)

    for index in rng.permutation(40)[:20]:
        # Reversed in time, so that the person's own waves bring no jitter to the planted one's time.
        residues = np.concatenate([each - each.mean(axis=0) for each in study.people[index].values()])[
            ..., ::-1
        ]
        one, other = np.array_split(rng.permutation(residues - residues[..., :20].mean(-1, keepdims=True)), 2)
        peak_ms, gains = rng.normal(400, 20), size * rng.normal(1, spread, (len(one), 1, 1))
        first = noise * one + gains * waves(rng.normal(peak_ms + delay_ms / 2, jitter_ms, len(one)))
        sides.append((first, other + waves(rng.normal(peak_ms - delay_ms / 2, 40, len(other)))))
    found = answer(*zip(*sides, strict=True), (300, 500), polarity="positive")
    at_equal_timing = waves(rng.normal(400, np.hypot(20, (jitter_ms + 40) / 2), 5000))[..., window].mean()
    truths = (size - 1) * at_equal_timing, delay_ms, jitter_ms - 40
    parts = found.amplitude, found.latency_ms, found.jitter_ms
    missed = [one.ci_low > truth or one.ci_high < truth for one, truth in zip(parts, truths, strict=True)]
    return [found.findings[name] != 0 for name in QUESTIONS] + [not each for each in missed]


def planted() -> str:
    rows, count = [], 40
    with ProcessPoolExecutor() as workers:
        for height_uv, (name, change) in ((height, case) for height in (10, 4) for case in PLANTED.items()):
            shares = np.mean(
                [*workers.map(_planted, [(height_uv, name, seed) for seed in range(count)])], axis=0
            )
            true = change[0] != 1, change[1] != 0, change[2] != 40
            found = [f"{share:.0%}" + "\\*" * own for share, own in zip(shares, true, strict=False)]
            rows.append([f"{height_uv} µV", name, *found, ", ".join(f"{share:.0%}" for share in shares[3:])])
    header = [
        "Wave",
        "The first side differs in",
        "Amplitude",
        "Latency",
        "Jitter",
        "Their intervals hold the truth",
    ]
    return (
        "A Gaussian wave (SD 70 ms, jitter 40 ms) is added to the residues of 20 people of `erpcore-n400`, "
        f"about 55 trials a side. A cell is the share of {count} studies with a finding; \\* marks a true "
        "one.\n\n" + table(header, rows)
    )


SECTIONS = {
    real: "The answer on real trials",
    groups: "The answer between groups",
    planted: "The answer on planted waves",
}

if __name__ == "__main__":
    for section, heading in SECTIONS.items():
        if section.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            record(heading, f"python -m benchmarks.answers {section.__name__}", section())
