"""Electrode positions, in metres in MNE's head frame."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ride_core.core.errors import RideError, did_you_mean, listing
from ride_core.core.signals import Floats
from ride_core.core.text import read_json, to_number
from ride_core.core.trials import channel_key
from ride_core.ingest.dataset.discovery import Recording, parse_name
from ride_core.ingest.dataset.tables import is_missing, read_table

STANDARD_MONTAGE = "colin27_1005"
_HEAD_RADIUS_M = 0.095
# A few shared names, such as C3 on a cap that counts C1 to C32, do not make a 10-05 cap.
_LEAST_SHARE_NAMED = 0.6
_NOSE_ON_X = ("eeglab", "eeglab-hj", "ctf", "4dbti", "kityokogawa")
_NOSE_ON_Y = ("captrak", "elektaneuromag", "neuromagelektamegin", "acpc", "fsaverage", "mni", "talairach")
# Positions that fit the named sites of a head this closely, as a share of its radius, are taken to be those.
_LARGEST_MISFIT = 0.35
_LEAST_SITES_TO_FIT = 4
_LANDMARKS = {"nas": "nz", "nasion": "nz", "fidnz": "nz", "fidt9": "lpa", "fidt10": "rpa"}
_NOSE_UNKNOWN = (
    "{} does not tell where the nose is, so y was taken to point at it. Interpolation does not depend on "
    "that, but scalp maps may be turned. Set EEGCoordinateSystem in coordsystem.json, as in CapTrak."
)

Positions = dict[str, list[float]]


def find_positions(
    recording: Recording, opened: Any, names: list[str], montage: str | None, code_page: str
) -> tuple[Positions, list[str]]:
    """From the named montage; else the most complete of the file, `electrodes.tsv` and the 10-05 system.

    Also returns notes.
    """
    if montage:
        positions = _by_name(montage_positions(montage), names)
        if not positions:
            raise RideError(
                f"{recording.path}: the montage {montage} has none of its channels ({listing(names, 6)}). "
                "Set channels.montage to another, or remove it."
            )
        return positions, []
    own = {channel["ch_name"]: channel["loc"][:3] for channel in opened.info["chs"]}
    best, notes = _by_name(_head_sized(own), names), []
    unoriented: list[tuple[Positions, list[str]]] = []
    for path in reversed(recording.sidecars("electrodes", ".tsv")):
        if len(best) < len(names):
            try:
                positions, is_oriented = _from_table(recording, path, code_page)
            except RideError as error:
                notes.append(str(error).replace(f"{path.parent}{os.sep}", ""))
                continue
            if is_oriented:
                best = max(best, _by_name(positions, names), key=len)
            else:
                unoriented.append((_by_name(positions, names), [_NOSE_UNKNOWN.format(path.name)]))
    if len(best) == len(names):
        return best, []
    standard = _by_name(montage_positions(STANDARD_MONTAGE), names)
    if len(standard) > len(best) and len(standard) >= _LEAST_SHARE_NAMED * len(names):
        return standard, notes
    return max([(best, notes), *unoriented], key=lambda found: len(found[0]))


def position_among(name: str, positions: Positions, montage: str | None) -> Positions:
    """The standard position of a channel that the file lacks, moved onto the head that the others lie on."""
    template = _by_name(montage_positions(montage or STANDARD_MONTAGE), [*positions, name])
    shared = [other for other in positions if other in template]
    if name not in template or len(shared) < _LEAST_SITES_TO_FIT:
        return {}
    source, target = (np.array([own[other] for other in shared]) for own in (template, positions))
    moved = _fitted(source, target, np.array([template[name]]))
    return {} if moved is None else {name: moved[0].tolist()}


def _fitted(source: Floats, target: Floats, points: Floats) -> Floats | None:
    """`points` turned, mirrored, scaled and moved as best takes `source` to `target`, if that fits at all."""
    centre, goal = source.mean(axis=0), target.mean(axis=0)
    source, target = source - centre, target - goal
    left, sizes, right = np.linalg.svd(source.T @ target)
    # Points in one plane do not tell up from down.
    if sizes[-1] <= 1e-3 * sizes[0]:
        return None
    turn = left @ right * sizes.sum() / np.sum(source**2)
    if np.median(np.linalg.norm(source @ turn - target, axis=1)) > _LARGEST_MISFIT * _HEAD_RADIUS_M:
        return None
    return np.asarray((points - centre) @ turn + goal)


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


def _from_table(recording: Recording, path: Path, code_page: str) -> tuple[dict[str, Any], bool]:
    """The positions, and whether it is known which way they face."""
    table, described = read_table(path, code_page), _coordinate_system(recording, path)
    columns = [[to_number(cell) for cell in table.optional_cells(axis)] for axis in "xyz"]
    for axis, numbers in zip("xyz", columns, strict=True):
        for line, cell, number in zip(table.lines, table.optional_cells(axis), numbers, strict=True):
            if number is None and not is_missing(cell):
                raise RideError(f"{path} was not used: '{cell}' in line {line} is not a number. Correct it.")
    given = dict(zip(table.cells("name"), np.array(columns, dtype=float).T, strict=True))
    system = str(described.get("EEGCoordinateSystem", "")).strip().lower()
    if not _head_sized(given) or system.startswith(_NOSE_ON_Y):
        return _head_sized(given), True
    if system in _NOSE_ON_X:
        return _head_sized(_nose_from_x_to_y(given)), True
    positions = _oriented(
        {name: xyz for name, xyz in given.items() if np.isfinite(xyz).all() and xyz.any()}, described
    )
    if positions is not None:
        return positions, True
    given = _head_sized(given)
    if np.linalg.matrix_rank(np.diff(list(given.values()), axis=0), tol=1e-6) < 3:
        raise RideError(f"{path} was not used: its positions lie in one plane. Give x, y and z on the head.")
    return given, False


def _coordinate_system(recording: Recording, table: Path) -> dict[str, Any]:
    """Each table goes with the description of its own `space`."""
    paths = recording.sidecars("coordsystem", ".json")
    space, described = parse_name(table.name)[0].get("space"), dict[str, Any]()
    for wanted in dict.fromkeys([None, space]):
        for path in paths:
            if parse_name(path.name)[0].get("space") == wanted or (len(paths) == 1 and not space):
                described |= read_json(path)
    return {"EEGCoordinateSystem": space} | described


def _nose_from_x_to_y(positions: dict[str, Any]) -> dict[str, Any]:
    return {name: np.array([-y, x, z]) for name, (x, y, z) in positions.items()}


def _oriented(given: dict[str, Any], described: dict[str, Any]) -> dict[str, Any] | None:
    """Positions in a system with no fixed axes, such as `Other`, turned by whatever tells the axes."""
    standard = montage_positions(STANDARD_MONTAGE)
    named = _by_name(standard, list(given))
    if len(named) >= max(_LEAST_SITES_TO_FIT, _LEAST_SHARE_NAMED * len(given)):
        source, target = (np.array([own[name] for name in named]) for own in (given, named))
        if (moved := _fitted(source, target, np.array(list(given.values())))) is not None:
            return dict(zip(given, moved, strict=True))
    listed = described.get("AnatomicalLandmarkCoordinates") or described.get("FiducialsCoordinates")
    points = given | (listed if isinstance(listed, dict) else {})
    landmarks = {_LANDMARKS.get(name.lower(), name.lower()): xyz for name, xyz in points.items()}
    with suppress(KeyError, TypeError, ValueError):
        corners = np.array([landmarks[name] for name in ("nz", "lpa", "rpa")], dtype=float).reshape(3, 3)
        if np.cross(corners[1] - corners[0], corners[2] - corners[0]).any():
            to_head = mne.transforms.get_ras_to_neuromag_trans(*corners)
            return _head_sized(
                {name: mne.transforms.apply_trans(to_head, xyz) for name, xyz in given.items()}
            )
    text = str(described.get("EEGCoordinateSystemDescription", ""))
    if re.search(r"\bALS\b|EEGLAB|\bCTF\b", text):
        return _head_sized(_nose_from_x_to_y(given))
    return _head_sized(given) if re.search(r"\bRAS\b", text) else None
