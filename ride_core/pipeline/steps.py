"""What each step depends on besides its input files. A change to anything else does not rerun it."""

import hashlib
from functools import cache
from typing import NamedTuple

from ride_core.core.files import PACKAGE
from ride_core.settings.study import Settings
from ride_core.version import __version__

_INGEST = ("input", "trials", "channels", "preprocess", "epochs", "keep_going")
_DECOMPOSE = ("epochs", "ride", "seed")
_CROSS_CHECKS = ("latencies", "timing", "averages")
_NULLS = (*_DECOMPOSE, *_CROSS_CHECKS, "trials", "validation")
_TESTS = ("trials", "contrasts", "measures", "design", "statistics")
# Where files lie, and how they are computed, is no part of the analysis.
_PLACES = ("bids_dir", "output_dir", "work_dir", "container", "participant_label")
ANALYSIS = tuple(name for name in Settings.model_fields if name not in _PLACES)
OF_A_PARTICIPANT = (
    *dict.fromkeys((*_INGEST, *_DECOMPOSE)),
    *_CROSS_CHECKS,
    "contrasts",
    "measures",
    "save_single_trials",
)


class Step(NamedTuple):
    module: str  # in ride_core.jobs, with a function of the step's name
    sections: tuple[str, ...]  # of the settings
    packages: tuple[str, ...]  # of ride_core, whose code it runs


_NUMERICS = ("participant", "decomposition", "timing")
STEPS = {
    "simulate": Step("simulating", ("seed",), ("simulation",)),
    "measure_truth": Step("simulating", ("trials", "contrasts", "measures"), ()),
    "ingest": Step("participant", (*_INGEST, "ride"), ("ingest",)),
    "decompose": Step("participant", _DECOMPOSE, ("participant", "decomposition")),
    "score": Step("scoring", OF_A_PARTICIPANT, (*_NUMERICS, "outputs")),
    "forecast_validation": Step("resampling", (*_NULLS, "contrasts"), ()),
    "validate": Step("resampling", _NULLS, (*_NUMERICS, "validation", "simulation")),
    "vary_settings": Step("resampling", (*_DECOMPOSE, "sensitivity"), (*_NUMERICS, "validation")),
    "grand_average": Step("averaging", ("trials", "ride", "design"), ("group",)),
    "compare_waveforms": Step("averaging", ("contrasts", "ride", "design", "statistics", "seed"), ("group",)),
    "summarise_validation": Step(
        "robustness", (*_TESTS, "ride", "validation", "seed"), ("group", "validation", "outputs")
    ),
    "summarise_sensitivity": Step(
        "robustness", (*_TESTS, "ride", "sensitivity"), ("group", "validation", "outputs")
    ),
    "statistics": Step("statistics", (*_TESTS, "ride"), ("group", "outputs")),
    "collect": Step("statistics", (), ("outputs",)),
    "participant_report": Step("reporting", OF_A_PARTICIPANT, ("report",)),
    "group_report": Step("reporting", ANALYSIS, ("report",)),
    "draw_preview": Step("reporting", ("trials", "ride", "measures"), ("report",)),
    "simulate_jitter_row": Step("simulating", ("seed",), ("simulation", "timing")),
    "draw_jitter_grid": Step("simulating", ("seed",), ("report",)),
}


@cache
def code_version(step: str) -> str:
    """The release, and a digest of the step's source, since Snakemake does not look into imported modules."""
    files = [*PACKAGE.glob("core/*.py"), PACKAGE / "jobs" / f"{STEPS[step].module}.py"]
    for package in STEPS[step].packages:
        files += [
            path
            for pattern in ("*.py", "*.html", "*.css", "*.bib")
            for path in (PACKAGE / package).rglob(pattern)
        ]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files)))
    return f"{__version__}+{digest.hexdigest()[:12]}"
