"""Join an `events.tsv` to stored epochs, by whatever both say of each event."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.text import MISSING, to_number
from ride_core.ingest.dataset.tables import LABEL_COLUMNS, Table
from ride_core.ingest.trials.alignment import likely_shifts
from ride_core.ingest.trials.selectors import asked, asked_only_of, contradictions, event_code
from ride_core.ingest.trials.timeline import read_timeline
from ride_core.settings.study import Settings

_LEAST_SHARE_FOUND = 0.8  # of the epochs; fewer can meet rows by chance
_UNSHARED = ("onset", "duration", "sample", "epoch")


@dataclass
class StoredEvents:
    """The events inside a file of epochs. Each list has an entry for each row."""

    table: Table
    epoch_of_row: dict[int, int]
    stretches: list[int] | None
    sfreq: float
    recorded_s: list[float] | None  # in the recording that the epochs were cut from
    end_to_end_s: list[float]  # with the epochs laid end to end
    numbers: tuple[list[int], int] | None = None  # MNE's places among all events, and the count of those


@dataclass
class _Pairing:
    rows: dict[int, int]  # the sidecar's row for each of the file's
    by_order: bool = False
    in_doubt: bool = False  # another fits as well
    onsets_s: list[float | None] | None = None  # the sidecar's, where they run through the whole recording


def join_sidecar(stored: StoredEvents, sidecar: Table, settings: Settings | None) -> None:
    own = stored.table
    own.notes += sidecar.notes
    pairing = _best_pairing(stored, sidecar, settings.trials.onset_unit if settings else "s")
    if pairing is None:
        own.notes.append(
            f"{sidecar.path.name} has {len(sidecar)} rows for {len(set(stored.epoch_of_row.values()))} "
            f"epochs, and its onsets are not theirs, so only the events inside {own.path.name} were used."
        )
        return
    _report_conflicts(own, sidecar, pairing, settings)
    if unlisted := len(set(stored.epoch_of_row) - set(pairing.rows)):
        own.notes.append(f"{own.path.name}: {unlisted} epochs have no row in {sidecar.path.name}.")
    if pairing.by_order and not _labels_confirm(own, sidecar, pairing.rows):
        own.notes.append(
            f"{sidecar.path.name} was joined to the epochs of {own.path.name} by the order of its rows "
            "alone, as neither onsets nor labels confirm it. Check that both are in the same order."
        )
    if pairing.in_doubt:
        own.notes.append(
            f"{sidecar.path.name} counts time from another start than {own.path.name}, and fits its evenly "
            "spaced epochs in more than one way. Rows may have gone to the wrong epochs: give the table "
            "their onsets."
        )
    added = _append_other_rows(stored, sidecar, pairing)
    for name in sidecar.columns:
        if name.casefold() == "onset":
            continue
        sides = (
            (own.part(name, pairing.rows), sidecar.part(name, pairing.rows.values()))
            if own.find(name)
            else None
        )
        keeps_own = settings and sides and asked_only_of(*sides, name, settings)
        own.join(sidecar, name, added if keeps_own else pairing.rows | added, name)


def _best_pairing(stored: StoredEvents, sidecar: Table, unit: str) -> _Pairing | None:
    """By the same times, by times on another clock, or else by order. Labels decide among equals."""
    untimed: list[float | None] = [None] * len(sidecar)
    onsets = read_timeline(sidecar, unit, stored.sfreq).onsets_s if sidecar.find("onset") else untimed
    timed = list(_at_same_times(stored, sidecar, onsets))
    if complete := [pairing for pairing in timed if _share_found(stored, pairing) == 1]:
        return complete[0]

    def agrees(pairing: _Pairing) -> bool:
        conflicts = _conflicts(stored.table, sidecar, pairing)
        return not any(conflicts.values()) or _labels_confirm(stored.table, sidecar, pairing.rows)

    shifted, ordered = list(_on_another_clock(stored, sidecar, onsets)), list(_in_order(stored, onsets))
    if len(fitting := list(filter(agrees, shifted))) > 1:
        # Evenly spaced epochs fit under several shifts.
        confirmed = [one for one in fitting if any(one.rows == other.rows for other in ordered)]
        return confirmed[0] if confirmed else replace(fitting[0], in_doubt=True)
    partial = [pairing for pairing in timed if _share_found(stored, pairing) >= _LEAST_SHARE_FOUND]
    pairings = [*shifted, *partial, *ordered]
    return next(filter(agrees, pairings), next(iter(pairings), None))


def _share_found(stored: StoredEvents, pairing: _Pairing) -> float:
    found = {pairing.rows[row] for row in stored.epoch_of_row if row in pairing.rows}
    return len(found) / max(1, len(stored.epoch_of_row))


def _at_same_times(stored: StoredEvents, sidecar: Table, onsets: list[float | None]) -> Iterator[_Pairing]:
    samples = map(to_number, sidecar.optional_cells("sample"))
    for theirs in onsets, [None if sample is None else sample / stored.sfreq for sample in samples]:
        if stored.recorded_s:
            yield _Pairing(_by_time(stored, stored.recorded_s, sidecar, theirs), onsets_s=theirs)
        # A table of the whole recording can meet this regular grid by chance, but has more rows.
        if len(sidecar) <= len(stored.table):
            yield _Pairing(_by_time(stored, stored.end_to_end_s, sidecar, theirs))


def _on_another_clock(stored: StoredEvents, sidecar: Table, onsets: list[float | None]) -> Iterator[_Pairing]:
    """MNE counts from the amplifier's start, and BIDS from the file's."""
    placed = np.unique([onset for onset in onsets if onset is not None])
    if stored.recorded_s and len(placed):
        for shift_s in likely_shifts(np.array(stored.recorded_s), placed, _tolerance_s(stored))[:8]:
            moved = [None if onset is None else round(onset - shift_s, 9) for onset in onsets]
            pairing = _Pairing(_by_time(stored, stored.recorded_s, sidecar, moved), onsets_s=moved)
            if _share_found(stored, pairing) < 1:
                return
            yield pairing


def _in_order(stored: StoredEvents, onsets: list[float | None]) -> Iterator[_Pairing]:
    """A row for each event, for each epoch, or for each epoch before some were dropped."""
    rows, epochs = list(range(len(onsets))), set(stored.epoch_of_row.values())
    in_time = [] if None in onsets else [sorted(rows, key=lambda row: onsets[row] or 0)]
    for order in (*in_time, rows):
        if len(order) == len(stored.table):
            yield _Pairing(dict(enumerate(order)), by_order=True)
        elif epochs == set(rows):
            yield _Pairing({row: order[epoch] for row, epoch in stored.epoch_of_row.items()}, by_order=True)
        elif stored.numbers and len(order) == stored.numbers[1]:
            yield _Pairing({row: order[place] for row, place in enumerate(stored.numbers[0])}, by_order=True)


def _tolerance_s(stored: StoredEvents) -> float:
    return max(1.01 / stored.sfreq, 0.0051)  # tables round onsets, some to hundredths


def _by_time(
    stored: StoredEvents, times_s: list[float], sidecar: Table, theirs: list[float | None]
) -> dict[int, int]:
    placed = sorted((onset, row) for row, onset in enumerate(theirs) if onset is not None)
    sides = (np.array(times_s) + side * _tolerance_s(stored) for side in (-1, 1))
    starts, stops = (np.searchsorted([onset for onset, _ in placed], side) for side in sides)
    own_labels, labels = _labels(stored.table), _labels(sidecar)
    rows = {}
    for row, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        near = [
            (not own_labels[row] & labels[r], abs(s - times_s[row]), r) for s, r in placed[start:stop][:9]
        ]
        if near:
            rows[row] = min(near)[2]
    return rows


def _labels(table: Table) -> list[set[float | str]]:
    columns = [table.cells(name) for name in LABEL_COLUMNS if table.find(name)]
    return [
        {event_code(cells[row]) for cells in columns if cells[row] != MISSING} for row in range(len(table))
    ]


def _conflicts(own: Table, sidecar: Table, pairing: _Pairing) -> dict[str, list[int]]:
    """For each column that both have, the file's rows on which they disagree."""
    shared = [name for name in sidecar.columns if own.find(name) and name.casefold() not in _UNSHARED]
    found = {name: contradictions(own.cells(name), sidecar.cells(name), pairing.rows) for name in shared}
    if pairing.by_order and "trial_type" in found and not found["trial_type"]:
        # Other names for the same events, or for kinds of them, must still go together.
        pairs = {
            row: (own.cells("trial_type")[row], sidecar.cells("trial_type")[r])
            for row, r in pairing.rows.items()
        }
        found["trial_type"] = min((_exceptions(pairs, side) for side in (0, 1)), key=len)
    return found


