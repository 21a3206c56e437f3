"""Who takes part in a run: their recordings, their groups, and who is left out."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ride_core.core.errors import RideError, did_you_mean, listing
from ride_core.core.results import Row
from ride_core.ingest.dataset.covariates import read_covariates
from ride_core.ingest.dataset.discovery import Recording, recordings_of_task, refuse_versions
from ride_core.ingest.dataset.own_cells import own_cells
from ride_core.ingest.dataset.tables import is_missing, read_table
from ride_core.outputs.layout import SessionId
from ride_core.outputs.writing import sha256
from ride_core.settings.data import InputSettings
from ride_core.settings.study import Settings


@dataclass
class Participants:
    task: str
    study: list[Recording]  # of all participants, less what `exclude` names
    sessions: dict[SessionId, list[Recording]]  # of the participants in this run
    subset: str | None = None  # such as "3 of 24 participants"
    groups: dict[str, str] = field(default_factory=dict)
    covariates: dict[str, dict[str, float]] = field(default_factory=dict)  # by column and participant
    left_out: list[Row] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)
    own_cells: dict[str, dict[str, str]] = field(default_factory=dict)  # of participants.tsv, for selectors

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(session.participant_id for session in self.sessions))


def find_participants(settings: Settings, root: Path) -> Participants:
    task, recordings = recordings_of_task(root, settings.task, settings.input)
    participants = choose_participants(settings, task, recordings)
    for own in participants.sessions.values():
        refuse_versions(own, settings.input)
    unnamed = [recording for recording in participants.study if recording.session is None]
    if settings.design.session_factor and 0 < len(unnamed) < len(participants.study):
        raise RideError(
            f"{unnamed[0].path} is in no session, but design.session_factor needs one for each recording. "
            "Move it into a ses-* folder, or exclude it."
        )
    present = {f"sub-{recording.participant}" for recording in recordings}
    for folder in sorted(root.glob("sub-*/")):
        if folder.name not in present:
            participants.left_out.append(
                {
                    "participant_id": folder.name,
                    "left_out_of": "study",
                    "reason": f"no recording of the task {task} in a folder named eeg",
                }
            )
    if settings.input == InputSettings(**settings.input.model_dump(include={"code_page", "trigger_mask"})):
        participants.left_out += _events_without_a_recording(root, task, recordings)
    if settings.design.group_column:
        _add_groups(
            participants, root / "participants.tsv", settings.design.group_column, settings.input.code_page
        )
    if settings.design.covariates:
        _add_covariates(participants, root / "participants.tsv", settings)
    _add_own_cells(participants, settings)
    return participants


def _add_covariates(participants: Participants, path: Path, settings: Settings) -> None:
    names = participants.names
    participants.covariates = read_covariates(
        path, settings.design.covariates, names, settings.input.code_page
    )
    participants.checksums[path.name] = sha256(path)
    participants.left_out += [
        {
            "participant_id": name,
            "left_out_of": f"correlations with {column}",
            "reason": f"no {column} in participants.tsv",
        }
        for column, values in participants.covariates.items()
        for name in names
        if name not in values
    ]


def _add_own_cells(participants: Participants, settings: Settings) -> None:
    for session, (recording, *_) in participants.sessions.items():
        # Under keep_going, the participant's job lists a cell that is missing.
        with suppress(*[RideError] * settings.keep_going):
            participants.own_cells[session.participant_id] = own_cells(recording, settings)
    if any(participants.own_cells.values()):
        participants.checksums["participants.tsv"] = sha256(participants.study[0].root / "participants.tsv")


def _events_without_a_recording(root: Path, task: str, recordings: list[Recording]) -> list[Row]:
    """Such a file betrays a recording that is missing or misnamed."""
    used = {path for recording in recordings for path in recording.sidecars("events", ".tsv")}
    found = [
        path
        for depth in ("", "ses-*/")
        for path in root.glob(f"sub-*/{depth}eeg/sub-*_task-{task}_*events.tsv")
    ]
    return [
        {
            "participant_id": path.relative_to(root).parts[0],
            "left_out_of": "recording",
            "reason": f"{path.name} belongs to no recording whose name ends as in _eeg.edf",
        }
        for path in sorted(set(found) - used)
    ]


def choose_participants(settings: Settings, task: str, recordings: list[Recording]) -> Participants:
    excluded = set()
    scale = settings.channels.scale
    for setting, patterns in (
        ("exclude", settings.exclude),
        ("channels.scale", scale if isinstance(scale, dict) else ()),
    ):
        for pattern in patterns:
            matched = [recording for recording in recordings if recording.matches(pattern)]
            if not matched:
                names = [f"sub-{recording.participant}" for recording in recordings]
                raise RideError(
                    f"{setting}: '{pattern}' matches no recording of the task "
                    f"{task}.{did_you_mean(pattern, names)} Write entities as in file names, such as sub-03 "
                    "or sub-04_ses-2_run-1."
                )
            excluded |= set(matched) if setting == "exclude" else set()
    study = [recording for recording in recordings if recording not in excluded]
    labels = list(dict.fromkeys(recording.participant for recording in study))
    known = {recording.participant for recording in recordings}
    for wanted in settings.participant_label:
        if wanted not in known:
            raise RideError(
                f"There is no participant '{wanted}' with the task {task}. Choose from: "
                f"{listing(labels, 30)}."
            )
    chosen = set(settings.participant_label or labels) & set(labels)
    if not chosen:
        raise RideError("`exclude` leaves no recording of the participants in this run. Exclude less.")
    sessions = defaultdict(list)
    for recording in study:
        if recording.participant in chosen:
            sessions[
                SessionId.named(
                    f"sub-{recording.participant}"
                    + (f"_ses-{recording.session}" if recording.session else "")
                )
            ].append(recording)
    left_out = [
        {
            "participant_id": f"sub-{recording.participant}",
            "session": recording.session,
            "left_out_of": "recording" if recording.participant in labels else "study",
            "reason": f"the setting `exclude` names {recording.path.name}",
        }
        for recording in recordings
        if recording in excluded
    ]
    left_out += [
        {"participant_id": f"sub-{name}", "left_out_of": "study", "reason": "not in this run's subset"}
        for name in labels
        if name not in chosen
    ]
    subset = f"{len(chosen)} of {len(labels)} participants" if len(chosen) < len(labels) else None
    return Participants(task, study, dict(sessions), subset, left_out=left_out)


def _add_groups(participants: Participants, path: Path, column: str, code_page: str) -> None:
    if not path.exists():
        raise RideError(
            f"design.group_column needs {path}, which does not exist. Add it, with the columns "
            f"participant_id and {column}."
        )
    table, given = read_table(path, code_page), dict[str, str]()
    for line, name, group in zip(
        table.lines, table.cells("participant_id"), table.cells(column), strict=True
    ):
        participant = f"sub-{name.removeprefix('sub-')}"
        if not is_missing(group) and given.setdefault(participant, group) != group:
            raise RideError(
                f"{path}, line {line}: {participant} is in two groups. Keep one row for each participant."
            )
    spellings: dict[str, str] = {}
    for group in given.values():
        if spellings.setdefault(group.casefold(), group) != group:
            raise RideError(
                f"{path}: the column {column} has both '{spellings[group.casefold()]}' and '{group}'. Spell "
                "each group one way."
            )
    participants.groups = {name: given[name] for name in participants.names if name in given}
    participants.checksums = {path.name: sha256(path)}
    participants.left_out += [
        {
            "participant_id": name,
            "left_out_of": "tests between groups",
            "reason": f"no {column} in participants.tsv",
        }
        for name in participants.names
        if name not in given
    ]
