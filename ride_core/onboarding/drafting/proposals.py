"""Measures for the draft, from the waves that some participants' trials show."""

from contextlib import suppress
from typing import Any

import mne

from ride_core.core.errors import RideError
from ride_core.group.averages import common_ground
from ride_core.group.found_waves import find_waves, halves_of
from ride_core.ingest.dataset.discovery import Recording
from ride_core.ingest.session.pooling import ingest_session
from ride_core.onboarding.drafting.components import Wave
from ride_core.settings.loading import check_settings

# Enough to see the waves, in the time that someone will wait for a draft.
_MOST_RECORDINGS, _MOST_BYTES = 24, 2**30
_MOST_MEASURES = 3  # each further one costs the others power


def proposed_waves(recordings: list[Recording], drafted: dict[str, Any]) -> list[Wave]:
    """The largest, latest first. Responses drop no trial here, so that the conditions have no say."""
    trials = {key: value for key, value in drafted["trials"].items() if key != "response"}
    wanted = {key: value for key, value in drafted.items() if key in ("channels", "preprocess", "epochs")}
    sessions, halves, size = [], [], 0
    with suppress(RideError), mne.use_log_level("error"):
        settings = check_settings(
            wanted | {"trials": trials, "bids_dir": ".", "keep_going": True}, "the draft"
        )
        for recording in recordings[:: -(-len(recordings) // _MOST_RECORDINGS)]:
            if size < _MOST_BYTES:
                size += sum(path.stat().st_size for path in recording.data_files() if path.exists())
                session, epochs = ingest_session([recording], settings)
                if len(epochs):
                    sessions.append(session)
                    halves.append(halves_of(epochs))
        if not sessions:
            return []
        ground = common_ground(sessions)
        averages = [
            half[session.channel_indices(ground.ch_names)]
            for session, own in zip(sessions, halves, strict=True)
            for half in own
        ]
        largest = sorted(
            find_waves(ground, averages), key=lambda wave: (wave.name != "P3", -abs(wave.peak_uv))
        )
        return [
            Wave(
                wave.name,
                [wave.channel],
                wave.window_ms,
                "positive" if wave.peak_uv > 0 else "negative",
                f"found in all trials together: {wave.peak_uv:+.1f} µV at {wave.peak_ms:.0f} ms",
            )
            for wave in sorted(largest[:_MOST_MEASURES], key=lambda wave: -wave.peak_ms)
        ]
    return []
