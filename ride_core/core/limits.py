"""Bounds far outside real use. A larger run is refused at once, before it can exhaust the machine."""

MAX_CHANNELS = 1024
MAX_TRIALS = 50_000  # per participant and session
MAX_EPOCH_MS = 30_000
MAX_EPOCH_VALUES = 2**31  # trials x channels x samples of a session: 16 GiB
MAX_SETTINGS_BYTES = 2**20
MAX_SETTINGS_VALUES = 100_000  # after YAML aliases are expanded
MAX_TABLE_BYTES = 2**28

# No median reaction time is as long as this many seconds, or as short as this many milliseconds.
IMPLAUSIBLE_RT = 20
