"""Cluster-based permutation tests over time and channels, through MNE."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ride_core.core.records.session import Session
from ride_core.core.results import Row
from ride_core.core.signals import TIME_TOLERANCE_MS, Bools, Floats

CLUSTER_FORMING_P = 0.05
# With fewer, a triangulation would call electrodes on opposite sides of the head neighbours.
LEAST_CHANNELS_FOR_SCALP = 8
_MOST_ROWS = 10


@dataclass(frozen=True)
class ClusterTest:
    times_ms: Floats  # from stimulus onset on
    t: Floats  # (channels, times)
    significant: Bools
    rows: list[Row]


def covers_scalp(session: Session) -> bool:
    placed = [name for name in session.ch_names if name in session.positions_m]
    return len(placed) >= LEAST_CHANNELS_FOR_SCALP


def channel_adjacency(ground: Session) -> Any:
    """A channel with no position has no neighbour."""
    import mne
    from scipy import sparse

    from ride_core.core.evokeds import make_info

    adjacency = np.eye(len(ground.ch_names))
    if covers_scalp(ground):
        placed = [index for index, name in enumerate(ground.ch_names) if name in ground.positions_m]
        info = make_info([ground.ch_names[index] for index in placed], ground.sfreq, ground.positions_m)
        adjacency[np.ix_(placed, placed)] = mne.channels.find_ch_adjacency(info, "eeg")[0].toarray()
    return sparse.coo_array(adjacency)


def _t_values(differences: Floats) -> Floats:
    # A reference channel is zero for everyone.
    error = differences.std(axis=0, ddof=1) / np.sqrt(len(differences))
    return np.asarray(np.divide(differences.mean(axis=0), error, out=np.zeros_like(error), where=error > 0))


def cluster_test(
    differences: Floats, ground: Session, permutations: int, alpha: float, rng: np.random.Generator
) -> ClusterTest:
    """`differences` is (participants, channels, samples). Its signs are flipped at random."""
    import mne
    from scipy.special import stdtrit

    after = ground.times_ms >= -TIME_TOLERANCE_MS
    times_ms = ground.times_ms[after]
    t, clusters, p_values, _ = mne.stats.spatio_temporal_cluster_1samp_test(
        differences[..., after].transpose(0, 2, 1),
        threshold=stdtrit(len(differences) - 1, 1 - CLUSTER_FORMING_P / 2),
        n_permutations=permutations,
        stat_fun=_t_values,
        adjacency=channel_adjacency(ground),
        seed=int(rng.integers(2**31)),
        out_type="indices",
        buffer_size=None,
        verbose="error",
    )
    note = (
        None
        if covers_scalp(ground)
        else "Too few channels have positions, so clusters extend over time only."
    )
    significant, rows = np.zeros(t.shape, dtype=bool), []
    ranked = sorted(zip(clusters, p_values, strict=True), key=lambda pair: -abs(t[pair[0]].sum()))
    for rank, ((samples, channels), p) in enumerate(ranked, 1):
        significant[samples, channels] = p < alpha
        if p < alpha or rank <= _MOST_ROWS:
            rows.append(
                {
                    "cluster": rank,
                    "mass": t[samples, channels].sum(),
                    "start_ms": times_ms[samples.min()],
                    "stop_ms": times_ms[samples.max()],
                    "channels": " ".join(ground.ch_names[index] for index in np.unique(channels)),
                    "p_cluster": p,
                    "note": note,
                }
            )
    return ClusterTest(times_ms, t.T, significant.T, rows or [{"note": "No sample passed the threshold."}])
