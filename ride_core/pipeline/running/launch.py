"""Start Snakemake for `ride-bids`."""

import getpass
import hashlib
import io
import json
import os
import sys
import tempfile
import time
from contextlib import AbstractContextManager, chdir, nullcontext, redirect_stderr
from pathlib import Path
from typing import Any

from ride_core.core.errors import RideError
from ride_core.core.files import bundled, snakefile
from ride_core.core.records.session import Session
from ride_core.decomposition.ride.kernel.loading import prepare_in_background
from ride_core.ingest.preflight import check_against_data
from ride_core.outputs.layout import Layout
from ride_core.outputs.ledger import FOLDER as LEDGER
from ride_core.outputs.writing import atomically
from ride_core.pipeline.builtin import is_built_in
from ride_core.pipeline.outdated import is_up_to_date
from ride_core.pipeline.plan import STEPS_OF, Plan, resolve, work_folder
from ride_core.pipeline.running.display import Display, last_lines
from ride_core.pipeline.running.job_server import serving_jobs
from ride_core.pipeline.running.locking import locked
from ride_core.pipeline.running.stopping import INTERRUPTED, stoppable
from ride_core.pipeline.snakemake_bridge import FROM_COMMAND_LINE
from ride_core.pipeline.steps.draw_preview import too_few_trials
from ride_core.pipeline.summary import closing_words, errors_since

_NOTHING_TO_DO = "Nothing to be done: all results are up to date."
_PROFILE_FLAGS = ("--profile", "--workflow-profile")


def launch(
    config: dict[str, Any],
    source: str,
    target: str,
    cores: str | None,
    dry_run: bool,
    passed_on: list[str],
    verbose: bool = False,
) -> int:
    settings, participants = resolve(config, source)
    work = work_folder(settings)
    separate = participants.names if target == "participants" and not is_built_in(config) else None
    locks = [work, Path(settings.output_dir).expanduser() / LEDGER]
    if work.is_dir() and not (dry_run or passed_on or "SNAKEMAKE_PROFILE" in os.environ):
        with locked(locks, participants.task, separate), chdir(work):
            plan = Plan(settings, participants, is_built_in(config))
            if target != "preview" and is_up_to_date(plan, target):
                print(_NOTHING_TO_DO, file=sys.stderr)
                print(closing_words(plan.layout, target, participants.subset))
                return 0
    if not is_built_in(config):
        check_against_data(settings, participants.study)
    work.mkdir(parents=True, exist_ok=True)
    _make_a_home(work)
    passed_on = _with_profiles_found(passed_on)
    options = _options(passed_on)
    # Snakemake runs in the work folder, where a relative path would miss the image.
    if settings.container and Path(settings.container).exists():
        config = {**config, "container": str(Path(settings.container).resolve())}
    text = json.dumps({**config, FROM_COMMAND_LINE: True})
    config_file = Path("settings") / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.json"
    with atomically(work / config_file, work / "settings") as draft:
        draft.write_text(text, "utf-8")
    # Our own lock ends with the process, so a run that was killed resumes with the same command.
    arguments = [target, "--snakefile", snakefile(), "--nolock", "--rerun-incomplete"]
    arguments += _cores(cores, options)
    arguments += ["--configfile", str(config_file), *["--dry-run"] * dry_run]
    arguments += ["--scheduler", "greedy", *passed_on]
    with locked(locks, participants.task, separate), chdir(work):
        plan = Plan(settings, participants, is_built_in(config))
        if "ride" in settings.ride.methods and not (dry_run or settings.container):
            prepare_in_background()
        in_full = not dry_run and _ran_in_full(options)
        as_it_is = verbose or options.get("verbose") or not in_full
        here = _is_local(options) and not (dry_run or settings.container)
        # Loading ahead needs a core to spare.
        expected = STEPS_OF[target] if cores != "1" and (os.cpu_count() or 1) > 1 else ()
        server = serving_jobs(expected) if here else nullcontext()
        status = _run(arguments, plan.layout, not as_it_is, not _is_local(options), server)
        print(plan.layout.ledger.news(), end="")
        if in_full and not status:
            if target == "preview":
                sessions = [Session.load(plan.layout.session(one)) for one in participants.sessions]
                print("".join(f"\n{line}" for line in too_few_trials(sessions, settings)), end="")
            print(closing_words(plan.layout, target, participants.subset))
    return status


