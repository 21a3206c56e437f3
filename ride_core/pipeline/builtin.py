"""The built-in study, whose recordings are known before they are simulated."""

from pathlib import Path
from typing import Any

from ride_core.core.files import bundled
from ride_core.ingest.discovery import Recording
from ride_core.settings.loading import merged, read_settings_file

PARTICIPANTS = 12
TASK = "jitter"


def is_built_in(config: dict[str, Any]) -> bool:
    """Settings that name neither data nor trials adjust the built-in study."""
    return not {"bids_dir", "trials", "task"} & set(config)


def built_in_settings(changes: dict[str, Any]) -> dict[str, Any]:
    return merged(read_settings_file(bundled("config/demo.yaml")), changes)


def built_in_recordings(root: Path) -> list[Recording]:
    names = [f"sub-{number:02}" for number in range(1, PARTICIPANTS + 1)]
    return [Recording(root, root / name / "eeg" / f"{name}_task-{TASK}_eeg.vhdr") for name in names]
