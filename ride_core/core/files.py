"""The workflow's own files, in a checkout or in an installed wheel."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


def bundled(relative: str) -> Path:
    root = PACKAGE / "bundled" if (PACKAGE / "bundled" / "Snakefile").exists() else PACKAGE.parent
    return root / relative


def snakefile() -> str:
    """The path of the workflow's Snakefile, for Snakemake's `module` directive."""
    return str(bundled("Snakefile"))
