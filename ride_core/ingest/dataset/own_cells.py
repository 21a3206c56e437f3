"""The cells of participants.tsv that selectors ask for with `participant`."""

from ride_core.core.errors import RideError, listing
from ride_core.ingest.dataset.discovery import Recording
from ride_core.ingest.dataset.tables import is_missing, read_table
from ride_core.ingest.trials.selectors import comparable
from ride_core.settings.study import Settings


def own_cells(recording: Recording, settings: Settings) -> dict[str, str]:
    """The recording's participant's, by column."""
    columns = settings.trials.participant_columns(settings.ride.markers)
    if not columns:
        return {}
    path = recording.root / "participants.tsv"
    if not path.exists():
        raise RideError(
            f"A selector with `participant` needs {path}, which does not exist. Add it, with the columns "
            f"participant_id and {columns[0]}."
        )
    table, cells = read_table(path, settings.input.code_page), {}
    names = [name.removeprefix("sub-") for name in table.cells("participant_id")]
    for column in columns:
        given = zip(names, table.cells(column), strict=True)
        own = [cell for name, cell in given if name == recording.participant and not is_missing(cell)]
        if len(set(map(comparable, own))) != 1:
            filled = {
                name for name, cell in zip(names, table.cells(column), strict=True) if not is_missing(cell)
            }
            lacking = [
                folder.name
                for folder in sorted(recording.root.glob("sub-*/"))
                if folder.name.removeprefix("sub-") not in filled and folder.name not in settings.exclude
            ]
            whom = (
                f"more than one {column} for sub-{recording.participant}"
                if own
                else f"no {column} for {listing(lacking, 99)}"
            )
            raise RideError(
                f"{path} gives {whom}, and a selector needs it. Give each participant one row, with "
                "a value in this column."
            )
        cells[column] = own[0]
    return cells
