"""The plan of a run: its jobs, their files, and what each is told."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ride_core.core.text import label
from ride_core.outputs.derivative import check_output_folder, check_outside_input
from ride_core.outputs.layout import Layout, SessionId, simulated_data_set
from ride_core.outputs.writing import receipt_holds, sha256
from ride_core.participant.measure_values import measured_channel_sets
from ride_core.pipeline import builtin
from ride_core.pipeline.participants import Participants, choose_participants, find_participants
from ride_core.pipeline.steps import ANALYSIS, OF_A_PARTICIPANT, STEPS, code_version
from ride_core.pipeline.workspace import as_snakemake_path, bookkeeping_id
from ride_core.settings.loading import check_settings
from ride_core.settings.study import Settings
from ride_core.simulation.jitter_grid import JITTERS_MS

# Larger files are told apart by size and time, since reading them all before each run would take too long.
_LARGEST_HASHED_BYTES = 2**18
_SESSIONS_FOR_FORECAST = 3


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
    roster = (
        choose_participants(settings, builtin.TASK, builtin.built_in_recordings(root))
        if built_in
        else find_participants(settings, root)
    )
    return settings, roster


def work_folder(settings: Settings) -> Path:
    return Path(settings.work_dir or Path(settings.output_dir) / ".work").expanduser()


class Plan:
    def __init__(self, config: dict[str, Any], source: str = "settings") -> None:
        self.built_in = builtin.is_built_in(config)
        self.settings, self.roster = resolve(config, source)
        settings, task = self.settings, self.roster.task
        work = as_snakemake_path(work_folder(settings)) / bookkeeping_id() / f"task-{task}"
        self.layout = Layout(as_snakemake_path(Path(settings.output_dir).expanduser()), work, task)
        self.units = list(self.roster.units)
        self.conditions = {label(name): name for name in settings.trials.conditions}
        self.contrasts = {label(name): sides for name, sides in settings.contrasts.items()}
        testable = (
            bool(settings.contrasts) and len({recording.participant for recording in self.roster.study}) > 1
        )
        self.validated = testable and settings.validation.permutations > 0
        self.varied = testable and settings.sensitivity is not None
        self.batches = math.ceil(
            settings.validation.splits_per_participant / settings.validation.splits_per_job
        )

    # Files, for the rules.

    def receipt(self, step: str, **wildcards: str) -> Path:
        return self.layout.job_file(step, wildcards, "receipt")

    def log(self, step: str, **wildcards: str) -> Path:
        return self.layout.job_file(step, wildcards, "log")

    def sources(self, unit: SessionId) -> list[Path]:
        """A session's input files that Snakemake can be shown. Its job reports the ones that are missing."""
        if self.built_in:
            return [self.receipt("simulate")]
        files = dict.fromkeys(path for recording in self.roster.units[unit] for path in recording.files())
        return [path for path in files if path.exists() and not {"{", "}"} & set(str(path))]

    def ingested(self, units: list[SessionId]) -> list[Path]:
        return [path for unit in units for path in (self.layout.session(unit), self.layout.epochs(unit))]

    def decompositions(self, units: list[SessionId]) -> list[Path]:
        return [
            self.layout.decomposition(u, c, m)
            for u in units
            for c in self.conditions
            for m in self.settings.ride.methods
        ]

    def scores(self, units: list[SessionId]) -> list[Path]:
        return [self.layout.scores(unit) for unit in units]

    def pools(self) -> list[Path]:
        contrasts = self.contrasts if self.validated else ()
        return [
            self.layout.pool(u, c, batch)
            for u in self.units
            for c in contrasts
            for batch in range(self.batches)
        ]

    def variants(self) -> list[Path]:
        return [self.layout.variants(unit) for unit in self.units if self.varied]

    def simulation_rows(self) -> list[Path]:
        return [self.layout.simulation_row(jitter_ms) for jitter_ms in JITTERS_MS]

    def forecast(self) -> list[Path]:
        return [self.receipt("forecast_validation", **vars(self.units[0]))] if self.validated else []

    @property
    def forecast_units(self) -> list[SessionId]:
        return self.units[:_SESSIONS_FOR_FORECAST]

    def units_of(self, participant: str) -> list[SessionId]:
        return [unit for unit in self.units if unit.participant_id == participant]

    def session_receipts(self) -> list[Path]:
        """Asking for these, and not only for what users see, is what ties results to their settings."""
        cells = [{"condition": c, "method": m} for c in self.conditions for m in self.settings.ride.methods]
        receipts = [self.receipt("decompose", **vars(unit), **cell) for unit in self.units for cell in cells]
        return receipts + [self.receipt("score", **vars(unit)) for unit in self.units]

    def report_receipts(self) -> list[Path]:
        return [self.receipt("participant_report", participant=name) for name in self.roster.participants]

    def forget_changed_results(self) -> None:
        """Make the jobs rerun whose published files have since been deleted or overwritten."""
        group = (self.layout.work / "receipts" / "group").glob("*.receipt")
        for receipt in (*self.session_receipts(), *self.report_receipts(), *group):
            if receipt.exists() and not receipt_holds(receipt):
                receipt.unlink(missing_ok=True)

    # What jobs are told.

    def request(self, step: str, wildcards: Mapping[str, str]) -> dict[str, Any]:
        """Everything but files that a job's result depends on. Snakemake reruns the job when it changes."""
        return {
            "step": step,
            "module": STEPS[step].module,
            "code": code_version(step),
            "output": str(self.layout.output),
            "work": str(self.layout.work),
            "task": self.layout.task,
            "settings": self._sections(step, wildcards),
            "details": self._details(step, wildcards),
        }

    def _sections(self, step: str, wildcards: Mapping[str, str]) -> dict[str, Any]:
        sections = self.settings.sections(*STEPS[step].sections)
        # The costly steps are told less than whole sections.
        if step == "ingest":
            markers = sections["ride"]["markers"]
            sections["ride"] = {"markers": markers, "windows_ms": dict.fromkeys(markers, (0, 1))}
            del sections["epochs"]["min_trials"]
        if step == "decompose":
            ride, method = sections["ride"], wildcards["method"]
            ride["compare_with"] = [] if method == ride["method"] else [method]
            ride["ridge"] = ride["ridge"] if method == "regression" else None
        if step == "validate":
            sections["validation"] = {"equal_halves": self.settings.validation.equal_halves}
        return sections

    def _details(self, step: str, wildcards: Mapping[str, str]) -> dict[str, Any]:
        settings, roster = self.settings, self.roster
        channel_sets = measured_channel_sets(settings)
        match step:
            case "simulate":
                return {"bids_dir": str(roster.study[0].root), "participants": builtin.PARTICIPANTS}
            case "simulate_jitter_row" | "draw_jitter_grid":
                return {}
            case "ingest":
                recordings = roster.units[SessionId.named(wildcards["unit"])]
                files = (
                    [] if self.built_in else [path for recording in recordings for path in recording.files()]
                )
                return {
                    "bids_dir": str(recordings[0].root),
                    "recordings": [
                        str(recording.path.relative_to(recording.root)) for recording in recordings
                    ],
                    "fingerprints": {path.name: _fingerprint(path) for path in files},
                }
            case "decompose":
                return {"condition": self.conditions[wildcards["condition"]]}
            case "score":
                return {"resolved": settings.sections(*OF_A_PARTICIPANT)}
            case "validate":
                size, total = settings.validation.splits_per_job, settings.validation.splits_per_participant
                start = int(wildcards["batch"]) * size
                sides = self.contrasts[wildcards["contrast"]]
                return {
                    "sides": list(sides),
                    "splits": [start, min(start + size, total)],
                    "channel_sets": channel_sets,
                }
            case "forecast_validation":
                units = [unit.unit for unit in self.forecast_units]
                return {
                    "units": units,
                    "sessions": len(self.units),
                    "jobs": len(self.pools()),
                    "channel_sets": channel_sets,
                }
            case "vary_settings":
                compared = {side for sides in settings.contrasts.values() for side in sides}
                return {"conditions": sorted(compared), "channel_sets": channel_sets}
            case "participant_report":
                return {"units": [unit.unit for unit in self.units_of(wildcards["participant"])]}
        group = {"units": [unit.unit for unit in self.units], "subset": roster.subset}
        optional = {"validated": self.validated, "varied": self.varied, "built_in": self.built_in}
        match step:
            case "summarise_validation":
                return group | {"batches": self.batches}
            case "statistics":
                return group | optional | {"groups": roster.groups, "left_out": roster.left_out}
            case "collect":
                resolved = settings.sections(*ANALYSIS) | {"task": roster.task}
                return group | {"groups": roster.groups, "resolved": resolved, "checksums": roster.checksums}
            case "group_report":
                return group | optional | {"groups": roster.groups}
        return group


def _fingerprint(path: Path) -> str | None:
    """Snakemake notices only newer inputs, and a file can be replaced by an older one."""
    try:
        status = path.stat()
        return (
            sha256(path)
            if status.st_size <= _LARGEST_HASHED_BYTES
            else f"{status.st_size}:{status.st_mtime_ns}"
        )
    except OSError:
        return None
