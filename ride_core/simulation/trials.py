"""Single trials with known components and latencies, to test a method against."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ride_core.core.errors import RideError, listing
from ride_core.core.limits import check_limits
from ride_core.core.signals import TIME_TOLERANCE_MS, Floats
from ride_core.simulation.noise import background_eeg

_C_PEAK_MS = 450.0
_MEDIAN_RT_MS = 630.0
_SHORTEST_RT_MS = 250.0
_RT_PER_C_LAG = 0.7
_LAG_LIMIT_SD = 3.0


@dataclass(frozen=True)
class SimulatedTrials:
    """Trials in µV and their truth. Waveforms are (channels, samples), baseline-corrected like the data.

    Attributes:
        data: (trials, channels, samples).
        rt_ms: Each trial's response time.
        sfreq: The sampling rate, in Hz.
        tmin_ms: The time of the first sample.
        c_latencies_ms: Each trial's latency of C, less their median.
        components: `s`, `c` and `r`, each at its median latency.
        erp: The sum of the components, free of jitter and noise.
    """

    data: Floats = field(repr=False)
    rt_ms: Floats = field(repr=False)
    sfreq: float
    tmin_ms: float
    c_latencies_ms: Floats = field(repr=False)
    components: dict[str, Floats] = field(repr=False)
    erp: Floats = field(repr=False)

    @property
    def times_ms(self) -> Floats:
        """The time of each sample."""
        return self.tmin_ms + np.arange(self.data.shape[-1]) * 1000 / self.sfreq


def simulate_trials(
    *,
    seed: int = 0,
    n_trials: int = 60,
    n_channels: int = 9,
    sfreq: float = 100.0,
    tmin_ms: float = -100.0,
    n_samples: int | None = None,
    c_amplitude_uv: float = 10.0,
    jitter_ms: float = 60.0,
    noise_uv: float = 8.0,
    s_amplitude_uv: float = 6.0,
    r_amplitude_uv: float = 5.0,
    c_shape: Literal["bump", "narrow", "skewed", "biphasic"] = "bump",
    lag_shape: Literal["normal", "skewed", "uniform", "bimodal"] = "normal",
    c_gain_sd: float = 0.0,
    background_uv: ArrayLike | None = None,
) -> SimulatedTrials:
    """Simulate a stimulus-locked S, a C that peaks near 450 ms with a varying latency, and an R.

    The channels lie in a row, with C largest at `n_channels // 2`. `n_samples` defaults to an epoch that
    ends near 1100 ms. `jitter_ms` is the SD of the distribution of C's lags, which RT follows in part, and
    `c_gain_sd` the SD of C's size across trials as a share of its mean. `noise_uv` is the SD of the pink
    noise; `background_uv` (trials, channels, samples) is added too, so set `noise_uv=0` to use only that.
    The samples up to 0 ms are the baseline. One seed gives the same lags and noise whatever the amplitudes.
    """
    _check_at_least(0, jitter_ms=jitter_ms, noise_uv=noise_uv, c_gain_sd=c_gain_sd)
    _check_at_least(1, n_trials=n_trials, n_channels=n_channels, sfreq=sfreq)
    if n_samples is None:
        n_samples = round((1100 - tmin_ms) * sfreq / 1000)
    _check_at_least(2, n_samples=n_samples)
    check_limits(n_trials, n_channels, n_samples, sfreq)
    _check_choice("c_shape", c_shape, list(_C_SHAPES))
    _check_choice("lag_shape", lag_shape, list(_LAG_SHAPES))

    lag_rng, rt_rng, gain_rng, noise_rng = np.random.default_rng(seed).spawn(4)
    lags_ms = jitter_ms * _LAG_SHAPES[lag_shape](lag_rng, n_trials).clip(-_LAG_LIMIT_SD, _LAG_LIMIT_SD)
    lags_ms -= np.median(lags_ms)
    motor_ms = 65 * skewed_lags(rt_rng, n_trials).clip(max=_LAG_LIMIT_SD)
    rt_ms = np.maximum(_MEDIAN_RT_MS + _RT_PER_C_LAG * lags_ms + motor_ms, _SHORTEST_RT_MS)
    gains = c_gain_sd * gain_rng.standard_normal(n_trials)
    gains += 1 - gains.mean()

    times_ms = tmin_ms + np.arange(n_samples) * 1000 / sfreq
    place = (np.arange(n_channels) - n_channels // 2) / max(n_channels // 2, 1)
    ones = np.ones(n_trials)
    clusters = {
        "s": (s_amplitude_uv * _patch(place, 0.75, 0.45), sensory_waveform, 0 * ones, ones),
        "c": (c_amplitude_uv * _patch(place, 0.0, 0.65), _C_SHAPES[c_shape], _C_PEAK_MS + lags_ms, gains),
        "r": (r_amplitude_uv * _patch(place, -0.45, 0.45), motor_waveform, rt_ms, ones),
    }
    data = noise_uv * background_eeg(noise_rng, n_trials, n_channels, n_samples)
    if background_uv is not None:
        data += _checked_background(background_uv, data.shape)
    components = {}
    for name, (topography, waveform, onsets_ms, sizes) in clusters.items():
        data += topography[:, None] * (sizes[:, None] * waveform(times_ms - onsets_ms[:, None]))[:, None]
        aligned = np.outer(topography, waveform(times_ms - np.median(onsets_ms)))
        components[name] = _baselined(aligned, times_ms)
    erp = components["s"] + components["c"] + components["r"]
    return SimulatedTrials(
        _baselined(data, times_ms), rt_ms, float(sfreq), float(tmin_ms), lags_ms, components, erp
    )


def _patch(place: Floats, centre: float, width: float) -> Floats:
    return np.exp(-(((place - centre) / width) ** 2))


def hump(times_ms: Floats, rise_ms: float, fall_ms: float) -> Floats:
    """A raised cosine that is 1 at time 0, and 0 outside its rise and fall."""
    phase = times_ms / np.where(times_ms < 0, rise_ms, fall_ms)
    return (1 + np.cos(np.pi * phase.clip(-1, 1))) / 2


def sensory_waveform(times_ms: Floats) -> Floats:
    return 0.7 * hump(times_ms - 95, 40, 40) - hump(times_ms - 170, 50, 65)


def motor_waveform(times_ms: Floats) -> Floats:
    return hump(times_ms - 45, 70, 90) - 0.5 * hump(times_ms + 70, 110, 70)


def skewed_lags(rng: np.random.Generator, count: int) -> Floats:
    """Ex-Gaussian, as response times are, with mean 0 and SD 1."""
    return 0.5 * rng.standard_normal(count) + np.sqrt(0.75) * (rng.exponential(size=count) - 1)


_C_SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "bump": lambda times_ms: hump(times_ms, 220, 220),
    "narrow": lambda times_ms: hump(times_ms, 100, 100),
    "skewed": lambda times_ms: hump(times_ms, 130, 340),
    "biphasic": lambda times_ms: hump(times_ms, 130, 200) - 0.6 * hump(times_ms + 170, 90, 90),
}
_LAG_SHAPES: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "normal": lambda rng, count: rng.standard_normal(count),
    "skewed": skewed_lags,
    "uniform": lambda rng, count: np.sqrt(3) * rng.uniform(-1, 1, count),
    "bimodal": lambda rng, count: rng.choice([-1, 1], count) * 0.84**0.5 + 0.4 * rng.standard_normal(count),
}


def _baselined(waveforms: Floats, times_ms: Floats) -> Floats:
    before = times_ms <= TIME_TOLERANCE_MS
    return waveforms - waveforms[..., before].mean(axis=-1, keepdims=True) if before.any() else waveforms


def _checked_background(background_uv: ArrayLike, shape: tuple[int, ...]) -> Floats:
    background = np.asarray(background_uv, dtype=np.float64)
    if background.shape != shape:
        raise RideError(
            f"background_uv has shape {background.shape}, but n_trials, n_channels and n_samples ask for "
            f"{shape}. Make them agree."
        )
    return background


def _check_at_least(least: float, **settings: float) -> None:
    for setting, value in settings.items():
        if not least <= value < np.inf:
            raise RideError(f"{setting} is {value}. It must be finite and at least {least}.")


def _check_choice(setting: str, value: str, options: list[str]) -> None:
    if value not in options:
        raise RideError(f"{setting} is {value!r}. Choose one of: {listing(options)}.")
