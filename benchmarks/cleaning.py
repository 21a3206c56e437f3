"""The section of speed.py that ingests long recordings with ICA, and with the removal of overlap."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np

from benchmarks.yardstick import Row

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from blinking import blinking
from recordings import make_raw, write_recording, write_table
from streams import HEADER, fast_stream

SFREQ = 500
CAP = mne.channels.make_standard_montage("biosemi64").ch_names
# The whole of a session's ingestion, imports and reading included, in a process of its own on one thread.
JOB = """
import json, resource, sys, time
from pathlib import Path
import mne
from ride_core.core.threads import single_threaded_blas
from ride_core.ingest.dataset.discovery import recordings_of_task
from ride_core.ingest.session.pooling import ingest_session
from ride_core.settings.loading import check_settings
import scipy.linalg

mne.set_log_level("error")
settings = check_settings(json.loads(sys.argv[1]), "benchmark")
with single_threaded_blas():
    _, recordings = recordings_of_task(Path(settings.bids_dir), None, settings.input)
    session, _ = ingest_session(recordings, settings)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
if sys.platform == "linux":  # where ru_maxrss starts from the parent's
    peak = next(int(line.split()[1]) * 1024 for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(json.dumps([time.process_time(), peak, session.to_json()]))
"""


def _ingest(root: Path, response: Any, **preprocess: Any) -> tuple[float, float, dict[str, Any]]:
    """CPU seconds, peak GB, and the session."""
    settings = {
        "bids_dir": str(root),
        "trials": {"conditions": {name: {"trial_type": name} for name in "ab"}, "response": response},
        "preprocess": {"highpass_hz": 0.1, "lowpass_hz": 30, "reference": "average", **preprocess},
        "epochs": {"window_ms": [-200, 800]},
        "ride": {"windows_ms": {"s": [0, 400], "c": [200, 800]}},
    }
    printed = subprocess.check_output([sys.executable, "-c", JOB, json.dumps(settings)])
    seconds, peak, session = json.loads(printed)
    return seconds, peak / 1e9, json.loads(session)


def _write_blinks(root: Path) -> None:
    made = blinking(cap=CAP, trials=898, sfreq=SFREQ)
    made.brain += made.eyes
    write_recording(root, raw=make_raw(made.brain, made.names, SFREQ), rows=made.rows)


def _write_stream(root: Path) -> None:
    made, rng = fast_stream(trials=5540, sfreq=SFREQ, pressed=0.9), np.random.default_rng(0)
    data = 10 * rng.standard_normal((len(CAP), made.data.shape[1]))
    for channel in data:
        channel += rng.uniform(-1, 1) * made.data[-1]
    data *= 1e-6
    raw = mne.io.RawArray(data, mne.create_info(CAP, SFREQ, "eeg"), verbose="error")
    path = write_recording(root, raw=raw, extension=".fif", rows=False)
    write_table(path.with_name("sub-01_task-t_events.tsv"), HEADER, made.rows)


def ica(root: Path) -> Iterator[Row]:
    _write_blinks(root)
    seconds, peak_gb, session = _ingest(root, None, ocular="ica", bad_channels="auto")
    record = session["cleaning"]
    removed = f"{len(record['sources'])} of {record['ica_components']} components removed"
    yield Row("ICA, 64 channels, 30 minutes at 500 Hz", seconds, "s", removed, at_most=180)
    yield Row("its peak memory", peak_gb, "GB", at_most=4)
    yield Row(
        "the blinks that are left", 100 * abs(record["blink_after_uv"] / record["blink_uv"]), "%", at_most=10
    )


def overlap(root: Path) -> Iterator[Row]:
    _write_stream(root)
    seconds, peak_gb, session = _ingest(root, {"events": {"trial_type": "press"}}, overlap=True)
    yield Row(
        "overlap, 64 channels, an hour at 500 Hz",
        seconds,
        "s",
        f"{len(session['trials'])} trials",
        at_most=60,
    )
    yield Row("its peak memory", peak_gb, "GB", at_most=4)


def cleaning() -> Iterator[Row]:
    for part in (ica, overlap):
        with tempfile.TemporaryDirectory() as folder:
            yield from part(Path(folder))
