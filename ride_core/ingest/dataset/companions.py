"""The other files that hold a recording's data. Every plan asks for them, so MNE is not loaded."""

import filecmp
import re
import struct
from contextlib import suppress
from pathlib import Path

from ride_core.core.errors import RideError

# By the header's extension and the name of its field: the extensions of the file that the field names.
_FIELDS: dict[str, dict[str, tuple[str, ...]]] = {
    ".vhdr": {"DataFile": (".eeg", ".dat"), "MarkerFile": (".vmrk",)},
    ".set": {"data": (".fdt",)},
}
_LARGEST_HEADER_BYTES = 2**21
# A FIF tag starts with its kind, type, size and successor. These are FIFF_REF_ROLE, for the next file, and
# FIFF_REF_FILE_NAME, which stand after a part's data.
_NEXT_PART = re.compile(
    re.escape(struct.pack(">5i", 115, 3, 4, 0, 2)) + b".{0,99}?" + re.escape(struct.pack(">2i", 118, 10)),
    re.DOTALL,
)
_FIF_TAIL_BYTES = 2**18


def companions(path: Path) -> list[Path]:
    """Those that a header names or that share its name, and a FIF file's further parts."""
    if path.suffix.lower() == ".fif":
        return later_parts(path)
    fields = _FIELDS.get(path.suffix.lower(), {})
    found = [path.with_suffix(extension) for extensions in fields.values() for extension in extensions]
    found += [path.parent / name for name in _named(path).values() if name] if fields else []
    return [file for file in dict.fromkeys(found) if _is_there(file)]


def named_file(header: Path, field: str) -> Path | None:
    """The file that a header names or, since renaming files leaves headers as they were, its namesake."""
    namesakes = [header.with_suffix(extension) for extension in _FIELDS[header.suffix.lower()][field]]
    namesakes, name = [file for file in namesakes if file.is_file()], _named(header).get(field, "")
    named = header.parent / name
    if not _is_there(named):
        if field == "DataFile" and name and not namesakes:
            raise RideError(
                f"{header} names the data file '{name}', but neither that nor "
                f"{header.with_suffix('.eeg').name} lies beside it. Put the data file there."
            )
        return next(iter(namesakes), None)
    if namesakes and not any(f.samefile(named) or filecmp.cmp(f, named, shallow=False) for f in namesakes):
        raise RideError(
            f"{header} names the file {name}, but {namesakes[0].name} lies beside it too, and they differ. "
            "Correct the name inside it, or remove the file that does not belong to it."
        )
    return named


def _is_there(path: Path) -> bool:
    """A link counts even if its content was not fetched."""
    with suppress(OSError):
        return path.is_file() or path.is_symlink()
    return False


def _named(header: Path) -> dict[str, str]:
    """Nothing for a damaged header, which its reader reports."""
    with suppress(Exception):
        return _named_by_brainvision(header) if header.suffix.lower() == ".vhdr" else _named_by_eeglab(header)
    return {}


def _named_by_brainvision(header: Path) -> dict[str, str]:
    with header.open("rb") as file:
        content = file.read(_LARGEST_HEADER_BYTES)
    try:
        text = content.decode("utf-8")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    found = {field: re.search(rf"(?im)^{field} *=(.*)", text) for field in _FIELDS[".vhdr"]}
    return {field: name[1].strip() for field, name in found.items() if name}


def _named_by_eeglab(header: Path) -> dict[str, str]:
    # The file is slow to read, so it is read only where the folder leaves a doubt.
    data_files = list(header.parent.glob("*.fdt"))
    paired = header.with_suffix(".fdt") in data_files and all(
        f.with_suffix(".set").exists() for f in data_files
    )
    if paired or (not data_files and header.stat().st_size > _LARGEST_HEADER_BYTES):
        return {}
    from pymatreader import read_mat

    stored = read_mat(header, variable_names=["EEG", "data"])
    name = stored.get("EEG", stored)["data"]
    return {"data": name} if isinstance(name, str) else {}


def later_parts(path: Path) -> list[Path]:
    """Each part of a split FIF file names the next, whatever the naming scheme."""
    parts = [path]
    while (following := _next_part(parts[-1])) and following not in parts and _is_there(following):
        parts.append(following)
    return parts[1:]


def require_last_part(path: Path) -> None:
    last = [path, *later_parts(path)][-1]
    if path.suffix.lower() == ".fif" and (missing := _next_part(last)):
        raise RideError(
            f"{last} is part of a split file, but the next part that it names, {missing.name}, is missing. "
            "Put it beside it under that name: the parts of a split file cannot be renamed."
        )


def _next_part(path: Path) -> Path | None:
    with suppress(OSError, ValueError), path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _FIF_TAIL_BYTES))
        if found := _NEXT_PART.search(tail := file.read()):
            size = int.from_bytes(tail[found.end() : found.end() + 4], "big")
            return path.parent / tail[found.end() + 8 :][:size].decode("latin-1")
    return None
