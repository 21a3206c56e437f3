"""What the Python API's results share: how they show themselves, and their table of trials."""

from html import escape
from typing import TYPE_CHECKING, Any

from ride_core.core.trials import Trials

if TYPE_CHECKING:
    from pandas import DataFrame

Row = dict[str, Any]  # of a table


class Summarised:
    """A one-line `repr` and a table for notebooks. A dataclass that inherits them needs `repr=False`."""

    def _summary(self) -> dict[str, str]:
        """The main facts by their names. An empty one is left out."""
        raise NotImplementedError

    def __repr__(self) -> str:
        facts = [f"{name}: {text}" for name, text in self._summary().items() if text]
        if warnings := getattr(self, "warnings", ()):
            facts.append(f"warnings: {len(warnings)}")
        return f"<{type(self).__name__} | {'; '.join(facts)}>"

    def _repr_html_(self) -> str:
        facts = [*self._summary().items(), *(("warning", text) for text in getattr(self, "warnings", ()))]
        rows = "".join(
            f'<tr><th>{escape(name)}</th><td style="text-align: left">{escape(text)}</td></tr>'
            for name, text in facts
            if text
        )
        return f"<table><caption>{type(self).__name__}</caption>{rows}</table>"


def trials_frame(columns: dict[str, Any], trials: Trials) -> "DataFrame":
    """The columns, then the metadata of Epochs. Its index is kept, so that pandas pairs the right rows."""
    import pandas as pd

    if trials.metadata is None:
        return pd.DataFrame(columns).rename_axis("trial")
    names = []
    for original in trials.metadata.columns:
        name = original
        while name in columns or (name != original and name in trials.metadata.columns):
            name = f"source_{name}"
        names.append(name)
    own = pd.DataFrame(columns, index=trials.metadata.index)
    return pd.concat([own, trials.metadata.set_axis(names, axis=1)], axis=1)
