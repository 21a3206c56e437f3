"""RIDE in plain NumPy, step by step as docs/method.md tells it. Slow, and shares no code with ride_core."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal.windows import tukey


def floor(x):
    return int(np.floor(x + 1e-6))


def rounded(x):
    return (np.sign(x) * np.floor(np.abs(x) + 0.5)).astype(int)


def centred(x):
    return rounded(x - np.median(x))


def low(x, bins):
    samples = x.shape[-1]
    spectrum = np.fft.rfft(x - x.mean(axis=-1, keepdims=True), 10 * samples)
    spectrum[..., 0] = spectrum[..., bins + 1 :] = 0
    varies = np.ptp(x, axis=-1, keepdims=True) > 0
    return np.fft.irfft(spectrum, 10 * samples)[..., :samples] * varies


def level(x, p, q, r, s):
    early, late = x[..., p : q + 1].mean(-1, keepdims=True), x[..., r : s + 1].mean(-1, keepdims=True)
    return x - early - (late - early) * (np.arange(x.shape[-1]) - (p + q) / 2) / ((r + s - p - q) / 2)


def ends(x):
    samples = x.shape[-1]
    return level(x, 0, floor(0.2 * samples) - 1, floor(0.8 * samples) - 1, samples - 1)


def read(x, indices):
    """Each trial's samples at its own indices, with 0 for those outside. x may be one waveform for all."""
    inside = (indices >= 0) & (indices < x.shape[-1])
    x = np.broadcast_to(x, (len(indices), *x.shape[-2:]))
    return np.take_along_axis(x, indices.clip(0, x.shape[-1] - 1)[:, None], -1) * inside[:, None]


def others(waveforms, lags, own, samples, origin=0):
    """The other clusters at their lags. Index `origin` of a waveform is the epoch's first sample."""
    placed = (
        read(w, np.arange(samples) + origin - lags[k][:, None]) for k, w in waveforms.items() if k != own
    )
    return sum(placed)


def match(trials, templates):
    samples, half = trials.shape[-1], trials.shape[-1] // 2
    x, w = (v - v.mean(-1, keepdims=True) for v in np.broadcast_arrays(trials, templates))
    curves = np.zeros((len(x), 2 * half + 1))
    for trial in range(len(x)):
        each = [
            np.correlate(a, b, "full")[samples - 1 - half : samples + half] / np.sqrt((a @ a) * (b @ b))
            for a, b in zip(x[trial], w[trial], strict=True)
            if a.any() and b.any()
        ]
        curves[trial] = np.mean(each, axis=0) if each else 0
    return curves


def crop(curves, radius):
    return curves[:, floor(curves.shape[1] / 2 - radius) : floor(curves.shape[1] / 2 + radius)]


def pick(curves, lags, peak, rng):
    """Each curve's position, and whether it had to be drawn."""
    length = curves.shape[1]
    centre, positions = length // 2 - 1, np.full(len(curves), -1)
    for trial, curve in enumerate(curves):
        peaks = [i for i in range(1, length - 1) if curve[i - 1] < curve[i] > curve[i + 1]]
        if peak == "largest" and curve.any():
            positions[trial] = curve.argmax()
        elif peaks:
            positions[trial] = peaks[np.abs(np.array(peaks) - lags[trial] - centre).argmin()]
    lacking = positions < 0
    spread = positions[~lacking].std(ddof=1) if (~lacking).sum() > 1 else 0
    positions[lacking] = rounded(centre + spread * rng.standard_normal(lacking.sum())).clip(0, length - 1)
    return positions, lacking


def separate(x, lags, windows, order):
    """The windowed waveforms of one channel, (trials, 1, samples)."""
    count, _, samples = x.shape
    waveforms = {name: np.zeros((1, samples)) for name in order}
    changes, active = {name: [] for name in order}, list(order)
    for _ in range(100):
        for name in list(active):
            (a, b), indices, d = windows[name], np.arange(samples) + lags[name][:, None], changes[name]
            residue = read(x - others(waveforms, lags, name, samples), indices)
            residue = level(residue, a + 1, a + 1 + floor(0.2 * (b - a)), a + floor(0.8 * (b - a)), b)
            residue *= read(np.ones((1, samples)), indices)
            new = np.zeros((1, samples))
            new[:, a : b + 1] = np.sort(residue, axis=0)[(count - 1) // 2, :, a : b + 1] * tukey(
                b - a + 1, 0.4
            )
            d.append(np.abs(new - waveforms[name]).sum())
            waveforms[name] = new
            if len(d) >= 3 and (d[-2] - d[-1] < 0.01 * (d[1] - d[2]) or d[-2] == d[-1]):
                active.remove(name)
    return waveforms


def release(working, waveforms, lags, windows, order):
    """The aligned and the stimulus-locked form of each cluster."""
    samples, reach = working.shape[-1], max(np.abs(lag).max() for lag in lags.values())
    wide = {name: np.pad(w, ((0, 0), (reach, reach))) for name, w in waveforms.items()}
    for turn, name in enumerate([*order, order[0]]):
        residue = working - others(wide, lags, name, samples, reach)
        wide[name] = read(residue, np.arange(-reach, samples + reach) + lags[name][:, None]).mean(axis=0)
        if turn == 0:
            a, b = windows[name] + reach
            half = (b - a + 1) // 2
            wide[name][:, : a + 1] = 0
            wide[name][:, a : a + half] *= tukey(b - a + 1, 0.4)[:half]
    aligned = {name: w[:, reach : reach + samples] for name, w in wide.items()}
    return aligned, {
        k: read(w, np.arange(samples) + reach - lags[k][:, None]).mean(0) for k, w in wide.items()
    }


