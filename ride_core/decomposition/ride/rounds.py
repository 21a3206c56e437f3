"""The fast RIDE's outer loop. It finds what `plain.fit` finds, with the kernel and thin filters."""

import numpy as np

from ride_core.core.threads import Workers
from ride_core.decomposition.problem import Problem
from ride_core.decomposition.ride.channels import ChannelWork
from ride_core.decomposition.ride.fit import (
    MOST_ROUNDS,
    RideSolution,
    is_last_round,
    varying_latency_channels,
)
from ride_core.decomposition.ride.latencies import LatencySearch
from ride_core.decomposition.ride.layout import SampleLayout


def fit(problem: Problem, layout: SampleLayout) -> RideSolution:
    lags = layout.known_lags.copy()
    sweeps = []
    with Workers(problem.threads) as workers:
        channels = ChannelWork(problem, layout, workers)
        picks = varying_latency_channels(problem, layout, channels.flat)
        slow = channels.own(channels.filtered.slow, picks)
        rng = np.random.default_rng(problem.seed)
        searches = {
            cluster: LatencySearch(problem, layout, cluster, channels.own(windowed, picks), rng)
            for cluster, windowed in channels.filtered.windowed.items()
        }
        for cluster, search in searches.items():
            lags[cluster] = search.lags
        for number in range(1, MOST_ROUNDS + 1):
            last_round = is_last_round(number, [search.free for search in searches.values()])
            separation = channels.separate(lags, None if last_round else picks)
            sweeps.append(int(separation.sweeps.max()))
            used_lags = lags.copy()
            for cluster, search in searches.items():
                search.update(slow, separation.waveforms[picks].transpose(1, 0, 2), lags)
                lags[cluster] = search.lags
            if last_round:
                break
    return RideSolution(
        problem.trials.data.mean(axis=0),
        separation.waveforms.transpose(1, 0, 2),
        separation.stimulus_locked.transpose(1, 0, 2),
        separation.amplitudes.transpose(1, 2, 0),
        lags,
        used_lags,
        {cluster: search.no_peak for cluster, search in searches.items()},
        {cluster: search.changes for cluster, search in searches.items()},
        sweeps,
    )
