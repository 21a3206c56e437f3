"""Check what the method needs, fit, and put the result together."""

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.signals import TIME_TOLERANCE_MS, Floats, delayed, round_half_away
from ride_core.decomposition.marginal.channels import ChannelCosines
from ride_core.decomposition.marginal.fit import MarginalRounds
from ride_core.decomposition.marginal.identifiability import is_present, why_undetermined
from ride_core.decomposition.marginal.model import FEWEST_TRIALS, Model, rt_scores
from ride_core.decomposition.marginal.scalp import coefficients_by_channel
from ride_core.decomposition.problem import Problem
from ride_core.decomposition.result import Convergence, Decomposition

SHORTEST_HANDOVER_MS = 50.0  # of the residue from S to C; a shorter one would show as a step


def solve(problem: Problem) -> Decomposition:
    trials = problem.trials
    if len(trials.data) < FEWEST_TRIALS:
        raise RideError(
            f"Method 'marginal' needs at least {FEWEST_TRIALS} trials, and there are {len(trials.data)}. "
            "Give more."
        )
    channels = ChannelCosines.of([trials], problem.latency_channels)
    model = Model.of(problem.clusters, trials.times_ms, channels.band, rt_scores(problem))
    standard, latent, live = channels.averages[0], model.terms[-1], channels.live

    fit = MarginalRounds(model, channels.cosines[channels.informative])
    coefficients = np.zeros((len(fit.coefficients), len(live)))
    coefficients[:, live] = coefficients_by_channel(fit, channels.cosines[live], channels.brain)
    coefficients *= channels.sizes
    components, stimulus_locked = _waveforms(problem, fit, coefficients, standard)

    latencies_ms = {cluster.name: np.zeros(len(trials.data)) for cluster in problem.clusters}
    latencies_ms |= {term.name: term.lags_ms for term in model.terms if term.lags_ms is not None}
    jitter_ms = {name: float(lags_ms.std(ddof=1)) for name, lags_ms in latencies_ms.items()}
    radius_ms, means_ms = float(model.lags_ms[-1]), fit.posterior.mean_ms
    latencies_ms[latent.name] = (means_ms - np.median(means_ms)).clip(-radius_ms, radius_ms)
    jitter_ms[latent.name] = fit.posterior.jitter_ms
    present = is_present(fit)
    doubt = why_undetermined(fit, present)
    return Decomposition(
        method="marginal",
        standard=standard,
        reconstructed=np.sum(list(components.values()), axis=0),
        components=components,
        stimulus_locked=stimulus_locked,
        latencies_ms=latencies_ms,
        amplitudes=_amplitudes(problem, components, latencies_ms),
        jitter_ms=jitter_ms,
        convergence=Convergence(len(fit.changes_ms), fit.converged, {latent.name: fit.changes_ms}),
        trials=trials,
        no_peak={latent.name: np.zeros(len(trials.data), dtype=bool)},
        max_lag_ms={latent.name: radius_ms},
        latency_sd_ms={latent.name: np.sqrt(fit.posterior.variance_ms2)},
        jitter_determined={latent.name: doubt is None},
        size_determined={latent.name: present},
        warnings=(f"The data do not determine the jitter of '{latent.name}': {doubt}.",) if doubt else (),
    )


def _waveforms(
    problem: Problem, fit: MarginalRounds, coefficients: Floats, standard: Floats
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Each cluster aligned, and blurred as the average holds it."""
    times_ms, n_trials = problem.trials.times_ms, len(problem.trials.data)
    stimulus, _, *markers, latent = fit.model.terms
    aligned = {stimulus.name: coefficients[stimulus.rows].T @ stimulus.sines.at(times_ms)}
    blurred = dict(aligned)
    for term in markers:
        assert term.lags_ms is not None
        waves, shares = coefficients[term.rows].T, np.full(n_trials, 1 / n_trials)
        aligned[term.name] = waves @ term.sines.at(times_ms)
        blurred[term.name] = waves @ term.sines.blurred(times_ms, term.lags_ms, shares)
    waves, shares = coefficients[latent.rows].T, fit.posterior.loading.mean(axis=0)
    aligned[latent.name] = shares.sum() * waves @ latent.sines.at(times_ms - np.median(fit.posterior.mean_ms))
    blurred[latent.name] = waves @ latent.sines.blurred(times_ms, fit.model.lags_ms, shares)

    # What the model leaves of the average goes to S up to C's window and to C from the end of S's, so
    # that neither loses anything to smoothing. Its early level is an offset, which stays with S.
    residue, start_ms = standard - sum(blurred.values()), latent.sines.window_ms[0]
    level = residue[:, times_ms <= max(start_ms, times_ms[0])].mean(axis=1, keepdims=True)
    stop_ms = max(stimulus.sines.window_ms[1], start_ms + SHORTEST_HANDOVER_MS)
    to_latent = (residue - level) * np.interp(times_ms, (start_ms, stop_ms), (0, 1))
    parts = {stimulus.name: residue - to_latent, latent.name: to_latent}
    names = [cluster.name for cluster in problem.clusters]
    return (
        {name: aligned[name] + parts.get(name, 0) for name in names},
        {name: blurred[name] + parts.get(name, 0) for name in names},
    )


def _amplitudes(
    problem: Problem, components: dict[str, Floats], latencies_ms: dict[str, Floats]
) -> dict[str, Floats]:
    """As for RIDE: the window's mean of the waveform times the aligned trial less the other clusters."""
    trials = problem.trials
    lags = {name: round_half_away(ms / trials.sample_ms) for name, ms in latencies_ms.items()}
    kernels = {}
    for cluster in problem.clusters:
        start_ms, stop_ms = cluster.window_ms
        inside = (trials.times_ms >= start_ms - TIME_TOLERANCE_MS) & (
            trials.times_ms <= stop_ms + TIME_TOLERANCE_MS
        )
        kernels[cluster.name] = components[cluster.name] * inside / max(inside.sum(), 1)
    amplitudes = {name: np.empty(trials.data.shape[:2]) for name in components}
    for index, trial in enumerate(trials.data):
        placed = {name: delayed(components[name], lags[name][index]) for name in components}
        residue = trial - sum(placed.values())
        for name, kernel in kernels.items():
            amplitudes[name][index] = np.vecdot(delayed(kernel, lags[name][index]), residue + placed[name])
    return amplitudes
