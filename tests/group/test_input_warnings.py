"""Each remark on the input is made once, with a count."""

from recordings import stem_in
from studies import run_jobs, table
from ten_microvolts import SETTINGS, recording, stored_epochs


def test_what_holds_for_many_files_takes_one_row_below_the_remark_that_matters(tmp_path):
    for participant in 1, 2, 3:
        for run in 1, 2:
            raw = recording()
            raw._data *= 1 + run / 10
            raw.info["bads"] = ["Cz"] * ((participant, run) == (3, 2))
            epochs = stored_epochs(raw).drop(range(participant + run), verbose="error")
            epochs.save(f"{stem_in(tmp_path / 'bids', f'sub-{participant}_task-t_run-{run}')}_epo.fif")
    settings = SETTINGS | {"joint": False}
    warnings = table(run_jobs(tmp_path / "bids", tmp_path / "out", settings, targets=["tables"]), "warnings")
    bad, dropped = warnings[warnings.kind == "input"].itertuples()
    assert (bad.participant_id, "Cz" in bad.message) == ("sub-3", True)
    assert dropped.message.startswith("sub-3_task-t_run-2_epo.fif: 5 epochs had been dropped")
    assert "5 more files" in dropped.message
    assert dropped.message.endswith("3 participants: sub-1, sub-2, sub-3.")
