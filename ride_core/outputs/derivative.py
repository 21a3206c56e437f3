"""What makes the output folder a BIDS derivative, and records where its numbers came from."""

import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ride_core.core.errors import RideError
from ride_core.core.text import read_json
from ride_core.outputs.ledger import SET_ASIDE
from ride_core.outputs.writing import atomically, json_text
from ride_core.version import FORMAT_VERSION, __version__

PRODUCT = "ride-bids"
_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "mne", "mne-bids", "pingouin", "snakemake")
# BIDS has no names for these.
_IGNORED = (
    "group",
    "figures",
    "paper_simulation",
    SET_ASIDE,
    "*.html",
    "*.yaml",
    "*_ave.fif",
    "*_epo.fif",
    "*_epo-*.fif",
    "*_provenance.json",
    "*_results.mat",
)
_README = """\
Results of ride-bids: residue iteration decomposition (RIDE) of event-related potentials.

report.html summarises the study, and sub-*.html each participant. group/ holds the grand averages and the
tables; a JSON file beside each table describes its columns. figures/task-*/paper/ holds the figures for a
paper. The *_provenance.json files record the settings, the software versions and the checksums of the inputs.
"""


def provenance(settings: dict[str, Any], checksums: dict[str, str]) -> dict[str, Any]:
    versions = {PRODUCT: __version__, "python": platform.python_version()}
    return {
        "FormatVersion": FORMAT_VERSION,
        "Versions": versions | {name: version(name) for name in _LIBRARIES},
        "Seed": settings["seed"],
        "Settings": settings,
        "InputSHA256": checksums,
    }


def check_output_folder(output: Path, bids_dir: Path) -> None:
    """Refuse a folder that is part of the input, belongs to something else, or is in a later format."""
    check_outside_input(output, bids_dir, "output folder")
    described = output / "dataset_description.json"
    if not described.exists():
        return
    description = read_json(described)
    if PRODUCT not in str(description.get("GeneratedBy")):
        raise RideError(
            f"{output} holds another data set, whose files would be overwritten. Choose a new output folder."
        )
    if description.get("FormatVersion", 1) > FORMAT_VERSION:
        raise RideError(
            f"{output} is in format {description['FormatVersion']}, and this release writes "
            f"{FORMAT_VERSION}. Upgrade ride-bids, or choose a new output folder."
        )


def check_outside_input(folder: Path, bids_dir: Path, what: str) -> None:
    folder, bids_dir = folder.resolve(), bids_dir.resolve()
    # BIDS sets derivatives/<name> aside for this, apart from the raw data.
    if folder.is_relative_to(bids_dir) and bids_dir / "derivatives" not in folder.parents:
        raise RideError(
            f"The {what} {folder} lies in the input data set, which is never written to. Choose a folder "
            "outside it."
        )
    if folder.exists() and not folder.is_dir():
        raise RideError(f"The {what} {folder} is a file. Give a folder.")


def describe_output_folder(output: Path, scratch: Path) -> None:
    """Each job that needs these writes them, so that concurrent runs share no output of a rule."""
    description = {
        "Name": "RIDE decompositions and statistics",
        "BIDSVersion": "1.11.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": PRODUCT, "Version": __version__}],
        "FormatVersion": FORMAT_VERSION,
    }
    described, ignore = output / "dataset_description.json", output / ".bidsignore"
    # Users add authors and a licence before they publish, and patterns of their own.
    given = read_json(described) if described.exists() else {}
    description |= given | {key: description[key] for key in ("GeneratedBy", "FormatVersion")}
    ignored = ignore.read_bytes() if ignore.exists() else b""
    contents = {described: json_text(description).encode()} if description != given else {}
    if lacking := [line for line in map(str.encode, _IGNORED) if line not in ignored.splitlines()]:
        contents[ignore] = ignored + b"\n" * (ignored[-1:] not in (b"", b"\n")) + b"\n".join([*lacking, b""])
    if not any(output.glob("README*")):
        contents[output / "README"] = _README.encode()
    for path, content in contents.items():
        with atomically(path, scratch) as draft:
            draft.write_bytes(content)
