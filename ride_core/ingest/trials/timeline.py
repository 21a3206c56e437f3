"""When each row of a table of events happened."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from ride_core.core.errors import RideError
from ride_core.core.text import to_number
from ride_core.ingest.dataset.tables import Table, is_missing

# Dust from subtracting onsets must not decide a tie.
TIME_TOLERANCE_S = 1e-9
LATEST_S = 1e12


@dataclass(frozen=True)
class Timeline:
    """The onset and duration of each row, in seconds."""

    onsets_s: list[float | None]
    durations_s: list[float | None]
    # Stored epochs have gaps. Nothing is known of what happened between rows of different stretches.
    stretches: list[int] | None = None

    @cached_property
    def in_order(self) -> list[tuple[float, int]]:
        """The onset and row of each row that has an onset."""
        return sorted((onset, row) for row, onset in enumerate(self.onsets_s) if onset is not None)

    def connected(self, row: int, other: int) -> bool:
        return self.stretches is None or self.stretches[row] == self.stretches[other]


def read_timeline(table: Table, unit: str, sfreq: float) -> Timeline:
    per_second = {"s": 1.0, "ms": 1000.0, "samples": sfreq}[unit]
    onsets = table.numbers("onset", thousands_plausible=unit != "s")
    for row, (cell, onset) in enumerate(zip(table.cells("onset"), onsets, strict=True)):
        if (not is_missing(cell)) if onset is None else abs(onset) / per_second > LATEST_S:
            raise RideError(
                f"{table.place('onset', row)}: the onset '{cell}' is not a "
                f"{'number' if onset is None else 'possible time'}. Correct it, or write n/a."
            )
    durations = [to_number(cell) for cell in table.optional_cells("duration")]
    onsets_s, durations_s = (
        [None if value is None else value / per_second for value in column] for column in (onsets, durations)
    )
    return Timeline(onsets_s, durations_s)


def check_onset_unit(table: Table, timeline: Timeline, unit: str, sfreq: float, duration_s: float) -> None:
    """Stop where the onsets cannot be in the unit that the settings give."""
    onsets = [onset for onset in timeline.onsets_s if onset is not None]
    if len(onsets) < 2:
        return
    given = [number for number in map(to_number, table.cells("onset")) if number is not None]
    if unit != "s" and max(given) <= duration_s and not all(number.is_integer() for number in given):
        raise RideError(
            f"{table.path}: trials.onset_unit is {unit}, but these onsets look like seconds. Remove the "
            "setting."
        )
    if sum(onset > duration_s for onset in onsets) <= len(onsets) / 2:
        return
    remedy = (
        "The recording may be truncated, or these events may belong to another. Restore it, or exclude it."
    )
    if unit == "s" and max(onsets) > 10 * duration_s:
        remedy = "They seem to be in ms, not seconds: set `onset_unit: ms` under `trials`."
        if all(onset.is_integer() for onset in onsets):
            remedy = (
                f"They seem to be in samples (at {sfreq:g} Hz), not seconds: set `onset_unit: samples` under "
                "`trials`, or `onset_unit: ms` if they are milliseconds."
            )
    raise RideError(
        f"{table.path}: most onsets lie past the end of the recording, which lasts {duration_s:g} s; the "
        f"last is at {max(onsets):g} s. {remedy}"
    )


def _against_samples(
    table: Table, timeline: Timeline, sfreq: float, first_sample: int = 0
) -> list[int] | None:
    """The rows whose `sample` is not at their onset; None where no row has both."""
    samples = [to_number(cell) for cell in table.optional_cells("sample")]
    gaps = {
        row: sample - onset * sfreq
        for onset, row in timeline.in_order
        if (sample := samples[row]) is not None
    }
    if not gaps or (len(gaps) > 2 and len(set(samples) - {None}) == 1):
        return None
    # Samples count from 0 or 1, or from before a crop, and onsets may be rounded to hundredths.
    tolerance = 1.6 + 0.005 * sfreq
    return min(
        ([row for row, gap in gaps.items() if abs(gap - start) > tolerance] for start in (0, first_sample)),
        key=len,
    )


def unit_by_sample_column(table: Table, sfreq: float) -> str | None:
    """The unit of the onsets under which they agree with the column `sample`."""
    for unit in ("s", "samples", "ms") if table.find("sample") else ():
        with suppress(RideError):
            if _against_samples(table, read_timeline(table, unit, sfreq), sfreq) == []:
                return unit
    return None


def check_sample_column(
    table: Table, timeline: Timeline, unit: str, sfreq: float, first_sample: int
) -> list[str]:
    wrong = _against_samples(table, timeline, sfreq, first_sample)
    if not wrong:
        return []
    row = wrong[-1]
    onset_s, sample = timeline.onsets_s[row] or 0, to_number(table.cells("sample")[row]) or 0
    example = (
        f"Line {table.lines[row]} has the sample {table.cells('sample')[row]}, but its onset, "
        f"{table.cells('onset')[row]}, is sample {onset_s * sfreq:.0f} at {sfreq:g} Hz."
    )
    if likely := unit_by_sample_column(table, sfreq):
        raise RideError(
            f"{table.path}: the column sample shows that the onsets are in {likely}, not {unit}. {example} "
            f"Set `onset_unit: {likely}` under `trials`."
        )
    rate = sample / onset_s if onset_s else 0
    cause = "If the samples are right, the trials are misplaced: correct the onsets."
    if rate > 0 and _against_samples(table, timeline, rate) == []:
        cause = f"They agree at {rate:.4g} Hz, which is harmless if the file was resampled from that rate."
    return [
        f"{table.path.name}: {len(wrong)} onsets contradict the column sample, and the onsets count. "
        f"{example} {cause}"
    ]
