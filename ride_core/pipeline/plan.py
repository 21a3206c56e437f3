"""The plan of a run: its jobs, their files, and what each is told."""

import hashlib
import math
import os
from collections import defaultdict
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

from ride_core.core.text import label
from ride_core.decomposition.methods import METHODS
from ride_core.ingest.trials.logs import log_files
from ride_core.outputs.derivative import check_output_folder, check_outside_input
from ride_core.outputs.layout import Layout, SessionId, simulated_data_set
from ride_core.pipeline import builtin
from ride_core.pipeline.participants import Participants, choose_participants, find_participants
from ride_core.settings.loading import check_settings
from ride_core.settings.study import Settings

Wildcards = dict[str, str]

# The steps that each target runs.
_PER_SESSION = (
    "ingest",
    "decompose",
    "fit_jointly",
    "score",
    "tabulate_trials",
    "validate",
    "validate_equalised",
    "vary_settings",
)
_TABLES = (
    *("simulate", *_PER_SESSION, "measure_truth", "grand_average", "statistics", "collect"),
    *("compare_clusters", "explain", "validate_answers", "summarise_validation", "summarise_sensitivity"),
    "tabulate_figures",
)
STEPS_OF = {
    "participants": ("simulate", *_PER_SESSION, "participant_report"),
    "tables": _TABLES,
    "all": (*_TABLES, "participant_report", "compare_waveforms", "first_report", "group_report"),
    "preview": ("simulate", "ingest", "draw_preview"),
    "paper_simulation": ("simulate_jitter_row", "draw_jitter_grid"),
}


def resolve(config: dict[str, Any], source: str) -> tuple[Settings, Participants]:
    """Check the settings and the folders, and find the recordings. Writes nothing."""
    built_in = builtin.is_built_in(config)
    if built_in:
        config = builtin.built_in_settings(config)
        config["bids_dir"] = str(simulated_data_set(Path(str(config.get("output_dir", "results")))))
    settings = check_settings(config, source)
    root = Path(settings.bids_dir).expanduser().resolve()
    check_output_folder(Path(settings.output_dir).expanduser(), root)
    check_outside_input(work_folder(settings), root, "work folder")
    if built_in:
        participants = choose_participants(settings, builtin.TASK, builtin.built_in_recordings(root))
    else:
        participants = find_participants(settings, root)
    validation = settings.validation.sized_for(len({one.participant for one in participants.study}))
    return settings.model_copy(update={"validation": validation}), participants


def work_folder(settings: Settings) -> Path:
    return Path(settings.work_dir or Path(settings.output_dir) / ".work").expanduser()


