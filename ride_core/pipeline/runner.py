"""Run one job for Snakemake: its log, its record, and its errors in plain words."""

import atexit
import gc
import os
import shutil
import sys
import traceback
import warnings
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from ride_core.core.errors import RideError, RideWarning, disk_fault

ERROR_MARK = "ERROR: "
_OUTDATED = (
    "The settings or the data have changed since the group results were made, and no run has finished with "
    "them yet. Run the level `group` again.\n"
)


def execute(snakemake: Any) -> None:
    """Do what a rule asks for, given its input, output, params, wildcards and threads."""
    # Imported here so that `prepare_process` can limit the BLAS threads before NumPy loads.
    from ride_core.outputs.layout import Layout
    from ride_core.pipeline.job import Job
    from ride_core.pipeline.records import UNFINISHED, Record, digest, job_name
    from ride_core.pipeline.step import step_named
    from ride_core.settings.study import Settings

    request, wildcards = snakemake.params.request, dict(snakemake.wildcards.items())
    step, name = step_named(request["step"]), job_name(request["step"], wildcards)
    _check_container(request["code"], step.draws)
    layout = Layout(Path(request["output"]), Path(request["work"]), request["task"])
    settings = Settings.from_sections(request["settings"])
    if not step.sees_measure_windows:
        for measure in settings.measures.values():
            del measure.__dict__["window_ms"]
    job = Job(
        {key: _paths(files) for key, files in snakemake.input.items()},
        {key: Path(file) for key, file in snakemake.output.items()},
        dict(snakemake.params.items()),
        wildcards,
        layout,
        settings,
        layout.work / "drafts" / name,
        snakemake.threads,
    )
    shutil.rmtree(job.scratch, ignore_errors=True)
    records = layout.records(wildcards.get("participant") or wildcards.get("folder", "").partition("/")[0])
    record = Record(name, UNFINISHED, [*map(str, snakemake.input)], [*map(str, snakemake.output)])
    record.save(records, job.scratch)
    if not step.draws and layout.table("stats").exists() and not layout.outdated_notice.exists():
        job.publish_text(layout.outdated_notice, _OUTDATED)
        job.published.clear()  # so that the end of a group run withdraws it
    with warnings.catch_warnings():
        # They travel in the results, to the warnings table and the reports.
        warnings.simplefilter("ignore", RideWarning)
        step.run(job)
    record.digest = digest(request)
    record.add_published(job.published)
    record.save(records, job.scratch)
    shutil.rmtree(job.scratch, ignore_errors=True)


def _paths(files: Any) -> list[Path]:
    return [Path(file) for file in ([files] if isinstance(files, str | Path) else files)]


def _check_container(wanted: str, with_pages: bool) -> None:
    if {"APPTAINER_CONTAINER", "SINGULARITY_CONTAINER"} & set(os.environ):
        from ride_core.pipeline.step import code_version

        if (own := code_version(with_pages)) != wanted:
            raise RideError(
                f"The container holds ride-bids {own}, but the workflow is that of {wanted}. "
                "Build the image from the version that starts the run."
            )


def prepare_process() -> None:
    """Before NumPy is imported."""
    # A threaded BLAS would sum in another order on another machine.
    for variable in ("OMP", "OPENBLAS", "MKL", "BLIS"):
        os.environ[f"{variable}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    # MNE would compile a few small sums for each processor, and let the compiler reorder them.
    os.environ["MNE_USE_NUMBA"] = "false"
    # A job is short, and Python would spend a fifth of it searching the libraries' objects for garbage.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def run_logged(snakemake: Any) -> str | None:
    """Returns the error, if there is one."""
    request = snakemake.params.request
    with Path(snakemake.log[0]).open("w", encoding="utf-8") as log, redirect_stdout(log):
        warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}")
        try:
            execute(snakemake)
            print("Done.")
            return None
        except RideError as error:
            message = str(error)
        except KeyboardInterrupt:
            sys.exit(130)
        except MemoryError:
            message = (
                f"The step {request['step']} ran out of memory. Use fewer cores, or set "
                "preprocess.resample_hz."
            )
        except OSError as error:
            message = disk_fault(error, Path(request["output"]).resolve())
        except Exception as error:
            traceback.print_exc(file=log)
            message = (
                f"The step {request['step']} failed through a fault in ride-bids ({error!r}). Please report "
                f"it with the log {Path(log.name).resolve()}."
            )
        print(ERROR_MARK + message)
    return message
