import pytest
import yaml
from deployment.small_study import BIN, CHECKOUT, PARTICIPANTS, VALIDATION, run, tables

import ride_core


@pytest.fixture(scope="session")
def small_study(tmp_path_factory):
    """A folder with the data set `bids` and its `study.yaml`."""
    folder = tmp_path_factory.mktemp("study")
    channels = ["Fz", "Cz", "C3", "C4", "Pz", "Oz"]
    ride_core.simulate_study(
        folder / "bids", n_participants=len(PARTICIPANTS), n_trials=24, channels=channels
    )
    settings = yaml.safe_load((CHECKOUT / "config/demo.yaml").read_text("utf-8"))
    (folder / "study.yaml").write_text(yaml.safe_dump(settings | {"validation": VALIDATION}, sort_keys=False))
    return folder


@pytest.fixture(scope="session")
def local_tables(small_study, tmp_path_factory):
    """The tables of a plain run from the checkout."""
    output = tmp_path_factory.mktemp("local")
    run(BIN / "ride-bids", small_study / "bids", output, "tables", "--config", small_study / "study.yaml")
    found = tables(output)
    assert {"group/task-jitter_stats.tsv", "group/task-jitter_validation.tsv"} <= found.keys()
    return found
