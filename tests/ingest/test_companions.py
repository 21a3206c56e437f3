"""Recordings in several files: split, renamed or copied."""

import shutil

import pytest
from recordings import NAMES, stem_in, write_recording, write_table
from scipy.io import loadmat, savemat
from studies import run_jobs
from ten_microvolts import ROWS, SETTINGS, kept, pz_uv, read, recording, stored_epochs

from ride_core import RideError
from ride_core.ingest.dataset.discovery import find_recordings, refuse_versions
from ride_core.settings.data import InputSettings

WIDE = NAMES + [f"E{number}" for number in range(58)]


def split_fif(root, naming="neuromag"):
    base = stem_in(root, "sub-01_task-t")
    write_table(base.with_name(f"{base.name}_events.tsv"), ["onset", "duration", "trial_type"], ROWS)
    return recording(WIDE, 200).save(f"{base}_eeg.fif", split_size="2MB", split_naming=naming)[-1]


def brainvision_with_other_names(root):
    header = write_recording(root, raw=recording(), rows=ROWS)
    header.write_text(header.read_text("utf-8").replace(header.stem, "Prüfung 1"), "utf-8")
    header.with_suffix(".vmrk").rename(header.with_name("Prüfung 1.vmrk"))
    return header.with_suffix(".eeg").rename(header.with_name("Prüfung 1.eeg"))


def eeglab_with_another_name(root):
    header = write_recording(root, raw=recording(), extension=".set", rows=ROWS)
    fields = {name: value for name, value in loadmat(header).items() if name[0] != "_"}
    fields["data"].T.astype("<f4").tofile(header.with_name("p01.fdt"))
    savemat(header, fields | {"data": "p01.fdt"}, appendmat=False)
    return header.with_name("p01.fdt")


@pytest.mark.parametrize("write", [split_fif, brainvision_with_other_names, eeglab_with_another_name])
def test_every_file_that_is_read_is_checksummed_and_a_change_reruns(tmp_path, write):
    root, other = tmp_path / "bids", write(tmp_path / "bids")
    session, epochs = read(root)
    assert {root / name for name in session.checksums} == set(other.parent.iterdir())
    assert pz_uv(session, epochs) == pytest.approx({"a": 10, "b": 10}, abs=1.5)

    def ingested():
        ran = []
        run_jobs(root, tmp_path / "out", SETTINGS, targets=["task-t/sub-01/sub-01_epochs.npy"], ran=ran)
        return "ingest" in ran

    assert ingested()
    assert not ingested()
    content = bytearray(other.read_bytes())
    content[len(content) // 8 * 4] ^= 1
    other.write_bytes(content)
    assert ingested()


def test_renamed_brainvision_files_are_read_unless_the_old_ones_lie_there_too(tmp_path):
    header = write_recording(tmp_path, raw=recording(), rows=ROWS)
    header.write_text(header.read_text("utf-8").replace(header.stem, "p01"), "utf-8")
    assert pz_uv(*read(tmp_path)) == pytest.approx({"a": 10, "b": 10}, abs=1.5)
    header.with_name("p01.eeg").write_bytes(bytes(2400))
    with pytest.raises(
        RideError, match=r"names the file p01\.eeg, but sub-01_task-t_eeg\.eeg lies beside it"
    ):
        read(tmp_path)


def test_the_same_epochs_whole_and_split_are_not_pooled(tmp_path):
    epochs, path = stored_epochs(recording(WIDE, 500)), f"{stem_in(tmp_path, 'sub-01_task-t')}_epo.fif"
    epochs.save(path, split_size="3MB", split_naming="bids")
    epochs.save(path)
    with pytest.raises(RideError, match=r"whole and in parts.*split-01"):
        refuse_versions(find_recordings(tmp_path), InputSettings())
    for choice in "n/a", "01":
        assert kept(read(tmp_path, input={"entities": {"split": choice}})[0]) == {"a": 12, "b": 12}


def test_a_missing_or_stray_part_is_named(tmp_path):
    last = split_fif(tmp_path, "bids")
    shutil.copy(last, last.with_name("sub-01_task-t_split-09_eeg.fif"))
    assert "does not lead on to sub-01_task-t_split-09_eeg.fif" in read(tmp_path)[0].notes[0]
    last.unlink()
    with pytest.raises(RideError, match=f"{last.name}, is missing"):
        read(tmp_path)
    last.with_name("sub-01_task-t_split-01_eeg.fif").unlink()
    with pytest.raises(RideError, match="first part is missing"):
        read(tmp_path)


def test_a_run_that_is_a_copy_of_another_is_noticed(tmp_path):
    for run in 1, 2:
        write_recording(tmp_path, f"sub-01_task-t_run-{run}", recording(), rows=ROWS)
    (note,) = read(tmp_path)[0].notes
    assert "run-2_eeg.vhdr: 24 epochs have the same samples as epochs of sub-01_task-t_run-1" in note
