"""The built-in study, whose recordings are known before they are simulated."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ride_core.core.files import bundled
from ride_core.ingest.dataset.discovery import Recording
from ride_core.settings.loading import merged, read_settings_file

if TYPE_CHECKING:
    from ride_core.simulation.study import SimulatedCondition

PARTICIPANTS = 12
TASK = "jitter"
LATER_BY_MS = 50.0
# Kept out of config/demo.yaml, which also has to fit the three conditions that `simulate_study` makes.
_LATER = {
    "trials": {"conditions": {"later": {"trial_type": "later"}}},
    "contrasts": {"delay_effect": ["later", "small"]},
}


def is_built_in(config: dict[str, Any]) -> bool:
    """Settings that name neither data nor trials adjust the built-in study."""
    return not {"bids_dir", "trials", "task"} & set(config)


def built_in_settings(changes: dict[str, Any]) -> dict[str, Any]:
    return merged(merged(read_settings_file(bundled("config/demo.yaml")), _LATER), changes)


def built_in_conditions() -> dict[str, "SimulatedCondition"]:
    from ride_core.simulation.study import FIGURE_1

    return FIGURE_1 | {"later": replace(FIGURE_1["small"], delay_ms=LATER_BY_MS)}


def built_in_recordings(root: Path) -> list[Recording]:
    names = [f"sub-{number:02}" for number in range(1, PARTICIPANTS + 1)]
    return [Recording(root, root / name / "eeg" / f"{name}_task-{TASK}_eeg.vhdr") for name in names]
