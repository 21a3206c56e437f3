"""The table of decomposition methods. A new method is a `solve` function and one entry here."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from ride_core.core.errors import RideError, listing
from ride_core.core.signals import TIME_TOLERANCE_MS
from ride_core.decomposition.problem import Options, Problem
from ride_core.decomposition.result import Decomposition

Solver = Callable[[Problem], Decomposition]
MARGINAL_SHORTEST_EPOCH_MS = 250  # its slowest cosine must lie where the noise's level is read
MARGINAL_SHORTEST_WINDOW_MS = 100  # room for two sines


@dataclass(frozen=True)
class Method:
    load_solver: Callable[[], Solver]  # called on first use, so that a job imports one method only
    described_as: str  # in the methods text, where {} stands for the citation
    reference: str | None = None  # a key of report.references
    options: tuple[str, ...] = ()  # the settings under `ride` that it is given
    check: Callable[[Options], None] = lambda options: None  # refuses what no data could make right
    estimates_latencies: bool = True
    gives_latency_sd: bool = False  # for each trial, in place of a flag for trials with no peak
    latency_caveat: str = ""  # for the description of its column in the trials table
    relative_cost: int = 1


def _solver_in(module: str) -> Callable[[], Solver]:
    return lambda: import_module(f"ride_core.decomposition.{module}").solve


def _check_ride(options: Options) -> None:
    for name, (start, stop) in options.latent_windows_ms.items():
        width_ms, radius_ms = stop - start, options.max_lags_ms[name]
        if radius_ms is not None and radius_ms > width_ms / 2 + (options.step_ms or 0):
            raise RideError(
                f"max_lag_ms is {radius_ms:g} for '{name}'. It must be under half the width of that "
                f"cluster's window, {width_ms / 2:g} ms. Lower it, or widen the window."
            )
        if options.latency_lowpass_hz * width_ms < 100:
            raise RideError(
                f"latency_lowpass_hz is {options.latency_lowpass_hz:g}, which leaves nothing of the "
                f"{width_ms:g} ms window of '{name}'. Raise it above {100 / width_ms:.3g} Hz, or widen the "
                "window."
            )


def _check_regression(options: Options) -> None:
    if latent := [f"'{name}'" for name in options.latent_windows_ms]:
        raise RideError(
            f"Regression needs a known time for every cluster, and {listing(latent)} has none. Give its "
            "times in markers_ms, leave it out of windows_ms, or use method 'ride' or 'marginal'."
        )
    if options.step_ms and abs(options.step_ms - (options.sample_ms or options.step_ms)) > TIME_TOLERANCE_MS:
        raise RideError("Regression works on every sample. Leave step_ms out, or resample the data.")


def _check_marginal(options: Options) -> None:
    latent = options.latent_windows_ms
    if not latent:
        raise RideError(
            "Method 'marginal' needs one cluster of unknown latency, and windows_ms has none. Add one, such "
            "as 'c', or use method 'ride' or 'regression'."
        )
    if len(latent) > 1:
        raise RideError(
            f"Method 'marginal' fits one cluster of unknown latency, and windows_ms has {len(latent)}: "
            f"{listing(latent)}. Join their windows, or use method 'ride'."
        )
    epoch_ms = options.epoch_ms[1] - options.epoch_ms[0] + (options.sample_ms or 0)
    if epoch_ms < MARGINAL_SHORTEST_EPOCH_MS - TIME_TOLERANCE_MS:
        raise RideError(
            f"Method 'marginal' learns the noise from the epoch, which lasts only {epoch_ms:g} ms. Cut "
            f"epochs of at least {MARGINAL_SHORTEST_EPOCH_MS} ms."
        )
    ((name, (start, stop)),) = latent.items()
    if stop - start < MARGINAL_SHORTEST_WINDOW_MS - TIME_TOLERANCE_MS:
        raise RideError(
            f"windows_ms['{name}'] is {stop - start:g} ms wide, and method 'marginal' needs at least "
            f"{MARGINAL_SHORTEST_WINDOW_MS}. Widen it, or use method 'ride'."
        )


_SEARCH = ("step_ms", "latency_lowpass_hz", "max_lag_ms", "latency_channels", "template", "peak")

METHODS = {
    "ride": Method(
        _solver_in("ride"),
        "residue iteration decomposition (RIDE; {})",
        reference="ouyang2015",
        options=_SEARCH,
        check=_check_ride,
        latency_caveat="At the noise of ordinary EEG, RIDE's latency of a single trial is further from the "
        "truth than a constant would be. Do not interpret it trial by trial.",
    ),
    "regression": Method(
        _solver_in("regression"),
        "ridge regression on the events of known time, with no cluster of unknown latency (after {})",
        reference="ouyang2020",
        options=("ridge",),
        check=_check_regression,
        estimates_latencies=False,
    ),
    "marginal": Method(
        _solver_in("marginal.solver"),
        "ride-bids's marginal method, which averages over each trial's possible latencies and has not been "
        "peer-reviewed",
        options=_SEARCH,
        check=_check_marginal,
        gives_latency_sd=True,
        relative_cost=3,
    ),
}
