"""Each person's joint fit, anchored to the measure: what their single trials add to their averages."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.signals import Floats
from ride_core.core.trials import Trials
from ride_core.decomposition.joint.analysis import JointAnalysis
from ride_core.decomposition.joint.group.anchor import Anchor
from ride_core.decomposition.joint.group.sides import Side
from ride_core.decomposition.methods import MARGINAL_SHORTEST_EPOCH_MS, MARGINAL_SHORTEST_WINDOW_MS
from ride_core.decomposition.problem import Cluster, Problem

_C_REACH_MS = (-150, 200)  # a wave is wider than its measure's window, and falls more slowly than it rises
_S_END_MS = 400  # as in RIDE's usual windows
_R_REACH_MS = 300  # likewise


@dataclass(frozen=True)
class OwnFit:
    """Arrays have an entry for each side. Values are finite even where they are not `determined`."""

    component: Floats  # (K,): C at the sides' mean size and latency, blurred as their pooled average is
    latency_ms: Floats
    jitter_ms: Floats
    determined: bool


def own_fit(anchor: Anchor, sides: Sequence[Side]) -> tuple[OwnFit | None, list[Side]]:
    """The fit, if the epoch allows one, and the sides with their trials' R."""
    times_ms, names = anchor.nodes_ms, [str(index) for index in range(len(sides))]
    c_ms = np.clip(np.add(anchor.window_ms, _C_REACH_MS), times_ms[0], times_ms[-1])
    if np.ptp(times_ms) < MARGINAL_SHORTEST_EPOCH_MS or np.ptp(c_ms) < MARGINAL_SHORTEST_WINDOW_MS:
        return None, list(sides)
    problems = {
        name: _problem(anchor, side, (c_ms[0], c_ms[1])) for name, side in zip(names, sides, strict=True)
    }
    try:
        analysis = JointAnalysis(problems, np.zeros(1, dtype=np.int64), None, checked=False)
    except (RideError, np.linalg.LinAlgError):
        return None, list(sides)
    fit = analysis.result
    sizes, latencies_ms, jitters_ms = np.array([fit.estimates[name] for name in names]).T
    blurred = [fit.expected_c(name, size=sizes.mean(), latency_ms=latencies_ms.mean())[0] for name in names]
    determined = not any(fit.reasons.values())
    found = OwnFit(anchor.from_nodes @ np.mean(blurred, axis=0), latencies_ms, jitters_ms, determined)
    if not all(problem.clusters[-1].kind == "response" for problem in problems.values()):
        return found, list(sides)
    return found, [
        replace(side, response=analysis.locked_to_events(name)[:, 0] @ anchor.from_nodes.T)
        for name, side in zip(names, sides, strict=True)
    ]


def _problem(anchor: Anchor, side: Side, c_ms: tuple[float, float]) -> Problem:
    times_ms = anchor.nodes_ms
    trials = Trials(
        (side.quiet @ anchor.at_nodes.T)[:, None], 1000 / (times_ms[1] - times_ms[0]), times_ms[0]
    )
    s_start_ms = float(np.clip(0, times_ms[0], times_ms[-1] - MARGINAL_SHORTEST_WINDOW_MS))
    s_stop_ms = min(max(_S_END_MS * anchor.scale, c_ms[0] + MARGINAL_SHORTEST_WINDOW_MS), times_ms[-1])
    clusters = [Cluster("s", "stimulus", (s_start_ms, s_stop_ms)), Cluster("c", "latent", c_ms)]
    if side.rt_ms is not None:
        r_ms = np.clip(np.median(side.rt_ms) + _R_REACH_MS * np.array([-1, 1]), s_start_ms, times_ms[-1])
        if np.ptp(r_ms) >= MARGINAL_SHORTEST_WINDOW_MS:
            clusters.append(Cluster("r", "response", (r_ms[0], r_ms[1]), side.rt_ms))
    only = np.zeros(1, dtype=np.int64)
    return Problem(
        trials, tuple(clusters), side.rt_ms, trials.sample_ms, 4, only, "woody", "nearest", None, 0, 1
    )
