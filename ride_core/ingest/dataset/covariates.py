"""Participants' numbers from participants.tsv."""

import math
from pathlib import Path

from ride_core.core.errors import RideError
from ride_core.ingest.dataset.tables import is_missing, read_table


def read_covariates(
    path: Path, columns: list[str], participants: list[str], code_page: str
) -> dict[str, dict[str, float]]:
    """By column and participant. Those whose cell is missing are absent, and others' rows are not judged."""
    if not path.exists():
        raise RideError(
            f"design.covariates needs {path}, which does not exist. Add it, with the columns participant_id "
            f"and {columns[0]}."
        )
    table, wanted = read_table(path, code_page), set(participants)
    names = [f"sub-{name.removeprefix('sub-')}" for name in table.cells("participant_id")]
    covariates: dict[str, dict[str, float]] = {}
    for column in columns:
        found = covariates[column] = {}
        for line, name, cell, number in zip(
            table.lines, names, table.cells(column), table.numbers(column), strict=True
        ):
            if name not in wanted or is_missing(cell):
                continue
            if number is None or not math.isfinite(number * number):
                raise RideError(
                    f"{path}, line {line}: '{cell[:50]}' in {column} is not a number, as design.covariates "
                    "needs. Write a number or n/a. For categories, use design.group_column."
                )
            if found.setdefault(name, number) != number:
                raise RideError(
                    f"{path}, line {line}: {name} has two values of {column}. Keep one of the rows."
                )
    return covariates
