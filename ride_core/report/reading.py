"""`read_study`: a finished study, from its output folder alone."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ride_core.core.errors import RideError, RideWarning, did_you_mean, listing
from ride_core.core.results import Summarised
from ride_core.core.text import MISSING, read_json
from ride_core.outputs.columns import TABLES, TEXT_COLUMNS
from ride_core.outputs.layout import Layout
from ride_core.outputs.writing import read_table_cells
from ride_core.version import FORMAT_VERSION

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class Study(Summarised):
    """The result of `read_study`.

    Attributes:
        task: The task's label.
        tables: Each group table by its name, such as `stats`, as a DataFrame.
        evokeds: The grand averages as `mne.Evoked`, by condition and waveform.
        settings: The settings that it ran with, defaults included.
    """

    task: str
    tables: "dict[str, DataFrame]"
    evokeds: dict[str, dict[str, Any]]
    settings: dict[str, Any]
    _layout: Layout

    @property
    def answers(self) -> "DataFrame":
        """The table `answers`, which has no rows where the study has none."""
        import pandas as pd

        return self.tables.get("answers", pd.DataFrame(columns=TABLES["answers"][1].split()))

    def plot(
        self,
        measure: str,
        contrast: str | None = None,
        *,
        session: str | None = None,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """The paper's figure of a comparison in a measure.

        Args:
            measure: As the settings name it.
            contrast: As `answers` names it. It is needed where there are several.
            session: Its label, where sessions are a factor.
            axes: Up to four Matplotlib axes, for the waveforms, the difference, the participants and the map.
            show: Whether to show the figure.
        """
        from ride_core.plots.canvas import draw_for_user
        from ride_core.plots.study.paper_figure import paper_figure

        sidecars = sorted(self._layout.figures("paper").glob("*.json"))
        found = {path: about for path in sidecars if isinstance(about := read_json(path).get("Figure"), dict)}
        if not found:
            raise RideError(
                f"{self._layout.figures('paper')} has no figure's data. Run the study again with "
                "this release, "
                "with a measure and a contrast or groups."
            )
        for key, wanted in (("measure", measure), ("contrast", contrast), ("session", session)):
            options = list(dict.fromkeys(about[key] for about in found.values()))
            if wanted not in options and (wanted is not None or len(options) > 1):
                hint = did_you_mean(wanted, filter(None, options)) if wanted else ""
                raise RideError(f"{key} is {wanted!r}.{hint} Choose from: {listing(options, 30)}.")
            found = {path: about for path, about in found.items() if wanted in (None, about[key])}
        path, about = found.popitem()
        rows = _frame(path.with_suffix(".tsv")).fillna({"series": ""}).to_dict("records")
        return draw_for_user(paper_figure, axes, show, about, rows)

    def _summary(self) -> dict[str, str]:
        return {"task": self.task, "conditions": listing(self.evokeds), "tables": listing(self.tables, 99)}


def read_study(folder: str | os.PathLike[str], task: str | None = None) -> Study:
    """Read the results that the level `group` or `tables` wrote.

    Args:
        folder: The output folder.
        task: The task's label. It is needed where the folder has several.

    Raises:
        RideError: Where the folder holds no finished study.
    """
    import mne

    output = Path(folder).expanduser()
    ending = "_provenance.json"
    tasks = sorted(
        path.name.removeprefix("task-").removesuffix(ending) for path in output.glob(f"group/task-*{ending}")
    )
    if not tasks:
        raise RideError(
            f"{output} holds no finished study. Give the output folder of a run at the level `group`."
        )
    task = tasks[0] if task is None and len(tasks) == 1 else task and str(task).removeprefix("task-")
    if task not in tasks:
        raise RideError(f"{output} has the tasks {listing(tasks)}. Give one of them as `task`.")
    layout = Layout(output.resolve(), output / ".work", task)
    record = read_json(layout.provenance)
    if record.get("FormatVersion", 1) > FORMAT_VERSION:
        raise RideError(
            f"{output} is in format {record['FormatVersion']}, which is a later release's. Upgrade ride-bids."
        )
    if layout.outdated_notice.exists():
        warnings.warn(
            f"{output}: {layout.outdated_notice.read_text('utf-8').strip()}", RideWarning, stacklevel=2
        )
    if record.get("Subset"):
        warnings.warn(
            f"{output} holds the results of a subset: {record['Subset']}.", RideWarning, stacklevel=2
        )
    tables = {name: _frame(layout.table(name)) for name in (*TABLES, "truth") if layout.table(name).exists()}
    evokeds = {
        condition: {
            one.comment: one for one in mne.read_evokeds(layout.grand_average(condition), verbose="error")
        }
        for condition in record["Settings"]["trials"]["conditions"]
        if layout.grand_average(condition).exists()
    }
    return Study(task, tables, evokeds, record["Settings"], layout)


def _frame(path: Path) -> "DataFrame":
    """Names stay as they were typed, also 007 and NA."""
    import pandas as pd

    try:
        header, *rows = read_table_cells(path)
        frame = pd.DataFrame(rows, columns=header, dtype=object)
    except (OSError, ValueError):
        raise RideError(f"{path} is missing, or is not as ride-bids wrote it. Run the study again.") from None
    frame = frame.mask(frame == MISSING)
    for name in set(header) - TEXT_COLUMNS:
        cells = frame[name].dropna()
        if len(cells) and cells.isin(["true", "false"]).all():
            frame[name] = frame[name].map({"true": True, "false": False})
        elif (
            pd.to_numeric(cells, errors="coerce").notna().all()
            and not cells.astype(str).str.match(r"0\d").any()
        ):
            frame[name] = pd.to_numeric(frame[name])
    return frame
