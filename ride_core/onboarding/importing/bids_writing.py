"""Write one recording as BIDS, and add such drafts to a data set without overwriting anything."""

import re
import shutil
import warnings
from pathlib import Path
from typing import Any

import mne
import mne_bids
import numpy as np

from ride_core.core.errors import RideError, listing
from ride_core.core.text import MISSING, read_json, read_text, to_number
from ride_core.ingest.dataset.tables import Table, first_listed, is_missing, read_table
from ride_core.ingest.recordings.readers import is_epoched
from ride_core.onboarding.importing.import_plan import RECORD, Entry
from ride_core.onboarding.importing.lab_files import LabRecording
from ride_core.onboarding.importing.table_merging import merged
from ride_core.outputs.writing import atomically, json_text, write_tsv

_TYPES_BY_NAME = {"eog": r".*eog.*|[vh]eo[lrud]?", "ecg": r".*e[ck]g.*", "emg": r".*emg.*"}
_KEPT_TYPES = ("eeg", "eog", "ecg", "emg", "stim", "misc", "resp", "gsr", "temperature")
_NUMERIC_IN_BIDS = ("onset", "duration", "response_time", "sample")
_RESERVED = ("stim_file", "HED")  # for files under stimuli/, and for tags of a named vocabulary
_DESCRIPTIONS = {
    "trial_type": "The marker, as the source file has it.",
    "value": "The marker's code. For BrainVision, S  1 is 1 and R  1 is 1001.",
}


def write_recording(entry: Entry, lab: LabRecording, root: Path) -> Path:
    """Make the empty folder `root` a data set of this recording alone, and return the recording's path."""
    (root / entry.folder / "eeg").mkdir(parents=True)
    with warnings.catch_warnings(), mne.use_log_level("error"):
        warnings.simplefilter("ignore")
        mne_bids.make_dataset_description(path=root, name=entry.task, verbose="error")
        return (_write_epochs if is_epoched(lab.opened) else _write_continuous)(entry, lab, root)


def _write_continuous(entry: Entry, lab: LabRecording, root: Path) -> Path:
    # MNE-BIDS cannot copy every kind of .set, so it describes a converted one, which the original replaces.
    copied = lab.native is not None and lab.native.suffix != ".set"
    raw = mne.io.read_raw(lab.native) if copied else _convertible(lab)
    raw.set_annotations(None)
    if copied:
        types = dict(zip(lab.opened.ch_names, lab.opened.get_channel_types(), strict=True))
        raw.set_channel_types({name: "misc" for name in raw.ch_names if types.get(name) == "misc"})
    reference = _reference_of(raw)
    raw.set_channel_types(
        {
            name: kind
            for name, own in zip(raw.ch_names, raw.get_channel_types(), strict=True)
            for kind, names in _TYPES_BY_NAME.items()
            if own == "eeg" and re.fullmatch(names, name, re.IGNORECASE)
        }
    )
    _complete_positions(raw)
    names = {"subject": entry.fields["participant"], "session": entry.fields.get("session"), "run": entry.run}
    path = mne_bids.write_raw_bids(
        raw,
        mne_bids.BIDSPath(**names, task=entry.task, datatype="eeg", root=root),
        format="auto" if copied else "BrainVision",
        allow_preload=not copied,
        verbose="error",
    ).fpath
    if reference:
        sidecar = path.with_suffix(".json")
        sidecar.write_text(json_text(read_json(sidecar) | {"EEGReference": reference}), "utf-8")
    if lab.native and not copied:
        for ending in (".vhdr", ".vmrk", ".eeg"):
            path.with_suffix(ending).unlink()
        (scans,) = (root / entry.folder).glob("*_scans.tsv")
        scans.write_bytes(scans.read_bytes().replace(b"_eeg.vhdr", b"_eeg.set"))
        path = _copy_eeglab(lab.native, path.with_suffix(".set"))
    if len(lab.events):
        _write_events(entry, lab, path, _with_codes(lab.events))
    return Path(path)


