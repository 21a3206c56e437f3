"""Signs that a cell's decomposition may mislead, after the cautions in the RIDE toolbox's manual."""

from collections.abc import Iterator

import numpy as np

from ride_core.core.records.session import Session
from ride_core.core.signals import clipped_window
from ride_core.decomposition.result import Decomposition
from ride_core.outputs.warning_kinds import KINDS
from ride_core.participant.condition_trials import ConditionTrials
from ride_core.settings.analysis import RideSettings

ADVISED_TRIALS = 40
# Noise alone gives 1.
LEAST_LATE_SIGNAL_TO_NOISE = 2.0
LEAST_RT_SD_MS = 30.0
NEAR_THE_LIMIT = 0.9
NOTABLE_SHARE = 0.1


def residual_noise_uv(result: Decomposition) -> float:
    """The spread of the trials with the components' jitter taken out, which is no noise."""
    return float(np.sqrt(result.reconstructed_trials().var(axis=0, ddof=1).mean()))


def quality_warnings(
    session: Session, condition: str, cell: ConditionTrials, result: Decomposition, ride: RideSettings
) -> Iterator[tuple[str, str]]:
    """Pairs of kind and message."""
    if len(cell) < ADVISED_TRIALS:
        yield "few_trials", f"Only {len(cell)} trials; RIDE's authors advise at least {ADVISED_TRIALS}."
    end_ms = session.times_ms[-1]
    overlapped = np.mean([(trial.next_trial_ms or np.inf) < end_ms for trial in session.kept(condition)])
    if overlapped > NOTABLE_SHARE and not (session.cleaning and session.cleaning.overlap_windows_ms):
        yield (
            "next_stimulus",
            f"The next trial starts inside the epoch in {overlapped:.0%} of trials; its ERP may be taken "
            "for a late wave.",
        )
    if "r" in result.components and result.jitter_ms["r"] < LEAST_RT_SD_MS:
        yield (
            "little_rt_spread",
            f"The SD of the RTs is {result.jitter_ms['r']:.0f} ms, too little to tell R from S.",
        )
    for name in result.no_peak:
        yield from _latent_cautions(session, cell, result, name, ride.windows_ms[name])


def method_warnings(result: Decomposition) -> Iterator[tuple[str, str]]:
    """What the method itself warned of."""
    for message in result.warnings:
        kind = f"{result.method}_method"
        yield "no_peak" if "no peak" in message else kind if kind in KINDS else "latency_method", message


def _latent_cautions(
    session: Session, cell: ConditionTrials, result: Decomposition, name: str, window_ms: tuple[float, float]
) -> Iterator[tuple[str, str]]:
    late = cell.trials.data[..., clipped_window(session.times_ms, window_ms)]
    signal, error = (late.mean(axis=0) ** 2).mean(), late.var(axis=0, ddof=1).mean() / len(cell)
    if signal < LEAST_LATE_SIGNAL_TO_NOISE**2 * error:
        yield (
            "weak_late_component",
            f"In the window of {name} the ERP is only {np.sqrt(signal / error):.1f} times its standard "
            f"error, so {name} may be aligned noise.",
        )
    limit_ms = result.max_lag_ms[name]
    piled = np.mean(np.abs(result.latencies_ms[name]) >= NEAR_THE_LIMIT * limit_ms - 1000 / session.sfreq)
    if piled > NOTABLE_SHARE:
        yield (
            "latencies_at_limit",
            f"{piled:.0%} of the latencies of {name} lie at the search limit, ±{limit_ms:.0f} ms.",
        )


def shared_epochs(session: Session, first: str, second: str) -> int:
    return len(
        {trial.epoch for trial in session.kept(first)} & {trial.epoch for trial in session.kept(second)}
    )
