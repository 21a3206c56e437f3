"""Every path that the workflow writes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ride_core.core.text import label
from ride_core.outputs.ledger import Ledger


@dataclass(frozen=True)
class SessionId:
    """A participant's session, the unit of ingestion."""

    folder: str  # sub-01/ses-2
    name: str  # sub-01_ses-2

    @classmethod
    def named(cls, name: str) -> Self:
        return cls(name.replace("_ses-", "/ses-"), name)

    @property
    def participant_id(self) -> str:
        return self.folder.partition("/")[0]

    @property
    def wildcards(self) -> dict[str, str]:
        return {"folder": self.folder, "session": self.name}


ANY_SESSION = SessionId("{folder}", "{session}")


def _in_name(name: str) -> str:
    return name if name in ("{condition}", "{contrast}") else label(name)


@dataclass(frozen=True)
class Layout:
    output: Path
    work: Path  # intermediate files of this task
    task: str

    @property
    def ledger(self) -> Ledger:
        return Ledger(self.output, self.task)

    # Results.

    def session_file(self, session: SessionId, ending: str) -> Path:
        return self.output / session.folder / "eeg" / f"{session.name}_task-{self.task}_{ending}"

    def evokeds(self, session: SessionId, condition: str, further_method: str | None = None) -> Path:
        method = f"proc-{further_method}_" if further_method else ""
        return self.session_file(session, f"{method}desc-{label(condition)}_ave.fif")

    def single_trials(self, session: SessionId, condition: str, waveform: str) -> Path:
        return self.session_file(session, f"proc-{waveform}_desc-{label(condition)}_epo.fif")

    def events(self, session: SessionId) -> Path:
        return self.session_file(session, "desc-ride_events.tsv")

    def session_provenance(self, session: SessionId) -> Path:
        return self.session_file(session, "desc-ride_provenance.json")

    def group_file(self, ending: str) -> Path:
        return self.output / "group" / f"task-{self.task}_{ending}"

    def table(self, name: str) -> Path:
        return self.group_file(f"{name}.tsv")

    def grand_average(self, condition: str, session: str | None = None) -> Path:
        return self.group_file(f"{f'ses-{session}_' if session else ''}desc-{label(condition)}_ave.fif")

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

    def paper_figure(self, stem: str, ending: str) -> Path:
        return self.figures("paper") / f"{stem}.{ending}"

    def paper_simulation(self, name: str) -> Path:
        return self.output / "paper_simulation" / name

    # Intermediate files.

    def work_file(self, session: SessionId | None, name: str) -> Path:
        return (
            self.work / session.folder / f"{session.name}_{name}" if session else self.work / "group" / name
        )

    def epochs(self, session: SessionId) -> Path:
        return self.work_file(session, "epochs.npy")

    def session(self, session: SessionId) -> Path:
        return self.work_file(session, "session.json")

    def decomposition(self, session: SessionId, condition: str, method: str) -> Path:
        return self.work_file(session, f"{_in_name(condition)}_{method}.decomposition")

    def summary(self, session: SessionId) -> Path:
        return self.work_file(session, "summary.pickle")

    def joint_fit(self, session: SessionId) -> Path:
        return self.work_file(session, "joint.pickle")

    def answers(self, measure: str) -> Path:
        """`measure` is a label, here and below."""
        return self.work_file(None, f"{measure}.answers")

    def answer_validation(self, measure: str) -> Path:
        return self.work_file(None, f"{measure}.validation")

    def measurement_errors(self, session: SessionId) -> Path:
        return self.work_file(session, "sme.pickle")

    def pool(self, session: SessionId, contrast: str, batch: int | str) -> Path:
        return self.work_file(session, f"{_in_name(contrast)}_{batch}.pool")

    def equalised_pools(self, session: SessionId) -> Path:
        return self.work_file(session, "equalised.pools")

    def variants(self, session: SessionId) -> Path:
        return self.work_file(session, "variants.pickle")

    def step_result(self, step: str) -> Path:
        """What a group step hands on to later ones."""
        return self.work_file(None, f"{step}.pickle")

    def simulation_row(self, row: int | str) -> Path:
        return self.work / "paper_simulation" / f"row-{row}.pickle"

    def closing_words(self, ending: str) -> Path:
        return self.work_file(None, f"finished-{ending}.txt")

    def log(self, step: str, **wildcards: str) -> Path:
        folder = wildcards.pop("folder", None) or wildcards.get("participant") or "group"
        return self.work / "logs" / folder / f"{'_'.join([step, *wildcards.values()])}.log"

    def records(self, participant: str | None) -> Path:
        return self.work / "records" / (participant or "group")


def simulated_data_set(output: Path) -> Path:
    return output / "sourcedata" / "simulated"