def _reference_of(raw: Any) -> str | None:
    """What MNE re-referenced the recording to. That leaves no channel flat but the reference itself."""
    averaged = any("average eeg" in projector["desc"].lower() for projector in raw.info["projs"])
    if not (raw.preload and (averaged or raw.info["custom_ref_applied"])) or "eeg" not in raw:
        return None
    picks = mne.pick_types(raw.info, eeg=True)
    some = raw.get_data(picks, stop=min(raw.n_times, 100_000))
    if np.std(some.mean(axis=0)) < 0.01 * np.median(some.std(axis=1)):
        return "average"
    flat = picks[np.ptp(some, axis=1) == 0]
    return str(raw.ch_names[flat[0]]) if len(flat) == 1 else "re-referenced in MNE-Python"


def _convertible(lab: LabRecording) -> Any:
    """The recording with all that BrainVision has no place for either applied or reported."""
    raw = lab.opened.load_data()
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    if "eeg" not in types.values() and "misc" not in types.values():
        raise ValueError("it has no EEG channel")
    if waiting := [projector["desc"] for projector in raw.info["projs"] if not projector["active"]]:
        raw.apply_proj()
        lab.notes.append(f"Its projectors were applied, as MNE does when it cuts epochs: {listing(waiting)}.")
    if foreign := [name for name, kind in types.items() if kind not in _KEPT_TYPES]:
        raw.drop_channels(foreign)
        lab.notes.append(
            f"These channels are no part of an EEG recording, and were left: {listing(foreign, 6)}."
        )
    return raw


def _complete_positions(raw: Any) -> None:
    """MNE-BIDS needs landmarks beside the positions, which MNE estimates when it sets a montage."""
    eeg = [raw.info["chs"][index] for index in mne.pick_types(raw.info, eeg=True, exclude=())]
    places = {one["ch_name"]: one["loc"][:3].copy() for one in eeg}
    places = {name: xyz for name, xyz in places.items() if np.isfinite(xyz).all() and xyz.any()}
    if not places:
        raw.set_montage(None)
    elif (
        sum(point["kind"] == mne.io.constants.FIFF.FIFFV_POINT_CARDINAL for point in raw.info["dig"] or [])
        < 3
    ):
        raw.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"), on_missing="ignore")


def _copy_eeglab(source: Path, path: Path) -> Path:
    # EEGLAB and MNE both fall back on the .fdt of the same name.
    for ending in (".set", ".fdt"):
        if source.with_suffix(ending).exists():
            shutil.copyfile(source.with_suffix(ending), path.with_suffix(ending))
    return path


def _with_codes(events: Table) -> dict[str, list[str]]:
    """MNE-BIDS would number the markers of each file anew, so that a code meant another event in the next."""

    def code(marker: str) -> str:
        if coded := re.fullmatch(r"(?:\w+/)?([SRsr]) *(\d+)", marker):
            return str(int(coded[2]) + 1000 * (coded[1] in "Rr"))
        return marker if to_number(marker) is not None else MISSING

    codes = [code(marker) for marker in events.optional_cells("trial_type")]
    useful = not events.find("value") and set(codes) != {MISSING}
    return {**events.columns, **({"value": codes} if useful else {})}


def _condition_column(lab: LabRecording, condition: str) -> str:
    if not lab.events.find("condition") or set(lab.events.cells("condition")) == {condition}:
        return lab.events.find("condition") or "condition"
    lab.notes.append(
        "It has its own `condition`, so the condition in its name is the column `file_condition`."
    )
    return "file_condition"


def _write_events(entry: Entry, lab: LabRecording, path: Path, columns: dict[str, list[str]]) -> None:
    count, descriptions = len(lab.events), dict(_DESCRIPTIONS)
    columns = {"onset": columns["onset"], "duration": [MISSING] * count, **_valid(columns)}
    if condition := entry.fields.get("condition"):
        name = _condition_column(lab, condition)
        columns[name], descriptions[name] = [condition] * count, "The condition in the source file's name."
    _write_columns(path.with_name(f"{entry.stem}_events.tsv"), columns)
    described = {
        name: {"Description": descriptions.get(name, "As in the source file.")} for name in list(columns)[2:]
    }
    path.with_name(f"{entry.stem}_events.json").write_text(json_text(described), "utf-8")


def _write_columns(path: Path, columns: dict[str, list[str]]) -> None:
    rows = zip(*columns.values(), strict=True)
    cells = ({name: cell.replace("\t", " ") for name, cell in zip(columns, row, strict=True)} for row in rows)
    write_tsv(path, list(columns), cells)