class Plan:
    def __init__(self, settings: Settings, participants: Participants, built_in: bool) -> None:
        self.settings, self.participants, self.built_in = settings, participants, built_in
        output, work = map(
            _as_snakemake_path, (Path(settings.output_dir).expanduser(), work_folder(settings))
        )
        self.layout = Layout(output, work / f"task-{participants.task}", participants.task)
        self.sessions = list(participants.sessions)
        self.conditions = {label(name): name for name in settings.trials.conditions}
        self.contrasts = {label(name): sides for name, sides in settings.contrasts.items()}
        testable = bool(settings.contrasts) and len({one.participant for one in participants.study}) > 1
        self.validated = testable and settings.validation.permutations > 0
        self.equalised = self.validated and settings.rebuilds_trials
        compared = settings.answers and (settings.contrasts or settings.design.group_column)
        self.explained = [
            label(name) for name, one in settings.measures.items() if compared and one.kind == "mean"
        ]
        self.validates_answers = bool(self.explained) and settings.validation.permutations > 0
        self.varied = testable and settings.sensitivity is not None
        self.batches = math.ceil(
            settings.validation.pool_size("permutation") / settings.validation.splits_per_job
        )
        self._sessions_of = defaultdict(list)
        for session in self.sessions:
            self._sessions_of[session.participant_id].append(session)
        # The scheduler asks again for every waiting job whenever one ends.
        self.requests: dict[Any, dict[str, Any]] = {}

    def sessions_of(self, wildcards: Wildcards) -> list[SessionId]:
        """Those that a job is about."""
        if "session" in wildcards:
            return [SessionId.named(wildcards["session"])]
        return self._sessions_of[wildcards["participant"]] if "participant" in wildcards else self.sessions

    @property
    def cost_of_methods(self) -> int:
        return sum(METHODS[method].relative_cost for method in self.settings.ride.methods)

    # Files, for the rules. Jobs rely on the order of these lists.

    def recording_files(self, session: SessionId) -> list[Path]:
        recordings = [] if self.built_in else self.participants.sessions[session]
        files = [(*one.files(), *log_files(one, self.settings.trials.log)) for one in recordings]
        return list(dict.fromkeys(path for own in files for path in own))

    def sources(self, session: SessionId) -> list[Path]:
        """A session's input files that Snakemake can be shown. Its job reports the ones that are missing."""
        if self.built_in:
            return [self.layout.step_result("simulate")]
        files = self.recording_files(session)
        return [path for path in files if path.exists() and not {"{", "}"} & set(str(path))]

    def decompositions(self, sessions: list[SessionId]) -> list[Path]:
        jobs = product(sessions, self.conditions, self.settings.ride.methods)
        return [self.layout.decomposition(*job) for job in jobs]

    def answers(self) -> list[Path]:
        return list(map(self.layout.answers, self.explained))

    def answer_validations(self) -> list[Path]:
        return [self.layout.answer_validation(name) for name in self.explained if self.validates_answers]

    def cluster_models(self) -> list[Path]:
        return [self.layout.step_result("compare_clusters")] * self.settings.ride.compare_clusters

    def pools(self) -> list[Path]:
        jobs = product(self.sessions, self.contrasts if self.validated else (), range(self.batches))
        return [self.layout.pool(*job) for job in jobs]

    def equalised_pools(self) -> list[Path]:
        return [self.layout.equalised_pools(session) for session in self.sessions if self.equalised]

    def variants(self) -> list[Path]:
        return [self.layout.variants(session) for session in self.sessions if self.varied]

    def results(self, target: str) -> list[Path]:
        """The files that a target is sure to make. Others depend on who has enough trials."""
        layout = self.layout
        pages = [layout.page(name) for name in self.participants.names]
        own = layout.events, layout.session_provenance, layout.summary
        sessions = [path_of(one) for one in self.sessions for path_of in own]
        repeats = [*self.pools(), *self.equalised_pools(), *self.variants()]
        if target == "participants":
            return [*sessions, *pages, *repeats]
        names = ["measures", "stats", "counts", "exclusions", "warnings", "trials"]
        names += ["truth"] * self.built_in + ["sensitivity"] * self.varied
        names += ["validation", "validationbins"] * self.validated
        tables = [*sessions, *map(layout.table, names), layout.provenance, *repeats]
        tables += [*map(layout.step_result, ("grand_average", "tabulate_figures")), *self.cluster_models()]
        tables.append(layout.group_file("wide.csv"))
        return tables if target == "tables" else [*tables, *pages, layout.page("report")]

    def ending(self, target: str) -> str:
        """Names the job that ends a run. Runs for different participants may overlap, so each has its own."""
        if target != "participants":
            return target
        return f"{target}-{hashlib.sha256(' '.join(self.participants.names).encode()).hexdigest()[:8]}"

    # What jobs are told.

    @property
    def group(self) -> dict[str, Any]:
        """The details that every group step is told."""
        return {"sessions": [session.name for session in self.sessions], "subset": self.participants.subset}


def _as_snakemake_path(folder: Path) -> Path:
    """A name for the folder with no braces, which Snakemake would take for wildcards."""
    here, resolved = Path.cwd(), folder.resolve()
    # Under `ride-bids` these two are the work and output folders; named so, they can be moved together.
    if resolved in (here, here.parent):
        return Path(os.path.relpath(resolved))
    if not {"{", "}"} & set(str(folder)):
        return folder
    link = Path(".snakemake") / f"link-{hashlib.sha256(bytes(resolved)).hexdigest()[:12]}"
    link.parent.mkdir(exist_ok=True)
    resolved.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        link.symlink_to(resolved)
    return link
