"""Check the settings against the data set before any job starts.

A name may be absent from one run, but one that the whole data set lacks is a mistake. Each check stops at the
first recording that satisfies it, so a sound study costs little.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ride_core.core.errors import RideError, did_you_mean, listing
from ride_core.core.text import to_number
from ride_core.core.trials import channel_key
from ride_core.ingest.discovery import Recording
from ride_core.ingest.events import read_timeline, refuse_rows_on_both_sides, select_trials
from ride_core.ingest.selectors import describe_values, select
from ride_core.ingest.tables import Table, read_table
from ride_core.settings.study import Settings


def check_against_data(settings: Settings, recordings: list[Recording]) -> None:
    _check_selectors(settings, recordings)
    _check_channel_names(settings, recordings)
    if settings.channels.montage:
        from ride_core.ingest.positions import montage_positions

        montage_positions(settings.channels.montage)
    # A wrong unit, or selectors that overlap, nearly always show in the first file.
    for table in _tables([] if settings.keep_going else recordings[:1], settings.input.code_page):
        trials = select_trials(table, read_timeline(table, "s", 1), settings.trials, settings.ride.markers)
        refuse_rows_on_both_sides(trials, [table.path], settings.contrasts)


def _selectors(settings: Settings) -> dict[str, dict[str, Any]]:
    selectors = {
        f"trials.conditions.{name}": selector for name, selector in settings.trials.conditions.items()
    }
    markers = {"trials.response": settings.trials.response} | {
        f"ride.markers.{n}": m for n, m in settings.ride.markers.items()
    }
    for where, marker in markers.items():
        if marker:
            selectors |= {
                f"{where}.{key}": one for key in ("events", "correct") if (one := getattr(marker, key))
            }
    return selectors


def events_table(recording: Recording, code_page: str) -> Table:
    """The events that selectors work on. The recording is opened only where they may be inside it."""
    sidecar = recording.sidecar("events")
    if sidecar and recording.path.suffix not in (".set", ".fif"):
        return read_table(sidecar, code_page)
    from ride_core.ingest.event_sources import read_events
    from ride_core.ingest.readers import open_recording

    return read_events(recording, open_recording(recording), code_page).table


def _tables(recordings: list[Recording], code_page: str) -> Iterator[Table]:
    for recording in recordings:
        # A damaged file is for its own job to report, or to pass over under keep_going.
        with suppress(RideError):
            yield events_table(recording, code_page)


def _check_selectors(settings: Settings, recordings: list[Recording]) -> None:
    unmatched = _selectors(settings)
    response = settings.trials.response
    rt_column = response.column if response else None
    values: defaultdict[str, Counter[str]] = defaultdict(Counter)
    first: Path | None = None
    for table in _tables(recordings, settings.input.code_page):
        first = first or table.path
        for name, cells in table.columns.items():
            values[name.casefold()].update(cells)
        for where, selector in list(unmatched.items()):
            if all(table.find(column) for column in selector) and select(table, selector):
                del unmatched[where]
        if rt_column and any(to_number(cell) is not None for cell in table.optional_cells(rt_column)):
            rt_column = None
        if not unmatched and not rt_column:
            return
    if first is None:
        return
    faults = [
        f"{where} matches no row. {_what_occurs(list(selector), values)}"
        for where, selector in unmatched.items()
    ]
    if rt_column:
        faults.append(f"trials.response.column holds no number. {_what_occurs([rt_column], values)}")
    raise RideError(
        "\n".join([f"In {first} and the task's other events:", *faults, "Correct the settings to match."])
    )


def _what_occurs(columns: list[str], values: dict[str, Counter[str]]) -> str:
    for column in columns:
        if column.strip().casefold() not in values:
            return (
                f"There is no column '{column}'.{did_you_mean(column, values)} The columns are: "
                f"{listing(values, 30)}."
            )
    return " ".join(
        f"The column {name} holds: {describe_values(values[name.strip().casefold()])}." for name in columns
    )


def _check_channel_names(settings: Settings, recordings: list[Recording]) -> None:
    wanted = {
        "channels.types": list(settings.channels.types),
        "channels.exclude": settings.channels.exclude,
        "preprocess.reference": settings.preprocess.reference_channels,
        "ride.latency_channels": settings.ride.latency_channels or [],
        **{f"measures.{name}.channels": measure.channels for name, measure in settings.measures.items()},
        **{f"measures.{name}.minus_channels": one.minus_channels for name, one in settings.measures.items()},
        **{f"latencies.{name}.channels": entry.channels or [] for name, entry in settings.latencies.items()},
    }
    seen: dict[str, str] = {}

    def unseen() -> list[tuple[str, str]]:
        return [
            (where, name)
            for where, names in wanted.items()
            for name in names
            if channel_key(name) not in seen
        ]

    # The tables are cheap; the recordings have the last word.
    for names_of in (_names_in_table, _names_in_recording):
        for recording in recordings:
            if not unseen():
                return
            with suppress(RideError):
                seen |= {channel_key(name): name for name in names_of(recording, settings.input.code_page)}
    if seen and unseen():
        where, name = unseen()[0]
        raise RideError(
            f"{where}: no recording in {recordings[0].root} has a channel "
            f"'{name}'.{did_you_mean(name, seen.values())} Choose from: {listing(seen.values(), 70)}."
        )


def _names_in_table(recording: Recording, code_page: str) -> list[str]:
    sidecar = recording.sidecar("channels")
    return read_table(sidecar, code_page).cells("name") if sidecar else []


def _names_in_recording(recording: Recording, _code_page: str) -> list[str]:
    from ride_core.ingest.readers import open_recording

    return list(open_recording(recording).ch_names)