def _write_epochs(entry: Entry, lab: LabRecording, root: Path) -> Path:
    """BIDS has no raw form for epochs, so they are stored as its derivatives are."""
    path = root / entry.folder / "eeg" / f"{entry.stem}_epo.fif"
    condition, epochs = entry.fields.get("condition"), lab.opened
    write_tsv(root / "participants.tsv", ["participant_id"], [{"participant_id": entry.folder.parts[0]}])
    (root / ".bidsignore").write_text("*_epo.*\n*_epo-*.fif\n", "utf-8")
    if lab.native:
        if condition:
            _write_events(entry, lab, path, lab.events.columns)
        return _copy_eeglab(lab.native, path.with_suffix(".set"))
    if condition:
        import pandas as pd

        own = pd.DataFrame(index=range(len(epochs))) if epochs.metadata is None else epochs.metadata
        epochs.metadata = own.assign(**{_condition_column(lab, condition): condition})
        if list(epochs.event_id) == ["trial"]:
            epochs.event_id = {condition: epochs.event_id["trial"]}
    # Single precision is finer than any amplifier.
    epochs.save(path, split_naming="neuromag")
    return path


def write_log(entry: Entry, columns: dict[str, list[str]], root: Path) -> None:
    folder = root / entry.folder / "beh"
    folder.mkdir(parents=True)
    _write_columns(folder / f"{entry.log_stem}_beh.tsv", _valid(columns))


def _valid(columns: dict[str, list[str]]) -> dict[str, list[str]]:
    """A column whose name BIDS reserves, and whose cells are not what BIDS wants there, is renamed."""
    valid = {}
    for name, cells in columns.items():
        firsts = list(map(first_listed, cells))
        numeric = all(is_missing(cell) or to_number(cell) is not None for cell in firsts)
        if numeric and name in _NUMERIC_IN_BIDS:
            cells = [MISSING if is_missing(cell) else cell.replace(",", ".") for cell in firsts]
        elif numeric:
            cells = [first if "," not in cell else cell for cell, first in zip(cells, firsts, strict=True)]
        while name in _RESERVED or (name in _NUMERIC_IN_BIDS and not numeric) or name in valid:
            name = f"source_{name}"
        valid[name] = cells
    return valid


def add_to_data_set(drafts: list[Path], bids_dir: Path, scratch: Path) -> None:
    """Move the drafts' files in, all or none. Tables that list recordings gain rows; all else is kept."""
    before: dict[Path, bytes | None] = {}
    try:
        for draft, file in [(one, file) for one in drafts for file in sorted(one.rglob("*"))]:
            relative = file.relative_to(draft)
            target = bids_dir / relative
            lists = relative == RECORD or file.name.endswith(
                ("participants.tsv", "_scans.tsv", ".bidsignore")
            )
            if file.is_dir() or (file.name == "README" and any(bids_dir.glob("README*"))):
                continue
            if not (target.exists() or target.is_symlink()):
                before[target] = None
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.move(file, target)
            elif lists:
                before.setdefault(target, target.read_bytes())
                _extend(target, file, scratch, replace=relative == RECORD)
            elif "_task-" in file.name:
                raise RideError(
                    f"{target} exists, and is never overwritten. Move it away. Nothing was imported."
                )
    except BaseException:
        for target, content in before.items():
            target.unlink(missing_ok=True)
            if content is not None:
                target.write_bytes(content)
        raise


def _extend(target: Path, addition: Path, scratch: Path, replace: bool) -> None:
    """Add what is new. All that the file holds stays as it is."""
    content = target.read_bytes()
    if target.suffix == ".tsv":
        extended = merged(target, read_table(addition).columns, replace)
    else:
        known = read_text(target)[0].splitlines()
        fresh = "".join(f"{line}\n" for line in read_text(addition)[0].splitlines() if line not in known)
        extended = content + b"\n" * bool(fresh and content[-1:] not in (b"", b"\n")) + fresh.encode()
    if extended != content:
        with atomically(target, scratch) as draft:
            draft.write_bytes(extended)


def write_participants(columns: dict[str, list[str]], root: Path) -> None:
    root.mkdir()
    _write_columns(root / "participants.tsv", columns)
