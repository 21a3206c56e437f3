"""Background EEG for simulations."""

import numpy as np

from ride_core.core.signals import Floats

# A series is cut from one at least this many times as long, so that its two ends are not joined.
_OVERLENGTH = 2
_N_SOURCES = 12
_SOURCE_WIDTH = 0.35  # on a head that runs from -1 to 1
_SENSOR_SHARE = 0.1  # of the variance


def pink_noise(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Gaussian noise with power 1/f along the last axis, an expected SD of 1, and no period."""
    n_samples = shape[-1]
    length = _fast_length(max(_OVERLENGTH * n_samples, 4))
    gain = np.zeros(length // 2 + 1)
    gain[1:-1] = np.arange(1, length // 2) ** -0.5
    gain *= length / (2 * np.linalg.norm(gain))
    spectrum = rng.standard_normal((*shape[:-1], 2 * gain.size)).view(np.complex128)
    spectrum *= gain
    return np.ascontiguousarray(np.fft.irfft(spectrum, length)[..., :n_samples])


def background_eeg(rng: np.random.Generator, n_trials: int, n_channels: int, n_samples: int) -> Floats:
    """Pink noise of SD 1 on a row of electrodes: broad sources that neighbours share, and each one's own."""
    distance = np.linspace(-1, 1, n_channels)[:, None] - np.linspace(-1, 1, _N_SOURCES)
    mixing = np.exp(-((distance / _SOURCE_WIDTH) ** 2))
    mixing *= np.sqrt(1 - _SENSOR_SHARE) / np.linalg.norm(mixing, axis=1, keepdims=True)
    shared = mixing @ pink_noise(rng, (n_trials, _N_SOURCES, n_samples))
    return shared + np.sqrt(_SENSOR_SHARE) * pink_noise(rng, (n_trials, n_channels, n_samples))


def _fast_length(at_least: int) -> int:
    """The next even length that is a power of two times 1, 3, 5 or 9, for which an FFT is quick."""
    return min(odd * max(2, 1 << (-(-at_least // odd) - 1).bit_length()) for odd in (1, 3, 5, 9))
