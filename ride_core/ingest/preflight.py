"""Check the settings against the data set before any job starts.

A name may be absent from one run, but one that the whole data set lacks is a mistake. Each check stops at the
first recording that satisfies it, so a sound study costs little.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ride_core.core.errors import RideError, did_you_mean, listing
from ride_core.core.text import to_number
from ride_core.core.trials import channel_key
from ride_core.ingest.dataset.discovery import Recording
from ride_core.ingest.dataset.own_cells import own_cells
from ride_core.ingest.dataset.tables import read_table
from ride_core.ingest.trials.events import refuse_rows_on_both_sides, select_trials
from ride_core.ingest.trials.logs import join_log
from ride_core.ingest.trials.selectors import Chooser, describe_values, needed_columns
from ride_core.ingest.trials.timeline import read_timeline
from ride_core.settings.selectors import column_tests
from ride_core.settings.study import Settings


def check_against_data(settings: Settings, recordings: list[Recording]) -> None:
    _check_selectors(settings, recordings)
    _check_channel_names(settings, recordings)
    _check_filter(settings, recordings)
    if settings.channels.montage:
        from ride_core.ingest.recordings.positions import montage_positions

        montage_positions(settings.channels.montage)
    # A wrong unit, a log that does not fit, or selectors that overlap, nearly always show in the first file.
    for recording, chooser in _choosers([] if settings.keep_going else recordings[:1], settings):
        unlogged = join_log(chooser, recording, settings)
        trials = select_trials(chooser, settings.trials, settings.ride.markers, unlogged=unlogged).trials
        refuse_rows_on_both_sides(trials, [chooser.table.path], settings.contrasts)


def _chooser(recording: Recording, settings: Settings) -> Chooser:
    """For the events that selectors work on. The recording is opened only where the table is not enough."""
    sidecar, unit, code_page = (
        recording.sidecar("events"),
        settings.trials.onset_unit,
        settings.input.code_page,
    )
    if sidecar and recording.path.suffix not in (".set", ".fif") and unit != "samples":
        table = read_table(sidecar, code_page)
        if all(map(table.find, needed_columns(settings))):
            return Chooser(table, read_timeline(table, unit, 1), own_cells(recording, settings))
    from ride_core.ingest.recordings.readers import open_recording
    from ride_core.ingest.trials.event_sources import read_events

    opened = open_recording(recording)
    events = read_events(recording, opened, code_page, settings)
    return Chooser(events.table, events.timeline(unit, opened.info["sfreq"]), own_cells(recording, settings))


def _choosers(recordings: list[Recording], settings: Settings) -> Iterator[tuple[Recording, Chooser]]:
    for recording in recordings:
        # A damaged file is for its own job to report, or to pass over under keep_going.
        with suppress(RideError):
            yield recording, _chooser(recording, settings)


def _check_selectors(settings: Settings, recordings: list[Recording]) -> None:
    unmatched = settings.trials.selectors(settings.ride.markers)
    response = settings.trials.response
    rt_column = response.column if response else None
    values: defaultdict[str, Counter[str]] = defaultdict(Counter)
    first: Path | None = None
    for recording, chooser in _choosers(recordings, settings):
        table = chooser.table
        try:
            join_log(chooser, recording, settings)
        except RideError:
            continue
        first = first or table.path
        for name, cells in table.columns.items():
            values[name.casefold()].update(cells)
        for where, selector in list(unmatched.items()):
            if all(table.find(column) for column, _ in column_tests(selector)) and chooser.rows(selector):
                del unmatched[where]
        if rt_column and any(to_number(cell) is not None for cell in table.optional_cells(rt_column)):
            rt_column = None
        if not unmatched and not rt_column:
            return
    if first is None:
        return
    faults = [
        f"{where} matches no row. {_what_occurs(list(dict(column_tests(selector))), values)}"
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
        **{f"timing.{name}.channels": entry.channels or [] for name, entry in settings.timing.items()},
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
                seen |= {channel_key(name): name for name in names_of(recording, settings)}
    if seen and unseen():
        where, name = unseen()[0]
        raise RideError(
            f"{where}: no recording in {recordings[0].root} has a channel "
            f"'{name}'.{did_you_mean(name, seen.values())} Choose from: {listing(seen.values(), 70)}."
        )


def _names_in_table(recording: Recording, settings: Settings) -> list[str]:
    sidecar = recording.sidecar("channels")
    return read_table(sidecar, settings.input.code_page).cells("name") if sidecar else []


def _names_in_recording(recording: Recording, settings: Settings) -> list[str]:
    """With its recording reference, if a new reference brings that back."""
    from ride_core.ingest.recordings.readers import open_recording
    from ride_core.ingest.signals.references import named_reference

    names = list(open_recording(recording).ch_names)
    reference = named_reference(recording, settings.channels, names, settings.input.code_page)
    return [*names, reference] if reference and settings.preprocess.reference else names


def _check_filter(settings: Settings, recordings: list[Recording]) -> None:
    """A recording is opened only if its sidecar does not show that its rate is high enough."""
    edge_hz, faults = settings.preprocess.highest_edge_hz, []
    for recording in recordings if edge_hz else ():
        with suppress(RideError):
            if (to_number(str(recording.metadata().get("SamplingFrequency"))) or 0) <= 2 * edge_hz:
                from ride_core.ingest.recordings.readers import open_recording

                faults.append(
                    settings.preprocess.filter_fault(recording.path, open_recording(recording).info["sfreq"])
                )
    faults = [fault for fault in faults if fault]
    if faults and (not settings.keep_going or len(faults) == len(recordings)):
        raise RideError(faults[0])
