"""RIDE's outer loop: separate the waveforms and update the latencies in turn, then assemble the result."""

from itertools import combinations

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.signals import Floats, Ints
from ride_core.core.threads import Workers
from ride_core.decomposition.checks import BASELINE_END_MS
from ride_core.decomposition.problem import Problem
from ride_core.decomposition.result import Convergence, Decomposition
from ride_core.decomposition.ride.channels import Channels
from ride_core.decomposition.ride.kernel.work import MOST_SWEEPS, Separation
from ride_core.decomposition.ride.latencies import LatencySearch
from ride_core.decomposition.ride.layout import Layout, floor, lay_out

MOST_ROUNDS = 4
# Single trials without a peak are normal, and flagged. Beyond this share, chance shapes the result.
NO_PEAK_WARNING_SHARE = 0.1
# The rounds are fixed in number, so a few trials may still move in the last. More is not convergence.
CONVERGED_MOVING_SHARE = 0.1


def solve(problem: Problem) -> Decomposition:
    layout = lay_out(problem)
    lags = layout.known_lags.copy()
    sweeps = []
    with Workers(problem.threads) as workers:
        channels = Channels(problem, layout, workers)
        picks = _varying_latency_channels(problem, layout, channels)
        slow = channels.slow.take(picks, axis=1)
        rng = np.random.default_rng(problem.seed)
        searches = {
            cluster: LatencySearch(problem, layout, cluster, windowed.take(picks, axis=1), rng)
            for cluster, windowed in channels.windowed.items()
        }
        for cluster, search in searches.items():
            lags[cluster] = search.lags
        for number in range(1, MOST_ROUNDS + 1):
            last_round = _is_last_round(number, list(searches.values()))
            separation = channels.separate(lags, last_round)
            sweeps.append(int(separation.sweeps.max()))
            used_lags = lags.copy()
            for cluster, search in searches.items():
                search.update(slow, separation.waveforms[picks].transpose(1, 0, 2), lags)
                lags[cluster] = search.lags
            if last_round:
                break

    names = [cluster.name for cluster in problem.clusters]
    components, stimulus_locked = _final_forms(problem, layout, channels.standard, separation)
    latencies = dict(zip(names, lags * layout.step_ms, strict=True))
    moving_share = float((lags != used_lags).mean(axis=1).max())
    return Decomposition(
        method="ride",
        standard=channels.standard,
        reconstructed=components.sum(axis=0),
        components=dict(zip(names, components, strict=True)),
        stimulus_locked=dict(zip(names, stimulus_locked, strict=True)),
        latencies_ms=latencies,
        amplitudes=dict(zip(names, separation.amplitudes.transpose(1, 2, 0).copy(), strict=True)),
        jitter_ms={name: float(ms.std(ddof=1)) if ms.any() else 0.0 for name, ms in latencies.items()},
        convergence=Convergence(
            rounds=len(sweeps),
            converged=sweeps[-1] < MOST_SWEEPS and moving_share <= CONVERGED_MOVING_SHARE,
            latency_change_ms={
                names[cluster]: [change * layout.step_ms for change in search.changes]
                for cluster, search in searches.items()
            },
            sweeps=sweeps,
        ),
        trials=problem.trials,
        no_peak={names[cluster]: search.no_peak for cluster, search in searches.items()},
        max_lag_ms={names[cluster]: radius * layout.step_ms for cluster, radius in layout.radii.items()},
        warnings=_warnings(problem, lags, searches),
    )


def _varying_latency_channels(problem: Problem, layout: Layout, channels: Channels) -> Ints:
    picks = problem.latency_channels[~channels.flat[problem.latency_channels]]
    if layout.radii and not picks.size:
        raise RideError(
            "Every latency channel is flat, so no latency can be estimated. Check the data, or choose other "
            "latency_channels."
        )
    return picks


def _is_last_round(number: int, searches: list[LatencySearch]) -> bool:
    if number == MOST_ROUNDS or not searches:
        return True
    free = np.concatenate([search.free for search in searches])
    # The toolbox's progress bar reaches 99%: free share × (10 − round) / 10 is at most 1%.
    return bool(10 * np.count_nonzero(free) * (10 - number) <= free.size)


def _final_forms(
    problem: Problem, layout: Layout, standard: Floats, separation: Separation
) -> tuple[Floats, Floats]:
    """The aligned and the stimulus-locked components, each (clusters, channels, samples), baselined."""
    if len(problem.clusters) == 1:
        return standard[None].copy(), standard[None].copy()
    trials = problem.trials
    forms = np.stack([separation.waveforms, separation.stimulus_locked]).transpose(0, 2, 1, 3).copy()
    if layout.samples != standard.shape[1]:
        from scipy.interpolate import CubicSpline

        forms = np.ascontiguousarray(CubicSpline(layout.picked, forms, axis=-1)(np.arange(standard.shape[1])))
    start, stop = (floor((time_ms - trials.tmin_ms) / trials.sample_ms) for time_ms in (0, BASELINE_END_MS))

    def baseline(waveforms: Floats) -> Floats:
        return np.asarray(waveforms[..., start:stop].mean(axis=-1, keepdims=True))

    forms -= baseline(forms)
    residue = standard - forms[1].sum(axis=0)
    forms[:, 0] += baseline(standard)
    forms[:, layout.sweep_order[0]] += residue - baseline(residue)
    return forms[0], forms[1]


def _warnings(problem: Problem, lags: Ints, searches: dict[int, LatencySearch]) -> tuple[str, ...]:
    names = [cluster.name for cluster in problem.clusters]
    messages = [
        f"In {search.no_peak.sum()} of {len(search.no_peak)} trials the match with '{names[cluster]}' had no "
        "peak, so a latency was drawn at random. Widen max_lag_ms or the window, or check that the cluster "
        "exists."
        for cluster, search in searches.items()
        if search.no_peak.mean() > NO_PEAK_WARNING_SHARE
    ]
    messages += [
        f"The latencies of '{names[one]}' and '{names[other]}' do not vary against each other, so only their "
        "windows tell them apart. Check their times, or leave one of them out."
        for one, other in combinations(range(len(names)), 2)
        if np.ptp(lags[one] - lags[other]) == 0
    ]
    return tuple(messages)
