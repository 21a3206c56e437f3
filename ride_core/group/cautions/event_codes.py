"""Codes that stand for different events in different files."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from ride_core.core.errors import listing
from ride_core.core.results import Row
from ride_core.ingest.trials.selectors import event_code
from ride_core.outputs.warning_kinds import warning
from ride_core.participant.measure_values import SessionSummary


def codes_with_several_meanings(summaries: list[SessionSummary]) -> Iterator[Row]:
    meanings = defaultdict[str, dict[frozenset[float | str], str]](dict)
    for summary in summaries:
        for record in summary.session.recordings:
            for code, names in record.code_names.items():
                said = f"{listing((repr(name) for name in names), 3)} in {Path(record.path).name}"
                meanings[code].setdefault(frozenset(map(event_code, names)), said)
    conflicts = {
        code: pair
        for code, own in meanings.items()
        if (pair := next(((own[a], own[b]) for a in own for b in own if a.isdisjoint(b)), None))
    }
    if conflicts:
        code, (first, second) = next(iter(conflicts.items()))
        message = (
            f"The trials are selected by codes that stand for different events in different files: "
            f"{listing(conflicts, 8)}. For example, {code} is {first}, but {second}. Unless that is the "
            "design, the conditions are mixed up; MNE numbers the events of each file anew."
        )
        yield warning("codes_differ", message)
