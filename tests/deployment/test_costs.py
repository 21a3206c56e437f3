"""What a job asks a cluster for."""

import os

import pytest
import yaml
from deployment.small_study import CHECKOUT

import ride_core
from ride_core.pipeline.costs import memory_mb, minutes
from ride_core.pipeline.plan import STEPS_OF, Plan, resolve

SMALL, LARGE = {"session": "sub-01"}, {"session": "sub-02"}


@pytest.fixture
def plan_with(tmp_path, monkeypatch):
    """Plans for a study whose second recording has grown to 200 MB."""
    monkeypatch.chdir(tmp_path)
    ride_core.simulate_study("bids", n_participants=2, n_trials=2, channels=["Pz"])
    os.truncate("bids/sub-02/eeg/sub-02_task-jitter_eeg.eeg", 200 * 2**20)
    settings = yaml.safe_load((CHECKOUT / "config/demo.yaml").read_text("utf-8"))
    settings |= {"bids_dir": "bids", "output_dir": "out"}
    return lambda **changes: Plan(*resolve(settings | changes, "settings"), built_in=False)


def test_requests_follow_the_size_of_the_input(plan_with):
    plan = plan_with()
    # The peaks that these steps reach on a recording of that size.
    for step, peak_mb in {"ingest": 1045, "decompose": 535, "validate": 1333}.items():
        assert memory_mb(plan, step, LARGE, 1) > memory_mb(plan, step, SMALL, 1) + peak_mb
    assert minutes(plan, "validate", LARGE, 1) > 5 * minutes(plan, "validate", SMALL, 1)
    assert memory_mb(plan, "draw_preview", {}, 1) > memory_mb(plan, "draw_preview", SMALL, 1) + 1000


def test_time_follows_the_number_of_splits(plan_with):
    pool = {"noise_splits_per_participant": 20}
    few, many = (plan_with(validation=pool | {"splits_per_job": splits}) for splits in (10, 100))
    # Ten times the permutations, and twice the noise data sets, of which the pool is small.
    assert minutes(many, "validate", LARGE, 1) > 4 * minutes(few, "validate", LARGE, 1)


def test_each_retry_doubles_every_request(plan_with):
    plan = plan_with()
    for step in {step for steps in STEPS_OF.values() for step in steps}:
        for request in (memory_mb, minutes):
            first, second, third = (request(plan, step, LARGE, attempt) for attempt in (1, 2, 3))
            assert 0 < 4 * first == 2 * second == third
