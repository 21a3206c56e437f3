"""The folders of a run, as Snakemake must see them."""

import hashlib
import os
import secrets
from contextlib import suppress
from pathlib import Path

_BOOKKEEPING = Path(".snakemake")


def as_snakemake_path(folder: Path) -> Path:
    """A name for the folder with no braces, which Snakemake would take for wildcards."""
    here, resolved = Path.cwd(), folder.resolve()
    # Under `ride-bids` these two are the work and output folders; named so, they can be moved together.
    if resolved in (here, here.parent):
        return Path(os.path.relpath(resolved))
    if not {"{", "}"} & set(str(folder)):
        return folder
    link = _BOOKKEEPING / f"link-{hashlib.sha256(bytes(resolved)).hexdigest()[:12]}"
    _BOOKKEEPING.mkdir(exist_ok=True)
    resolved.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        link.symlink_to(resolved)
    return link


def bookkeeping_id() -> str:
    """Names the intermediate files that Snakemake's records describe.

    Without its records Snakemake cannot tell which settings made a file, and would keep it. With new records
    comes a new id, so that such files are never used.
    """
    marker = _BOOKKEEPING / "ride-bids"
    if not marker.exists():
        draft = _BOOKKEEPING / f"ride-bids-{secrets.token_hex(8)}"
        (draft / secrets.token_hex(4)).mkdir(parents=True)
        # Renaming onto a folder that is not empty fails, so of several runs that start together one wins.
        try:
            draft.rename(marker)
        except OSError:
            next(draft.iterdir()).rmdir()
            draft.rmdir()
    return min(path.name for path in marker.iterdir() if path.is_dir())
