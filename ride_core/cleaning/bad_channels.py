"""Find the channels that are noisy, or flat for much of a recording."""

import mne
import numpy as np

from ride_core.cleaning.traces import in_blocks
from ride_core.core.signals import Floats

LEAST_CHANNELS = 8
LEAST_SECONDS = 10
_MOST_SAMPLES = 60_000
_FLAT_SIZE, _FLAT_SHARE_OF_TIME = 0.05, 0.2
_NEIGHBOURS = 3
_TIMES_THE_USUAL_NOISE = 4.0
# A channel is judged by its worst tenth, so that one pop does not condemn it.
_WORST_SECONDS = 90


def find_bad_channels(scalp: Floats, eyes: Floats, sfreq: float) -> dict[int, str]:
    """The reason for each bad row of `scalp` (channels, samples). The data hold neither drift nor blinks."""
    stride = -(-scalp.shape[1] // _MOST_SAMPLES)
    scalp, eyes, second = scalp[:, ::stride], eyes[:, ::stride], max(20, round(sfreq / stride))
    sizes = in_blocks(scalp, second).std(axis=-1)
    flat = (sizes < _FLAT_SIZE * np.median(sizes, axis=0)).mean(axis=1) > _FLAT_SHARE_OF_TIME
    rows = np.flatnonzero(~flat)
    # The median is a reference that no bad channel can spoil.
    referenced = scalp[rows] - np.median(scalp[rows], axis=0)
    noise = np.percentile(in_blocks(_unexplained(referenced, eyes), second).std(axis=-1), _WORST_SECONDS, 1)
    # Sound channels at the rim, and near the eyes, are outliers too. But their neighbours explain them.
    noisy = _outliers(referenced, sfreq) & (noise > _TIMES_THE_USUAL_NOISE * np.median(noise))
    found = dict.fromkeys(np.flatnonzero(flat), "flat") | dict.fromkeys(rows[noisy], "noisy")
    return {int(row): found[row] for row in sorted(found)}


def _outliers(scalp: Floats, sfreq: float) -> np.ndarray:
    raw = mne.io.RawArray(scalp, mne.create_info(len(scalp), sfreq, "eeg"), verbose="error")
    neighbours = min(20, len(scalp) // 2)
    return np.isin(raw.ch_names, mne.preprocessing.find_bad_channels_lof(raw, neighbours, verbose="error"))


def _unexplained(scalp: Floats, eyes: Floats) -> Floats:
    """Each channel less its regression on the few that resemble it most."""
    both = np.vstack([scalp, eyes])
    products = both @ both.T
    likeness = np.abs(products) / np.sqrt(np.maximum(np.diag(products), 1e-12))
    np.fill_diagonal(likeness, -1)
    weights = np.zeros((len(scalp), len(both)))
    for row, like in enumerate(np.argsort(-likeness[: len(scalp)])[:, :_NEIGHBOURS]):
        weights[row, like] = np.linalg.lstsq(products[np.ix_(like, like)], products[like, row])[0]
    return np.asarray(scalp - weights @ both)