def _exceptions(pairs: dict[int, tuple[str, str]], side: int) -> list[int]:
    """The rows whose label on one side does not go with its usual partner."""
    partners = defaultdict[str, Counter[str]](Counter)
    for pair in pairs.values():
        partners[pair[side]][pair[1 - side]] += 1
    usual = {label: counts.most_common(1)[0][0] for label, counts in partners.items()}
    return [row for row, pair in pairs.items() if usual[pair[side]] != pair[1 - side]]


def _labels_confirm(own: Table, sidecar: Table, rows: dict[int, int]) -> bool:
    """Whether a column of each divides the events in just the same way."""
    for mine in filter(own.find, LABEL_COLUMNS):
        for theirs in filter(sidecar.find, LABEL_COLUMNS):
            pairs = {(own.cells(mine)[row], sidecar.cells(theirs)[other]) for row, other in rows.items()}
            one_to_one = len(pairs) == len(dict(pairs)) == len({label for _, label in pairs})
            # Labels that differ on every row go together under any order.
            telling = len(pairs) <= len(rows) / 2 or all(event_code(a) == event_code(b) for a, b in pairs)
            swapped = contradictions(own.cells(mine), sidecar.cells(theirs), rows)
            if one_to_one and len(pairs) > 1 and telling and not swapped:
                return True
    return False


