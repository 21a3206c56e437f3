"""The files that a condition gets on request, for work outside the workflow."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ride_core.core.records.session import Session
from ride_core.core.signals import Floats
from ride_core.core.text import MISSING, to_number
from ride_core.decomposition.matlab import mat_bytes
from ride_core.decomposition.result import Decomposition
from ride_core.participant.trial_table import decomposition_columns, trial_table
from ride_core.pipeline.job import Job
from ride_core.settings.study import Settings

_USUAL_KINDS = ("reconstructed", "components")


def publish_exports(job: Job, session: Session, condition: str, results: dict[str, Decomposition]) -> None:
    if job.settings.save_single_trials:
        _publish_single_trials(job, session, condition, results)
    for prefix, result in results.items() if job.settings.save_mat else ():
        evokeds = job.layout.evokeds(job.sessions[0], condition, prefix.removesuffix("_"))
        with job.publishing(evokeds.with_name(f"{evokeds.name.removesuffix('ave.fif')}results.mat")) as draft:
            draft.write_bytes(mat_bytes(result))


def _publish_single_trials(
    job: Job, session: Session, condition: str, results: dict[str, Decomposition]
) -> None:
    import mne

    from ride_core.core.evokeds import VOLTS_PER_UV, record_baseline, session_info

    info, metadata = session_info(session), _metadata(session, condition, results, job.settings)
    for name, data in _single_trials(results[""], job.settings.save_single_trials):
        epochs = mne.EpochsArray(
            data * VOLTS_PER_UV, info, tmin=session.tmin_ms / 1000, metadata=metadata, verbose="error"
        )
        with job.publishing(job.layout.single_trials(job.sessions[0], condition, name)) as draft:
            record_baseline(epochs, session).save(draft, verbose="error")


def _single_trials(result: Decomposition, wanted: Any) -> Iterator[tuple[str, Floats]]:
    """By their file's label; one at a time, since each is as large as the data."""
    kinds = _USUAL_KINDS if wanted is True else wanted
    if "reconstructed" in kinds:
        yield "reconstructed", result.reconstructed_trials()
    for name in result.components:
        if "components" in kinds:
            yield name, result.component_trials(name)
        if "aligned" in kinds:
            yield f"aligned{name.upper()}", result.component_trials(name, aligned=True)
        if "without" in kinds:
            yield f"without{name.upper()}", result.trials_without(name)


def _metadata(session: Session, condition: str, results: dict[str, Decomposition], settings: Settings) -> Any:
    """The kept trials' rows of the trials table, less the measures."""
    import pandas as pd

    columns, rows = trial_table(session, {condition: decomposition_columns(results)}, settings)
    rows = [row for row in rows if row["kept"] and row["condition"] == condition]
    table = {}
    for name in columns:
        if name == "rt_ms" or (name not in ("kept", "drop_reason") and any(name in row for row in rows)):
            cells = [row.get(name, np.nan) for row in rows]
            table[name] = cells if name in ("condition", "run") else _as_numbers(cells)
    return pd.DataFrame(table)


def _as_numbers(cells: list[Any]) -> list[Any]:
    """The user's cells are text. A column of numbers becomes one, so that MNE can select trials by it."""
    cells = [np.nan if cell in (None, "", MISSING) else cell for cell in cells]
    numbers = {cell: to_number(cell) for cell in cells if isinstance(cell, str)}
    # A code such as 007 would lose its zeros.
    if any(number is None or re.match(r"0\d", cell) for cell, number in numbers.items()):
        return cells
    return [numbers.get(cell, cell) for cell in cells]