def ride(data, windows_ms, *, sfreq, tmin_ms, rt_ms=None, markers_ms=None, **options):
    """The same arguments as `decompose`. Returns the fields of its result as a dictionary."""
    count, channels, recorded = data.shape
    si = 1000 / sfreq
    dt, hz = options.get("step_ms", si), options.get("latency_lowpass_hz", 4)
    peak, rng = options.get("peak", "nearest"), np.random.default_rng(options.get("seed", 0))
    picks = [c for c in options.get("latency_channels", range(channels)) if np.ptp(data[:, c], axis=-1).any()]
    picked = rounded(np.linspace(1, recorded, floor(recorded * si / dt))) - 1
    working, samples = data[..., picked], len(picked)

    middle = [name for name in windows_ms if name not in ("s", "r")]
    names = ["s", *middle, *(["r"] if "r" in windows_ms else [])]
    known = {**(markers_ms or {}), "r": rt_ms}
    latent = [name for name in middle if name not in known]
    lead = middle[-1] if middle else names[-1]
    order = [lead, *(name for name in names if name != lead)]
    windows, lags, radii, no_peak = {}, {}, {}, {}
    for name in names:
        window, lags[name] = np.array(windows_ms[name], float), np.zeros(count, int)
        if name in known:
            earliest = 200 if name == "r" else tmin_ms
            window = (window + np.median(known[name])).clip(earliest, tmin_ms + (recorded - 1) * si)
            lags[name] = centred(known[name] / dt)
        windows[name] = np.array([floor((window[0] - tmin_ms) / dt), floor((window[1] - tmin_ms) / dt) - 2])

    for name in latent:
        a, b = windows[name]
        radii[name] = floor(options["max_lag_ms"] / dt) if "max_lag_ms" in options else rounded((b - a) / 2)
        bins = floor(10 * hz * (b - a + 1) * dt / 1000)
        prepared = ends(low(working[:, picks, a : b + 1], bins)) * tukey(b - a + 1, 0.4)
        if options.get("template") == "hann":
            templates = np.hanning(b - a + 1) * prepared.mean(axis=(0, 2))[:, None]
        else:
            templates = np.array([np.delete(prepared, trial, 0).mean(0) for trial in range(count)])
        curves = crop(ends(low(match(prepared, templates), bins)), radii[name])
        positions, no_peak[name] = pick(curves, lags[name], peak, rng)
        lags[name] = centred(positions)

    x = low(working, floor(200 * dt * samples / 1000))
    free = {name: np.ones(count, bool) for name in latent}
    curves = {name: np.zeros((count, 2 * radii[name])) for name in latent}
    best, earlier = dict.fromkeys(latent, -np.inf), {}
    for number in range(1, 5):
        last = number == 4 or not latent
        last = last or floor(100 * (1 - np.mean(list(free.values())) * (10 - number) / 10)) >= 99
        each = [separate(x[:, [channel]], lags, windows, order) for channel in range(channels)]
        waveforms = {name: np.concatenate([one[name] for one in each]) for name in names}
        if last:
            amplitudes = {}
            for name, (a, b) in windows.items():
                residue = read(
                    x - others(waveforms, lags, name, samples), np.arange(samples) + lags[name][:, None]
                )
                amplitudes[name] = (residue * waveforms[name])[..., a : b + 1].mean(axis=-1)
            waveforms, locked = release(working, waveforms, lags, windows, order)
        for name in latent:
            (a, b), bins = windows[name], floor(10 * hz * samples * dt / 1000 + 0.5)
            residue = low(working - others(waveforms, lags, name, samples), bins)[:, picks]
            residue = level(residue, a, a + floor(0.2 * (b - a)), a + floor(0.8 * (b - a)), b)
            fresh = crop(ends(low(match(residue, low(waveforms[name][picks], bins)), bins)), radii[name])
            curves[name][free[name]] = fresh[free[name]]
            positions, lacking = pick(curves[name], lags[name], peak, rng)
            no_peak[name] |= lacking
            scores, proposals = curves[name][np.arange(count), positions], centred(positions)
            if number > 1:
                free[name] &= (proposals - lags[name]) * (lags[name] - earlier[name]) > 0
                proposals = np.where(free[name] & (scores > best[name]), proposals, lags[name])
            best[name] = np.maximum(best[name], scores)
            earlier[name], lags[name] = lags[name], centred(proposals)
        if last:
            break

    def baseline(w):
        return w[:, floor(-tmin_ms / si) : floor((200 - tmin_ms) / si)].mean(axis=1, keepdims=True)

    standard = data.mean(axis=0)
    for form in (waveforms, locked):
        for name, w in form.items():
            w = CubicSpline(picked, w, axis=1)(np.arange(recorded))
            form[name] = w - baseline(w)
    residue = standard - sum(locked.values())
    for form in (waveforms, locked):
        form["s"] += baseline(standard)
        form[lead] += residue
        form[lead] -= baseline(form[lead])
    return {
        "reconstructed": sum(waveforms.values()),
        "components": waveforms,
        "stimulus_locked": locked,
        "latencies_ms": {name: lag * dt for name, lag in lags.items()},
        "amplitudes": amplitudes,
        "no_peak": no_peak,
        "rounds": number,
    }
