import shlex

import mne
import numpy as np
import pytest

from ride_core.cli import main
from ride_core.settings.loading import read_settings_file


def test_the_example_has_the_truth_that_it_states_and_its_next_commands_work(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = ["example", "lab"]
    for _ in ("example", "import", "init"):
        assert main(words) == 0, capsys.readouterr().err
        words = shlex.split(capsys.readouterr().out.splitlines()[-1])[1:]
    assert words == ["lab-bids", "results", "preview"]
    draft = read_settings_file(tmp_path / "results" / "study.yaml")
    assert draft["contrasts"] == {"effect": ["S12", "S11"]}
    assert draft["trials"]["response"]["conditions"] == ["S11", "S12"]

    erps = []
    for path in sorted(tmp_path.glob("lab/*.vhdr")):
        raw = mne.io.read_raw(path, verbose="error").pick("Pz")
        events = mne.events_from_annotations(raw, verbose="error")[0]
        epochs = mne.Epochs(raw, events, {"easy": 11, "hard": 12}, -0.2, 1.2, verbose="error")
        erps.append([epochs[name].average().data[0] * 1e6 for name in ("easy", "hard")])
    easy, hard = np.mean(erps, axis=0)
    assert hard.max() < 0.85 * easy.max()
    assert epochs.times[hard.argmax()] - epochs.times[easy.argmax()] == pytest.approx(0.08, abs=0.04)
    # Jitter spreads a component, and keeps its area.
    assert hard.sum() == pytest.approx(easy.sum(), rel=0.2)
    assert main(["example", "lab"]) == 1
