"""What a job is told, and how it reads its rule's input and writes its output."""

import pickle
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ride_core.core.records.session import Session
from ride_core.core.results import Row
from ride_core.core.signals import Floats
from ride_core.outputs.columns import TABLES, describe
from ride_core.outputs.layout import Layout, SessionId
from ride_core.outputs.writing import atomically, json_text, sha256, write_tsv
from ride_core.settings.study import Settings
from ride_core.version import FORMAT_VERSION

if TYPE_CHECKING:
    from ride_core.report.page import Page


@dataclass
class Job:
    input_files: dict[str, list[Path]]  # by the names in the rule
    output_files: dict[str, Path]
    params: dict[str, Any]
    wildcards: dict[str, str]
    layout: Layout  # for the results that may be absent, which no rule can name
    settings: Settings  # only the sections of its step
    scratch: Path
    threads: int = 1
    published: list[Path] = field(default_factory=list)

    @property
    def details(self) -> dict[str, Any]:
        details: dict[str, Any] = self.params["request"]["details"]
        return details

    @property
    def sessions(self) -> list[SessionId]:
        names = [self.wildcards["session"]] if "session" in self.wildcards else self.details["sessions"]
        return [SessionId.named(name) for name in names]

    def inputs(self, name: str) -> list[Path]:
        return self.input_files.get(name, [])

    def input(self, name: str) -> Path:
        (path,) = self.input_files[name]
        return path

    def by_session(self, name: str, *further: Iterable[Any]) -> dict[Any, Path]:
        """An input's files by session or, with further axes, by tuples that start with the session."""
        keys = list(product(self.sessions, *further)) if further else self.sessions
        return dict(zip(keys, self.inputs(name), strict=True))

    def writing(self, name: str) -> AbstractContextManager[Path]:
        """Write an intermediate output. Only this release reads it: another one reruns the job."""
        return atomically(self.output_files[name], self.scratch)

    def store(self, name: str, content: Any) -> None:
        with self.writing(name) as draft, draft.open("wb") as file:
            pickle.dump(content, file, protocol=5)

    @contextmanager
    def publishing(self, path: Path) -> Iterator[Path]:
        """Write a result that users see."""
        ledger = self.layout.ledger
        if not path.parent.is_dir():
            ledger.make_way(path)
        with atomically(path, self.scratch) as draft:
            yield draft
            # MNE splits a large file into several.
            parts = {path.with_name(part.name): part for part in draft.parent.iterdir()}
            for place, part in parts.items():
                if name := ledger.name_of(place):
                    ledger.make_way(place)
                    ledger.enter(name, sha256(part))
        self.published += parts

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
        path = self.output_files.get(name) or self.layout.table(name)
        self.publish_table(path, columns, rows, **about, FormatVersion=FORMAT_VERSION)

    def publish_evokeds(
        self,
        path: Path,
        session: Session,
        waveforms: dict[str, Floats],
        nave: dict[str, int],
        about: str | None = None,
    ) -> None:
        import mne

        from ride_core.core.evokeds import make_evoked, record_baseline, session_info

        info = session_info(session)
        info["description"] = about
        evokeds = [
            record_baseline(make_evoked(form, info, session.tmin_ms, comment, nave[comment]), session)
            for comment, form in waveforms.items()
        ]
        with self.publishing(path) as draft:
            mne.write_evokeds(draft, evokeds, verbose="error")

    def new_page(self, name: str, title: str) -> "Page":
        from ride_core.report.page import Page

        figures = self.layout.figures(name).relative_to(self.layout.output)
        return Page(f"{title}, task {self.layout.task}", figures.as_posix())

    def publish_page(self, page: "Page") -> None:
        path = self.output_files["page"]
        for file, svg in page.figures.items():
            self.publish_text(path.parent / str(page.figure_folder) / file, svg)
        self.publish_text(path, page.html())
