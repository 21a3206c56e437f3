"""Single trials as every numerical method takes them, from an array or from `mne.Epochs`."""

import re
import warnings
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ride_core.core.errors import RideError, RideWarning, did_you_mean, listing
from ride_core.core.limits import check_limits
from ride_core.core.signals import Bools, Floats, Ints

Made = TypeVar("Made")


@dataclass(frozen=True)
class Trials:
    """Finite float64 data of shape (trials, channels, samples), read-only, with its time axis."""

    data: Floats
    sfreq: float
    tmin_ms: float
    ch_names: tuple[str, ...] | None = None
    info: Any = None  # the mne.Info of Epochs
    metadata: Any = field(default=None, repr=False, compare=False)  # their table, with a row for each trial
    # `replace` resets these two, so they never outlive the data that they describe.
    _drawn_from: "tuple[Trials, Ints] | None" = field(default=None, init=False, repr=False, compare=False)
    _shared: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def sample_ms(self) -> float:
        return 1000 / self.sfreq

    @property
    def times_ms(self) -> Floats:
        return self.tmin_ms + np.arange(self.data.shape[-1]) * self.sample_ms

    @property
    def is_brain(self) -> Bools:
        """Which channels are good brain channels. The others must not change a result in these."""
        if self.info is None:
            return np.ones(self.data.shape[1], dtype=bool)
        import mne

        picks = mne.pick_types(self.info, meg=True, eeg=True, csd=True, ecog=True, seeg=True, ref_meg=False)
        return np.isin(np.arange(self.data.shape[1]), picks)

    def channel_indices(self, channels: Sequence[int | str] | None, setting: str) -> Ints:
        """Indices of channels given by index or name. None means all; of Epochs, the good brain channels."""
        if channels is None:
            if not len(brain := np.flatnonzero(self.is_brain)):
                raise RideError(
                    "The epochs have no good brain channel. Set their types, or name the channels."
                )
            return brain
        wanted = [channels] if isinstance(channels, str | int | np.integer) else list(channels)
        indices = [self._channel_index(channel, setting) for channel in wanted]
        if not indices or len(set(indices)) < len(indices):
            raise RideError(f"{setting} must name at least one channel, and each channel only once.")
        # What is only plotted or tabulated enters no estimate.
        if self.info is not None and setting != "picks":
            names = [self.info["ch_names"][index] for index in indices]
            if bad := [name for name in names if name in self.info["bads"]]:
                message = f"{setting} holds {listing(bad)}, marked as bad. Interpolate it, or name others."
                warnings.warn(message, RideWarning, stacklevel=2)
        return np.array(indices)

    def per_trial(self, values: ArrayLike, setting: str) -> Floats:
        """One float per trial, given as such or by the name of a metadata column. Missing values are NaN."""
        if isinstance(values, str):
            values, setting = self._column(values, setting), f"The column '{values}', given as {setting},"
        try:
            array = np.array(values, dtype=np.float64)
        except (TypeError, ValueError):
            raise RideError(f"{setting} must hold numbers, one per trial.") from None
        if array.shape != (len(self.data),):
            raise RideError(f"{setting} has shape {array.shape}. Give one value per trial: {len(self.data)}.")
        return array

    def draw(self, indices: Ints, buffer: Floats) -> "Trials":
        """Some of the trials, copied into `buffer`: fresh memory costs more than the copy."""
        data = np.take(self.data, indices, axis=0, out=buffer, mode="clip")
        drawn = replace(self, data=data, metadata=None)
        object.__setattr__(drawn, "_drawn_from", (self, indices))
        return drawn

    def shared(self, key: Hashable, work: Callable[[Floats], Made]) -> tuple[Made, Ints]:
        """`work` on the pool that these trials were drawn from, once for each `key`, and their rows in it."""
        if self._drawn_from is None:
            return work(self.data), np.arange(len(self.data))
        pool, indices = self._drawn_from
        if key not in pool._shared:
            pool._shared[key] = work(pool.data)
        return pool._shared[key], indices

    def without_data(self) -> "Trials":
        """The time axis, the channels and the metadata alone, for a result to keep."""
        return replace(self, data=self.data[:0].copy())

    def _column(self, name: str, setting: str) -> Any:
        if self.metadata is None:
            raise RideError(
                f"{setting} names the column '{name}', but the data have no metadata. Give mne.Epochs with "
                "metadata, or one number per trial."
            )
        columns = [str(column) for column in self.metadata.columns]
        if name not in self.metadata.columns:
            raise RideError(
                f"{setting} names '{name}', which is not a column of the metadata "
                f"({listing(columns)}).{did_you_mean(name, columns)}"
            )
        column = self.metadata[name]
        # As numbers, durations would be in whatever unit pandas stores them.
        if column.to_numpy().dtype.kind == "m":
            return column.dt.total_seconds() * 1000
        return column.astype(object).where(column.notna(), np.nan)

    def _channel_index(self, channel: int | str, setting: str) -> int:
        count = self.data.shape[1]
        if not isinstance(channel, str):
            if (
                isinstance(channel, bool)
                or not isinstance(channel, int | np.integer)
                or not 0 <= channel < count
            ):
                raise RideError(
                    f"{setting} holds {channel!r}. An index is a whole number from 0 to {count - 1}."
                )
            return int(channel)
        if self.ch_names is None:
            raise RideError(f"{setting} holds the name '{channel}', but an array has no names. Give indices.")
        index = find_channel(channel, self.ch_names)
        if index is None:
            raise RideError(
                f"{setting} holds '{channel}', which is not among the channels "
                f"({listing(self.ch_names)}).{did_you_mean(channel, self.ch_names)}"
            )
        return index


