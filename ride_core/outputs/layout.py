"""Every path that the workflow writes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ride_core.core.text import label


@dataclass(frozen=True)
class SessionId:
    """A participant's session, the unit of ingestion. Its fields are also Snakemake's wildcards."""

    folder: str  # sub-01/ses-2
    unit: str  # sub-01_ses-2

    @classmethod
    def named(cls, name: str) -> Self:
        return cls(name.replace("_ses-", "/ses-"), name)

    @property
    def participant_id(self) -> str:
        return self.folder.partition("/")[0]


ANY_SESSION = SessionId("{folder}", "{unit}")


def _in_name(name: str) -> str:
    return name if name in ("{condition}", "{contrast}") else label(name)


@dataclass(frozen=True)
class Layout:
    output: Path
    work: Path  # intermediate files of this task
    task: str

    # Results.

    def _session_file(self, unit: SessionId, ending: str) -> Path:
        return self.output / unit.folder / "eeg" / f"{unit.unit}_task-{self.task}_{ending}"

    def evokeds(self, unit: SessionId, condition: str, further_method: str | None = None) -> Path:
        method = f"proc-{further_method}_" if further_method else ""
        return self._session_file(unit, f"{method}desc-{label(condition)}_ave.fif")

    def single_trials(self, unit: SessionId, condition: str, waveform: str) -> Path:
        return self._session_file(unit, f"proc-{waveform}_desc-{label(condition)}_epo.fif")

    def session_files(self, unit: SessionId, suffix: str) -> list[Path]:
        """The files of a kind that exist, whatever settings they were made with."""
        pattern = self._session_file(unit, f"*desc-*_{suffix}")
        return sorted(pattern.parent.glob(pattern.name))

    def events(self, unit: SessionId) -> Path:
        return self._session_file(unit, "desc-ride_events.tsv")

    def session_provenance(self, unit: SessionId) -> Path:
        return self._session_file(unit, "desc-ride_provenance.json")

    def group_file(self, ending: str) -> Path:
        return self.output / "group" / f"task-{self.task}_{ending}"

    def table(self, name: str) -> Path:
        return self.group_file(f"{name}.tsv")

    def grand_average(self, condition: str, session: str | None = None) -> Path:
        return self.group_file(f"{f'ses-{session}_' if session else ''}desc-{label(condition)}_ave.fif")

    def grand_averages(self) -> list[Path]:
        pattern = self.group_file("*desc-*_ave.fif")
        return sorted(pattern.parent.glob(pattern.name))

    @property
    def provenance(self) -> Path:
        return self.group_file("provenance.json")

    @property
    def outdated_notice(self) -> Path:
        return self.group_file("OUTDATED.txt")

    def page(self, name: str) -> Path:
        """`name` is report, preview or a participant's id."""
        return self.output / f"{name}.html"

    def figures(self, page: str) -> Path:
        return self.output / "figures" / f"task-{self.task}" / page

    def paper_simulation(self, name: str) -> Path:
        return self.output / "paper_simulation" / name

    # Intermediate files.

    def work_file(self, unit: SessionId | None, name: str) -> Path:
        return self.work / unit.folder / f"{unit.unit}_{name}" if unit else self.work / "group" / name

    def epochs(self, unit: SessionId) -> Path:
        return self.work_file(unit, "epochs.npy")

    def session(self, unit: SessionId) -> Path:
        return self.work_file(unit, "session.json")

    def decomposition(self, unit: SessionId, condition: str, method: str) -> Path:
        return self.work_file(unit, f"{_in_name(condition)}_{method}.decomposition")

    def scores(self, unit: SessionId) -> Path:
        return self.work_file(unit, "scores.pickle")

    def pool(self, unit: SessionId, contrast: str, batch: int | str) -> Path:
        return self.work_file(unit, f"{_in_name(contrast)}_{batch}.pool")

    def variants(self, unit: SessionId) -> Path:
        return self.work_file(unit, "variants.pickle")

    def step_result(self, step: str) -> Path:
        """What a group step hands on to later ones."""
        return self.work_file(None, f"{step}.pickle")

    def simulation_row(self, row: int | str) -> Path:
        return self.work / "paper_simulation" / f"row-{row}.pickle"

    def job_file(self, step: str, wildcards: dict[str, str], extension: str) -> Path:
        """A job's `receipt` or `log`, named by its wildcards."""
        folder = wildcards.get("folder") or wildcards.get("participant") or "group"
        name = "_".join([step, *(value for key, value in sorted(wildcards.items()) if key != "folder")])
        return self.work / f"{extension}s" / folder / f"{name}.{extension}"


def simulated_data_set(output: Path) -> Path:
    return output / "sourcedata" / "simulated"
