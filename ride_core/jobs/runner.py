"""Run one job for Snakemake: its log, its receipt, and its errors in plain words."""

import os
import shutil
import sys
import traceback
import warnings
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import Any

from ride_core.core.errors import RideError, RideWarning

ERROR_MARK = "ERROR: "


def execute(request: dict[str, Any], wildcards: dict[str, str], threads: int = 1, cores: int = 1) -> None:
    """Do what `Plan.request` asked for."""
    # Imported here so that `main` can limit the BLAS threads before NumPy loads.
    from ride_core.jobs.job import Job
    from ride_core.outputs.layout import Layout
    from ride_core.outputs.writing import atomically, receipt_text
    from ride_core.settings.study import Settings

    if {"APPTAINER_CONTAINER", "SINGULARITY_CONTAINER"} & set(os.environ):
        from ride_core.pipeline.steps import code_version

        if (own := code_version(request["step"])) != request["code"]:
            raise RideError(
                f"The container holds ride-bids {own}, but the workflow is that of {request['code']}. "
                "Build the image from the version that starts the run."
            )
    layout = Layout(Path(request["output"]), Path(request["work"]), request["task"])
    receipt = layout.job_file(request["step"], wildcards, "receipt")
    scratch = layout.work / "drafts" / receipt.stem
    shutil.rmtree(scratch, ignore_errors=True)
    job = Job(
        layout,
        Settings.from_sections(request["settings"]),
        request["details"],
        wildcards,
        scratch,
        threads,
        cores,
    )
    with warnings.catch_warnings():
        # They travel in the results, to the warnings table and the reports.
        warnings.simplefilter("ignore", RideWarning)
        getattr(import_module(f"ride_core.jobs.{request['module']}"), request["step"])(job)
    with atomically(receipt, scratch) as draft:
        draft.write_text(receipt_text(job.published), "utf-8")
    shutil.rmtree(scratch, ignore_errors=True)


def main(snakemake: Any) -> None:
    # A threaded BLAS would sum in another order on another machine.
    for variable in ("OMP", "OPENBLAS", "MKL", "BLIS"):
        os.environ[f"{variable}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    # MNE would compile a few small sums for each processor, and let the compiler reorder them.
    os.environ["MNE_USE_NUMBA"] = "false"
    request, wildcards = snakemake.params.request, dict(snakemake.wildcards.items())
    with Path(snakemake.log[0]).open("w", encoding="utf-8") as log, redirect_stdout(log):
        warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}")
        try:
            execute(request, wildcards, snakemake.threads, getattr(snakemake.resources, "run_cores", 1))
            print("Done.")
            return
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
            message = (
                f"{error.filename or request['output']}: {error.strerror}. Check the disk and its "
                "permissions."
            )
        except Exception as error:
            traceback.print_exc(file=log)
            message = (
                f"The step {request['step']} failed through a fault in ride-bids ({error!r}). Please report "
                f"it with the log {Path(log.name).resolve()}."
            )
        print(ERROR_MARK + message)
    sys.exit(ERROR_MARK + message)
