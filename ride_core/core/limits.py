"""Bounds far outside real use. A larger run is refused at once, before it can exhaust the machine."""

from ride_core.core.errors import RideError

MAX_CHANNELS = 1024
MAX_TRIALS = 50_000  # per participant and session
MAX_EPOCH_MS = 30_000
MAX_EPOCH_VALUES = 2**31  # trials x channels x samples of a session: 16 GiB
MAX_SETTINGS_BYTES = 2**20
MAX_SETTINGS_VALUES = 100_000  # after YAML aliases are expanded
MAX_TABLE_BYTES = 2**28

# No median reaction time is as long as this many seconds, or as short as this many milliseconds.
IMPLAUSIBLE_RT = 20


def check_limits(trials: int, channels: int, samples: int, sfreq: float) -> None:
    """Refuse one participant's epochs by their shape, before any memory is taken for them."""
    order = "An array must be (trials, channels, samples)."
    if channels > MAX_CHANNELS:
        raise RideError(
            f"There are {channels:,} channels, over the limit of {MAX_CHANNELS:,}. Give fewer. {order}"
        )
    if trials > MAX_TRIALS:
        raise RideError(f"There are {trials:,} trials, over the limit of {MAX_TRIALS:,}. Give fewer. {order}")
    # Each end of an epoch is rounded to a sample, which can add one.
    if (samples - 2) * 1000 / sfreq > MAX_EPOCH_MS:
        raise RideError(
            f"An epoch of {samples:,} samples at {sfreq:g} Hz lasts {samples / sfreq:.4g} s, over the limit "
            f"of {MAX_EPOCH_MS / 1000:g} s. Cut shorter epochs, and check that sfreq is in Hz."
        )
    if trials * channels * samples > MAX_EPOCH_VALUES:
        raise RideError(
            f"{trials:,} trials of {channels:,} channels and {samples:,} samples are over the limit of "
            f"{MAX_EPOCH_VALUES:,} values. Resample the data, or cut shorter epochs."
        )
