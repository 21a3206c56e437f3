"""Electrode positions, in metres in MNE's head frame."""

from typing import Any

import mne
import numpy as np

from ride_core.core.errors import RideError, did_you_mean, listing
from ride_core.core.text import to_number
from ride_core.core.trials import channel_key
from ride_core.ingest.discovery import Recording
from ride_core.ingest.tables import read_table

STANDARD_MONTAGE = "colin27_1005"
_HEAD_RADIUS_M = 0.095
# A few shared names, such as C3 on a cap that counts C1 to C32, do not make a 10-05 cap.
_LEAST_SHARE_NAMED = 0.6
_NOSE_ON_X = ("eeglab", "eeglab-hj", "ctf", "4dbti", "kityokogawa")
_NOSE_ON_Y = ("captrak", "elektaneuromag", "neuromagelektamegin", "acpc", "fsaverage", "mni305")

Positions = dict[str, list[float]]


def find_positions(
    recording: Recording, opened: Any, names: list[str], montage: str | None, code_page: str
) -> Positions:
    """From the named montage; else the most complete of the file, `electrodes.tsv` and the 10-05 system."""
    if montage:
        positions = _by_name(montage_positions(montage), names)
        if not positions:
            raise RideError(
                f"{recording.path}: the montage {montage} has none of its channels ({listing(names, 6)}). "
                "Set channels.montage to another, or remove it."
            )
        return positions
    own = {channel["ch_name"]: channel["loc"][:3] for channel in opened.info["chs"]}
    best = max(
        (_by_name(_head_sized(found), names) for found in (own, _from_table(recording, code_page))), key=len
    )
    if len(best) < len(names):
        standard = _by_name(montage_positions(STANDARD_MONTAGE), names)
        if len(standard) > len(best) and len(standard) >= _LEAST_SHARE_NAMED * len(names):
            return standard
    return best


def montage_positions(name: str) -> dict[str, Any]:
    # MNE's former names are still the ones that most people know.
    known = mne.channels.get_builtin_montages()
    name = name if name in known else name.replace("standard_", "colin27_")
    if name not in known:
        raise RideError(
            f"channels.montage: MNE has no montage '{name}'.{did_you_mean(name, known)} It has: "
            f"{listing(known, 40)}."
        )
    montage = mne.channels.make_standard_montage(name)
    to_head = mne.channels.compute_native_head_t(montage, verbose="error")
    return {
        name: mne.transforms.apply_trans(to_head, xyz)
        for name, xyz in montage.get_positions()["ch_pos"].items()
    }


def _by_name(known: dict[str, Any], names: list[str]) -> Positions:
    folded = {channel_key(name): xyz for name, xyz in known.items()}
    keys = {name: channel_key(name) for name in names}
    return {name: [float(value) for value in folded[key]] for name, key in keys.items() if key in folded}


def _head_sized(positions: dict[str, Any]) -> dict[str, Any]:
    """The usable positions, rescaled if their unit is plainly not metres."""
    usable = {
        name: np.array(xyz) for name, xyz in positions.items() if np.isfinite(xyz).all() and np.any(xyz)
    }
    if not usable:
        return {}
    radius = np.median(np.linalg.norm(list(usable.values()), axis=1))
    return (
        usable
        if 0.04 < radius < 0.2
        else {name: xyz * _HEAD_RADIUS_M / radius for name, xyz in usable.items()}
    )


def _from_table(recording: Recording, code_page: str) -> dict[str, Any]:
    path = recording.sidecar("electrodes")
    system = str(recording.metadata("coordsystem").get("EEGCoordinateSystem", "")).lower()
    if path is None or system not in (*_NOSE_ON_X, *_NOSE_ON_Y):
        return {}
    table = read_table(path, code_page)
    x, y, z = (
        np.array([to_number(cell) for cell in table.optional_cells(axis)], dtype=float) for axis in "xyz"
    )
    coordinates = np.column_stack([-y, x, z] if system in _NOSE_ON_X else [x, y, z])
    return dict(zip(table.cells("name"), coordinates, strict=True))
