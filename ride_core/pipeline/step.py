"""What there is to say about a rule besides its files."""

import hashlib
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from ride_core.core.files import PACKAGE
from ride_core.pipeline.job import Job
from ride_core.pipeline.plan import Plan, Wildcards
from ride_core.settings.study import Settings
from ride_core.version import __version__

Sections = dict[str, Any]

# Sections of the settings that steps have in common.
INGESTION = ("input", "trials", "channels", "preprocess", "epochs", "keep_going")
DECOMPOSITION = ("epochs", "ride", "seed")
JOINT_FIT = ("joint", "joint_channels", "joint_polarity")
LATENCY_MEASURES = ("latencies", "timing", "averages")
TESTS = ("trials", "contrasts", "measures", "design", "statistics")
# Where files lie, and how they are computed, is no part of the analysis.
_PLACES = ("bids_dir", "output_dir", "work_dir", "container", "participant_label")
_OF_THE_GROUP = ("task", "exclude", "answers", "design", "statistics", "validation", "sensitivity")
ANALYSIS = tuple(name for name in Settings.model_fields if name not in _PLACES)
OF_A_PARTICIPANT = tuple(name for name in ANALYSIS if name not in _OF_THE_GROUP)


class Cost(NamedTuple):
    """A step's need beyond the base: for each MB of a session's recordings, for each session, and once."""

    per_mb: float = 0
    per_session: float = 0
    fixed: float = 0


def each_session(plan: Plan) -> list[Wildcards]:
    return [session.wildcards for session in plan.sessions]


class Step(NamedTuple):
    run: Callable[[Job], None]
    # A job is told these sections and details alone, so that nothing else can make it rerun or go stale.
    sections: tuple[str, ...] = ()
    details: Callable[[Plan, Wildcards], dict[str, Any]] = lambda plan, wildcards: {}
    narrow: Callable[[Sections, Wildcards], None] = lambda sections, wildcards: None  # cuts them in place
    sees_measure_windows: bool = True
    jobs: Callable[[Plan], list[Wildcards]] = lambda plan: [{}]
    draws: bool = False  # it writes pages or figures, and no number that another step reads
    imports: tuple[str, ...] = ()  # what it loads only once it runs, which the job server loads for all
    warm_up: Callable[[], object] = lambda: (
        None
    )  # what else each job would set up anew; the server does it once
    memory_mb: Cost = Cost(per_session=1)
    minutes: Cost = Cost(per_session=0.005)  # for one of its repeats
    repeats: Callable[[Plan], float] = lambda plan: 1
    # The further memory and minutes of what the settings switch on.
    options: Callable[[Settings], list[tuple[Cost, Cost]]] = lambda settings: []


def step_named(name: str) -> Step:
    step: Step = import_module(f"ride_core.pipeline.steps.{name}").STEP
    return step


def request(plan: Plan, name: str, wildcards: Wildcards) -> dict[str, Any]:
    """Everything but input files that a job's result depends on. The job reruns when it changes."""
    key = name, *sorted(wildcards.items())
    if key not in plan.requests:
        step = step_named(name)
        sections = plan.settings.sections(*step.sections)
        step.narrow(sections, wildcards)
        if not step.sees_measure_windows:
            for measure in sections["measures"].values():
                measure["window_ms"] = plan.settings.epochs.window_ms
        plan.requests[key] = {
            "step": name,
            "code": code_version(step.draws),
            "output": str(plan.layout.output),
            "work": str(plan.layout.work),
            "task": plan.layout.task,
            "settings": sections,
            "details": step.details(plan, wildcards),
        }
    return plan.requests[key]


@cache
def code_version(with_pages: bool) -> str:
    """The release, and a digest of the source, since Snakemake does not look into imported modules."""
    skipped = {"bundled"} if with_pages else {"bundled", "plots", "report"}
    files = [
        path
        for pattern in ("*.py", "*.html")
        for path in PACKAGE.rglob(pattern)
        if path.relative_to(PACKAGE).parts[0] not in skipped
    ]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files)))
    return f"{__version__}+{digest.hexdigest()[:12]}"
