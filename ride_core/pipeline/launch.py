"""Start Snakemake for `ride-bids`."""

import errno
import fcntl
import getpass
import hashlib
import io
import json
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stderr
from pathlib import Path
from typing import Any

from ride_core.core.errors import RideError
from ride_core.core.files import bundled, snakefile
from ride_core.ingest.preflight import check_against_data
from ride_core.outputs.layout import Layout
from ride_core.outputs.writing import atomically
from ride_core.pipeline.builtin import is_built_in
from ride_core.pipeline.entry import FROM_COMMAND_LINE
from ride_core.pipeline.plan import resolve, work_folder
from ride_core.pipeline.summary import closing_words, errors_since
from ride_core.pipeline.workspace import bookkeeping_id

_PROFILE_FLAGS = ("--profile", "--workflow-profile")


def launch(
    config: dict[str, Any], source: str, target: str, cores: str | None, dry_run: bool, passed_on: list[str]
) -> int:
    settings, roster = resolve(config, source)
    if not is_built_in(config):
        check_against_data(settings, roster.study)
    work, started = work_folder(settings), time.time()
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
    arguments += [
        "--configfile",
        str(config_file),
        *(["--dry-run"] if dry_run else ["--quiet", "rules", "host"]),
    ]
    arguments += ["--scheduler", "greedy", *passed_on]
    separate = target == "participants" and not is_built_in(config)
    with _locked(work / f"task-{roster.task}.lock", roster.participants if separate else None), chdir(work):
        layout = Layout(
            Path(settings.output_dir), work / bookkeeping_id() / f"task-{roster.task}", roster.task
        )
        if not _snakemake(arguments):
            print(errors_since(layout.work, started), file=sys.stderr)
            return 1
    if not dry_run and _ran_in_full(options):
        print(closing_words(layout, target, roster.subset))
    return 0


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
    local = options.get("executor") in (None, "local", "dryrun", "touch")
    if options.get("cores") or (local and options.get("jobs")):
        return []
    return ["--cores", "all" if local else "1"]


def _ran_in_full(options: dict[str, Any]) -> bool:
    """Under these options the tables on disk may be those of earlier settings."""
    partial = (
        "dryrun",
        "until",
        "omit_from",
        "touch",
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
    if not os.access(os.environ.get("TMPDIR", "/tmp"), os.W_OK):
        (work / "tmp").mkdir(exist_ok=True)
        os.environ["TMPDIR"] = tempfile.tempdir = str(work / "tmp")
    try:
        getpass.getuser()
    except (KeyError, OSError):
        # Snakemake asks for the user's name, which a container may not know.
        os.environ["USER"] = str(os.getuid())


@contextmanager
def _locked(path: Path, participants: list[str] | None) -> Iterator[None]:
    """Lock one byte for each participant, or with None the whole file."""
    spans = [(1, int(hashlib.sha256(name.encode()).hexdigest()[:7], 16)) for name in participants or ()] or [
        (0, 0)
    ]
    with path.open("a") as file:
        for length, start in spans:
            try:
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, length, start)
            except OSError as error:
                if error.errno in (errno.EACCES, errno.EAGAIN):
                    raise RideError(
                        f"Another run is at work on the same participants in {path.parent}. Wait until it "
                        "ends. Runs at the level `participant` may overlap if their --participant-label "
                        "differs."
                    ) from None
                print(
                    f"Warning: {path.parent} cannot be locked; take care that runs do not overlap.",
                    file=sys.stderr,
                )
                break
        yield
