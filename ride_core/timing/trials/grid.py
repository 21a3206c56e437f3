"""The scoring conditions that Smulders, Kenemans and Kok (1994) compared, on the user's own trials."""

import warnings
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ride_core.core.errors import RideWarning
from ride_core.core.trials import Trials, as_trials
from ride_core.timing.curves import DoesNotFitError
from ride_core.timing.trials import template
from ride_core.timing.trials.api import FITS, estimate_latencies

LOWPASSES_HZ = (0.0, 6.2, 3.4, 1.8, 0.94)
TEMPLATES_MS = tuple(range(250, 971, 80))
SCORES = ("kept_share", "sd_ms", "rt_bias_ms", "mean_ms")


def parameter_grid(
    data: Any,
    *,
    window_ms: tuple[float, float],
    channels: Sequence[int | str] | None = None,
    sfreq: float | None = None,
    tmin_ms: float | None = None,
    polarity: str | None = None,
    noise_window_ms: tuple[float, float] | None = None,
    rt_ms: ArrayLike | None = None,
) -> list[dict[str, Any]]:
    """One row per scoring condition: 25, or 50 with a noise window. Arguments as in `estimate_latencies`.

    A row holds `method`, `lowpass_hz`, `template_ms`, `fit` (None for "peak"), `noise_criterion`, the SCORES
    and `reason`. That is None unless the filter or template does not fit the epoch, and the scores are NaN.
    """
    trials = as_trials(data, sfreq, tmin_ms)
    rt_ms = None if rt_ms is None else trials.per_trial(rt_ms, "rt_ms")
    # No score needs the other channels, and realigning them would take most of the time.
    trials = Trials(
        trials.data[:, trials.channel_indices(channels, "channels")], trials.sfreq, trials.tmin_ms
    )
    conditions: list[tuple[Any, ...]] = [("peak", lowpass_hz, None, None) for lowpass_hz in LOWPASSES_HZ]
    conditions += product(["template"], [template.DEFAULTS["lowpass_hz"]], TEMPLATES_MS, FITS)
    noise_windows_ms = [None] if noise_window_ms is None else [None, noise_window_ms]
    common: dict[str, Any] = {"window_ms": window_ms, "polarity": polarity, "rt_ms": rt_ms}
    rows = []
    for noise_ms, condition in product(noise_windows_ms, conditions):
        options = dict(zip(("method", "lowpass_hz", "template_ms", "fit"), condition, strict=True))
        scores: dict[str, Any]
        try:
            # The grid holds poor conditions on purpose, and their scores say so.
            with warnings.catch_warnings(action="ignore", category=RideWarning):
                estimate = estimate_latencies(trials, noise_window_ms=noise_ms, **common, **options)
            scores = {name: getattr(estimate, name) for name in SCORES} | {"reason": None}
        except DoesNotFitError as error:
            scores = {**dict.fromkeys(SCORES, np.nan), "reason": str(error)}
        rows.append(options | {"noise_criterion": noise_ms is not None} | scores)
    return rows
