"""The separation, in NumPy."""

import numpy as np

from ride_core.decomposition.ride.filters import levelled

MOST_SWEEPS = 100


def _aligned(trials, lags, waveforms, own, axis, origin=0):
    samples = trials.shape[1]
    index = axis + lags[own][:, None]
    inside = (index >= 0) & (index < samples)
    residue = np.take_along_axis(trials, index.clip(0, samples - 1), 1)
    for other, waveform in enumerate(waveforms):
        if other != own:
            residue -= np.pad(waveform, 1).take(index - lags[other][:, None] + 1 + origin, mode="clip")
    return residue * inside, inside


def separate(smooth, lags, windows, order, tapers, out, sweeps):
    for channel, (trials, waveforms) in enumerate(zip(smooth, out, strict=True)):
        changes = {own: [] for own in order}
        while changes and sweeps[channel] < MOST_SWEEPS:
            sweeps[channel] += 1
            for own, d in list(changes.items()):
                a, b = windows[own]
                residue, inside = _aligned(trials, lags, waveforms, own, np.arange(a, b + 1))
                residue = levelled(residue, (1, 1 + (b - a) // 5), (4 * (b - a) // 5, b - a)) * inside
                new = np.sort(residue, axis=0)[(len(trials) - 1) // 2] * tapers[own, a : b + 1]
                d.append(np.abs(new - waveforms[own, a : b + 1]).sum())
                waveforms[own, a : b + 1] = new
                if len(d) >= 3 and (d[-2] - d[-1] < 0.01 * (d[1] - d[2]) or d[-2] == d[-1]):
                    del changes[own]


def measure(smooth, lags, windows, order, tapers, out, amplitudes):
    for channel, (trials, waveforms) in enumerate(zip(smooth, out, strict=True)):
        for own, (a, b) in enumerate(windows):
            residue, _ = _aligned(trials, lags, waveforms, own, np.arange(a, b + 1))
            amplitudes[channel, own] = (residue * waveforms[own, a : b + 1]).mean(axis=1)


def release(working, lags, windows, order, tapers, out, locked):
    reach, samples = np.abs(lags).max(), working.shape[2]
    for channel, trials in enumerate(working):
        wide = np.pad(out[channel], ((0, 0), (reach, reach)))
        for turn, own in enumerate([*order, order[0]]):
            wide[own] = _aligned(trials, lags, wide, own, np.arange(-reach, samples + reach), reach)[0].mean(
                0
            )
            if turn == 0:
                a, b = windows[own]
                half = (b - a + 1) // 2
                wide[own, : reach + a] = 0
                wide[own, reach + a : reach + a + half] *= tapers[own, a : a + half]
        out[channel] = wide[:, reach : reach + samples]
        for own, waveform in enumerate(wide):
            locked[channel, own] = waveform[np.arange(samples) + reach - lags[own][:, None]].mean(axis=0)
