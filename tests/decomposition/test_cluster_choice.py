import pytest
from cluster_studies import chosen
from studies import run_jobs, simulated_settings, table

from ride_core import simulate_study


@pytest.mark.parametrize(("kind", "expected"), [("noise", "S"), ("S+R", "S+R"), ("S+C1+C2+R", "S+C1+C2+R")])
def test_the_clusters_that_were_planted_are_chosen(kind, expected):
    assert chosen(kind, 100, people=6) == expected


def test_a_study_writes_its_choice_with_the_windows(tmp_path):
    study = simulate_study(
        tmp_path / "bids", n_participants=3, n_trials=50, channels=("Fz", "C3", "Pz", "Oz")
    )
    settings = simulated_settings(ride={"compare_clusters": True})
    models = table(
        run_jobs(study.bids_dir, tmp_path / "out", settings, targets=["compare_clusters"]), "models"
    )
    assert models[models.chosen][["model", "windows"]].to_numpy().tolist() == [
        ["S+C+R", "C 150 to 850 ms; R -300 to 300 ms"]
    ]