NO_TRIALS = Trials(np.empty((0, 0, 0)), 1.0, 0.0)


def channel_key(name: str) -> str:
    """What the spellings of a channel share: `pz` for `PZ`, and for EDF's `EEG Pz-REF` and `Pz..`."""
    return re.sub(r"^eeg[ _-]+(?=[a-z])|-(ref|le)$|\.+$", "", name.strip().casefold())


def find_channel(name: str, ch_names: Sequence[str]) -> int | None:
    """The index of a channel. An exact match wins; otherwise any spelling counts."""
    if name in ch_names:
        return list(ch_names).index(name)
    keys = [channel_key(other) for other in ch_names]
    return keys.index(channel_key(name)) if channel_key(name) in keys else None


def find_channels(names: Sequence[str], ch_names: Sequence[str]) -> list[int] | None:
    """None if any of the channels is absent."""
    indices = [index for name in names if (index := find_channel(name, ch_names)) is not None]
    return indices if len(indices) == len(names) else None


def as_trials(data: Any, sfreq: float | None, tmin_ms: float | None) -> Trials:
    """Check an array, `mne.Epochs` or `Trials` and wrap it. A float64 array is not copied."""
    if isinstance(data, Trials):
        return data
    check_sizes([data], sfreq)
    ch_names, info, metadata = None, None, None
    if _is_mne(data):
        info, ch_names = data.info.copy(), tuple(data.ch_names)
        own_sfreq, own_tmin_ms = info["sfreq"], data.times[0] * 1000
        for setting, given, own in (("sfreq", sfreq, own_sfreq), ("tmin_ms", tmin_ms, own_tmin_ms)):
            if given is not None and not np.isclose(given, own):
                raise RideError(f"{setting} is {given:g}, but the epochs have {own:g}. Leave {setting} out.")
        epochs, sfreq, tmin_ms = data, own_sfreq, own_tmin_ms
        data = epochs.get_data(verbose="error")
        # Only now, since loading drops rejected epochs and their rows.
        if getattr(epochs, "metadata", None) is not None:
            metadata = epochs.metadata.copy()
    if sfreq is None or tmin_ms is None:
        raise RideError("An array needs sfreq (in Hz) and tmin_ms (the time of its first sample).")
    if not (np.isfinite(sfreq) and sfreq > 0 and np.isfinite(tmin_ms)):
        raise RideError(f"sfreq is {sfreq} and tmin_ms {tmin_ms}. Both must be finite, and sfreq above 0.")
    return Trials(_checked_array(data, ch_names), float(sfreq), float(tmin_ms), ch_names, info, metadata)


def check_sizes(sets: Iterable[Any], sfreq: float | None) -> None:
    """Refuse one participant's sets of trials that together are past the limits, without loading any."""
    count = 0
    for data in sets:
        if isinstance(data, Trials):
            shape, rate = data.data.shape, data.sfreq
        elif _is_mne(data):
            shape = len(getattr(data, "events", [0])), len(data.ch_names), len(data.times)
            rate = data.info["sfreq"]
        else:
            shape, rate = _shape_of(data), sfreq or 0
        # Any other fault has its own message in `as_trials`.
        if len(shape) == 3 and rate > 0:
            count += shape[0]
            check_limits(count, shape[1], shape[2], rate)


def _is_mne(data: Any) -> bool:
    return hasattr(data, "get_data") and hasattr(data, "info")


def _shape_of(data: Any) -> tuple[int, ...]:
    if isinstance(data, list | tuple):
        return (len(data), *_shape_of(data[0])) if data else (0,)
    return tuple(getattr(data, "shape", ()))


def _checked_array(data: Any, ch_names: Sequence[str] | None) -> Floats:
    if np.ma.is_masked(data) or np.iscomplexobj(data):
        raise RideError("data must hold plain real numbers. Drop masked trials, or take the real part.")
    try:
        array = np.ascontiguousarray(data, dtype=np.float64).view()
    except (TypeError, ValueError):
        raise RideError(
            "data must be an array (trials, channels, samples) of numbers, or mne.Epochs."
        ) from None
    if array.ndim != 3 or not array.size or array.shape[2] < 2:
        raise RideError(
            f"data has shape {array.shape}. It must be (trials, channels, samples), and not empty."
        )
    # A sum is not finite if any of its terms is not, and needs no array of flags.
    with np.errstate(invalid="ignore", over="ignore"):
        broken = np.flatnonzero(~np.isfinite(array.sum(axis=(1, 2))))
    if broken.size:
        channels = np.flatnonzero(~np.isfinite(array).all(axis=(0, 2)))
        raise RideError(
            f"data holds NaN or infinity in trials {listing(broken)} (counted from 0), in the channels "
            f"{listing(ch_names[at] if ch_names else at for at in channels.tolist())}. Drop those "
            "trials or channels."
        )
    array.flags.writeable = False
    return array
