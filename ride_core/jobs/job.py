"""What a job is told, and how it writes."""

import pickle
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ride_core.outputs.columns import TABLES, describe
from ride_core.outputs.layout import Layout, SessionId
from ride_core.outputs.writing import Row, atomically, json_text, write_tsv
from ride_core.settings.study import Settings
from ride_core.version import FORMAT_VERSION


@dataclass
class Job:
    layout: Layout
    settings: Settings  # only the sections of its step
    details: dict[str, Any]  # what else the plan tells this step
    wildcards: dict[str, str]
    scratch: Path
    threads: int = 1
    cores: int = 1  # of the whole run
    published: list[Path] = field(default_factory=list)

    @property
    def unit(self) -> SessionId:
        return SessionId.named(self.wildcards["unit"])

    @property
    def units(self) -> list[SessionId]:
        return [SessionId.named(name) for name in self.details["units"]]

    @contextmanager
    def publishing(self, path: Path) -> Iterator[Path]:
        """Write a result that users see."""
        with atomically(path, self.scratch) as draft:
            yield draft
        self.published.append(path)

    def publish_text(self, path: Path, text: str) -> None:
        with self.publishing(path) as draft:
            draft.write_text(text, "utf-8")

    def publish_table(
        self, path: Path, columns: Mapping[str, Any], rows: Iterable[Row], **about: Any
    ) -> None:
        with self.publishing(path) as draft:
            write_tsv(draft, list(columns), rows)
        self.publish_text(path.with_suffix(".json"), json_text({**columns, **about}))

    def publish_group_table(self, name: str, rows: list[Row], further: Iterable[str] = ()) -> None:
        """A table of `TABLES`, with further columns after its own."""
        names = [*TABLES[name][1].split(), *further]
        if "session" not in names and any(row.get("session") for row in rows):
            names.append("session")
        self.publish_marked(name, {column: describe(column) for column in names}, rows)

    def publish_marked(self, name: str, columns: dict[str, Any], rows: Iterable[Row]) -> None:
        """A group table that says in every row if it is of a subset, so that it cannot pass for the whole."""
        subset = self.details["subset"]
        if subset:
            columns = {**columns, "subset": describe("subset")}
            rows = ({**row, "subset": subset} for row in rows)
        about = {"Description": f"One row: {TABLES[name][0][0].lower()}{TABLES[name][0][1:]}."}
        self.publish_table(self.layout.table(name), columns, rows, **about, FormatVersion=FORMAT_VERSION)

    def withdraw_table(self, name: str) -> None:
        for extension in ("tsv", "json"):
            self.layout.group_file(f"{name}.{extension}").unlink(missing_ok=True)

    def withdraw_others(self, paths: Iterable[Path]) -> None:
        """Remove results of earlier settings, which would pass for current ones."""
        for path in set(paths) - set(self.published):
            path.unlink()

    def store(self, path: Path, content: Any) -> None:
        """Write an intermediate file. Only this release reads it: another one reruns the job."""
        with atomically(path, self.scratch) as draft, draft.open("wb") as file:
            pickle.dump(content, file, protocol=5)

    def mark_group_outdated(self) -> None:
        if self.layout.table("stats").exists():
            self.layout.outdated_notice.write_text(
                "Participant results have changed since the group results were made. Run the group level "
                "again.\n"
            )


def load(path: Path) -> Any:
    with path.open("rb") as file:
        return pickle.load(file)