def _report_conflicts(own: Table, sidecar: Table, pairing: _Pairing, settings: Settings | None) -> None:
    used = {own.find(name) for name in asked(settings)} if settings else set()
    doubtful = pairing.by_order and not _labels_confirm(own, sidecar, pairing.rows)
    for name, rows in _conflicts(own, sidecar, pairing).items():
        if not rows:
            continue
        theirs = pairing.rows[rows[0]]
        conflict = (
            f"{len(rows)} rows contradict the epochs of {own.path.name} in {name}. Line "
            f"{sidecar.lines[theirs]} has '{sidecar.cells(name)[theirs]}', where the epoch has "
            f"'{own.cells(name)[rows[0]]}'."
        )
        if settings and (doubtful or own.find(name) in used):
            raise RideError(
                f"{sidecar.path}: {conflict} Give the table the epochs' onsets and labels, or remove it. If "
                "it labels them anew on purpose, give that column another name, and select by that."
            )
        own.notes.append(f"{sidecar.path.name}: {conflict} The settings do not use that column.")


def _append_other_rows(stored: StoredEvents, sidecar: Table, pairing: _Pairing) -> dict[int, int]:
    """Add the presses, cues and dropped trials that only the sidecar has. Returns the rows' pairs."""
    # EEGLAB's epochs hold such events themselves, on a clock of their own.
    if pairing.onsets_s is None or stored.numbers is None:
        return {}
    own, taken = stored.table, set(pairing.rows.values())
    others = [row for row, onset in enumerate(pairing.onsets_s) if onset is not None and row not in taken]
    if not others:
        return {}
    added = dict(enumerate(others, len(own)))
    for cells in own.columns.values():
        cells += [MISSING] * len(others)
    own.lines += [sidecar.lines[row] for row in others]
    # One clock for all rows, and the table's is the finer one.
    for row, theirs in (pairing.rows | added).items():
        own.cells("onset")[row] = str(pairing.onsets_s[theirs])
    stored.stretches = None
    return added