def _run(
    arguments: list[str],
    layout: Layout,
    with_display: bool,
    on_a_cluster: bool,
    server: AbstractContextManager[None],
) -> int:
    started, succeeded = time.time(), False
    # Runs for different participants may overlap.
    log = layout.work.resolve() / "runs" / f"{time.strftime('%Y-%m-%dT%H%M%S')}-{os.getpid()}.log"
    display = Display(sys.stderr, layout.step_result("first_report"))
    with stoppable(on_a_cluster) as stopper, display.shown(log) if with_display else nullcontext():
        stopper.on_signal = display.mute
        with server:
            succeeded = _snakemake(arguments)
    if stopper.received:
        print(INTERRUPTED, file=sys.stderr)
        return 128 + stopper.received
    if not succeeded:
        if with_display and not display.found_a_cause:
            print(f"Snakemake's log is {log}. It ends:\n{last_lines(log)}", file=sys.stderr)
        print(errors_since(layout.work, started, display.errors), file=sys.stderr)
    elif with_display and display.progress is None:
        print(_NOTHING_TO_DO, file=sys.stderr)
    return int(not succeeded)


def _snakemake(arguments: list[str]) -> bool:
    from snakemake.cli import main

    try:
        main(arguments)
    except SystemExit as stop:
        if isinstance(stop.code, str):
            print(stop.code, file=sys.stderr)
        return not stop.code
    return True


def _options(passed_on: list[str]) -> dict[str, Any]:
    """What Snakemake makes of the user's arguments and profiles."""
    from snakemake.cli import parse_args

    if not passed_on and "SNAKEMAKE_PROFILE" not in os.environ:
        return {}
    # It announces the profiles, and will do so again when it runs.
    with redirect_stderr(io.StringIO()) as said:
        try:
            return vars(parse_args(["--snakefile", snakefile(), *passed_on])[1])
        except SystemExit:
            reason = said.getvalue().strip().rpartition("error: ")[2]
            if not reason:
                raise
    raise RideError(f"Snakemake refuses the arguments after --: {reason}")


def _cores(cores: str | None, options: dict[str, Any]) -> list[str]:
    """The default gives way to a profile's. On a cluster, cores are those of one job, not of this machine."""
    if cores:
        return ["--cores", cores]
    local = _is_local(options)
    if options.get("cores") or (local and options.get("jobs")):
        return []
    return ["--cores", "all" if local else "1"]


def _is_local(options: dict[str, Any]) -> bool:
    return options.get("executor") in (None, "local", "dryrun", "touch")


def _ran_in_full(options: dict[str, Any]) -> bool:
    """Under these options the tables on disk may be those of earlier settings."""
    partial = (
        "dryrun",
        "until",
        "omit_from",
        "touch",
        "allowed_rules",
        "unlock",
        "dag",
        "rulegraph",
        "summary",
        "lint",
        "list_rules",
    )
    return not any(options.get(name) for name in (*partial, "delete_all_output", "report", "batch"))


def _with_profiles_found(passed_on: list[str]) -> list[str]:
    """Snakemake runs in the work folder, so a profile is looked up here: as a folder, then among our own."""
    arguments = [
        part
        for argument in passed_on
        for part in (argument.split("=", 1) if argument.startswith(_PROFILE_FLAGS) else [argument])
    ]
    for place, argument in enumerate(arguments[1:], 1):
        if arguments[place - 1] in _PROFILE_FLAGS:
            folders = (Path(argument), bundled("workflow/profiles") / argument)
            arguments[place] = next(
                (str(folder.resolve()) for folder in folders if folder.exists()), argument
            )
    return arguments


def _make_a_home(work: Path) -> None:
    """A container's user may have no home, and Snakemake, MNE and Matplotlib each want to write in one."""
    if not os.access(os.path.expanduser("~"), os.W_OK):  # noqa: PTH111 (Path.home raises for an unknown user)
        (work / "home").mkdir(exist_ok=True)
        os.environ["HOME"] = str(work / "home")
        for variable in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME"):
            if not os.access(os.environ.get(variable, ""), os.W_OK):
                os.environ.pop(variable, None)
    if not os.access(os.environ.get("TMPDIR") or os.environ.get("TEMP", "/tmp"), os.W_OK):
        (work / "tmp").mkdir(exist_ok=True)
        os.environ["TMPDIR"] = tempfile.tempdir = str(work / "tmp")
    try:
        getpass.getuser()
    except (KeyError, OSError):
        # Snakemake asks for the user's name, which a container may not know.
        os.environ["USER"] = "unknown"
