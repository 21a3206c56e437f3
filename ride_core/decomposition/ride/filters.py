"""RIDE's linear operations on a series: its low-pass, its levelling and its taper."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ride_core.core.signals import Floats

PADDING = 10  # the low-pass pads a series to this many times its length


@dataclass(frozen=True)
class Lowpass:
    """The low-pass as two thin matrices: a series becomes `series @ analysis @ basis`.

    Few slow waves fit into an epoch, so the filter's numerical rank is far below the number of samples.
    """

    analysis: Floats  # (samples, rank)
    basis: Floats  # (rank, samples)


@lru_cache(maxsize=32)
def lowpass(samples: int, bins: int) -> Lowpass:
    """Remove the mean, pad with zeros, keep Fourier bins 1 to `bins`, and cut back to length."""
    gains = np.zeros(PADDING * samples // 2 + 1)
    gains[1 : bins + 1] = 1
    # Only lags within the series matter, so the same convolution fits a transform of twice its length.
    response = np.fft.irfft(gains, PADDING * samples)
    spectrum = np.fft.rfft(np.concatenate([response[:samples], response[-samples:]]))

    def convolve(rows: Floats) -> Floats:
        return np.fft.irfft(np.fft.rfft(rows, 2 * samples) * spectrum)[:, :samples]

    # The gains of a band limit fall from 1 to rounding error within a logarithmic number of dimensions past
    # its time-bandwidth product. Filtered noise with a few more rows than that spans all that passes.
    rows = min(samples, int(2 * bins / PADDING + 4 * np.log(8 * bins)) + 12)
    span = np.linalg.qr(convolve(np.random.default_rng(0).standard_normal((rows, samples))).T)[0].T
    gains, rotation = np.linalg.eigh(convolve(span) @ span.T)
    passed = gains > 1e-14 * gains[-1]
    basis = rotation[:, passed].T @ span
    analysis = basis.T * gains[passed]
    return Lowpass(np.ascontiguousarray(analysis - analysis.mean(axis=0)), basis)


def detrended(series: Floats, early: tuple[int, int], late: tuple[int, int]) -> Floats:
    """Subtract the line through the means of two stretches, each given by its first and last sample."""
    early_mean, late_mean = (series[..., p : q + 1].mean(axis=-1, keepdims=True) for p, q in (early, late))
    ramp = (np.arange(series.shape[-1]) - sum(early) / 2) / (sum(late) / 2 - sum(early) / 2)
    return np.asarray(series - early_mean - (late_mean - early_mean) * ramp)


def ends_levelled(series: Floats) -> Floats:
    """Level by the first and the last fifth."""
    samples = series.shape[-1]
    return detrended(series, (0, samples // 5 - 1), (4 * samples // 5 - 1, samples - 1))


@lru_cache(maxsize=32)
def taper(samples: int) -> Floats:
    """A Tukey window that rises over the first fifth and falls over the last."""
    from_edge = np.minimum(np.arange(samples), np.arange(samples)[::-1]) / (samples - 1)
    return np.asarray(0.5 - 0.5 * np.cos(np.pi * np.minimum(5 * from_edge, 1)))
