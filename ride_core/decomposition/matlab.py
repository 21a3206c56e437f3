"""A decomposition as a MATLAB file, under the field names of the RIDE toolbox's manual."""

import io
import re
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ride_core.core.errors import RideError
from ride_core.core.records.results import DecompositionLike
from ride_core.core.signals import Floats

# A field's name has 63 characters at most, and `latency_` takes eight.
_FIELD_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,54}")
# SciPy would write the time here, and the same result should give the same file.
_HEADER = b"MATLAB 5.0 MAT-file, written by ride-bids".ljust(116)


def save_mat(result: DecompositionLike, path: str | PathLike[str], overwrite: bool) -> None:
    content, file = mat_bytes(result), Path(path).expanduser()
    try:
        with file.open("wb" if overwrite else "xb") as opened:
            opened.write(content)
    except FileExistsError:
        raise RideError(f"{file} exists. Choose another name, or give overwrite=True.") from None
    except OSError as error:
        raise RideError(
            f"{file} cannot be written ({error.strerror}). Check its folder and permissions."
        ) from None


def mat_bytes(result: DecompositionLike) -> bytes:
    from scipy.io import savemat

    file = io.BytesIO()
    savemat(file, {"results": _results(result)}, long_field_names=True, oned_as="row")
    return _HEADER + file.getvalue()[len(_HEADER) :]


def _results(result: DecompositionLike) -> dict[str, Any]:
    """Waveforms are (samples, channels), amplitudes (trials, channels) and latencies (trials, 1)."""
    scale, cfg = _to_microvolts(result), _cfg(result)
    left = result.standard - sum(result.stimulus_locked.values())
    fields: dict[str, Any] = {
        "erp": result.standard.T * scale,
        "erp_new": result.reconstructed.T * scale,
        "residue": np.transpose(left if result._residue is None else result._residue) * scale,
        "latency0": cfg["comp"]["latency"],
        "cfg": cfg,
        "method": result.method,
        "times_ms": result.times_ms[:, None],
        "ch_names": _cell(list(result.trials.ch_names or ())),
    }
    for name, component in result.components.items():
        own = {
            name: component.T * scale,
            f"{name}_sl": result.stimulus_locked[name].T * scale,
            f"latency_{name}": result.latencies_ms[name][:, None].astype(np.float64),
            f"amp_{name}": result.amplitudes[name] * scale**2,
        }
        if not _FIELD_NAME.fullmatch(name) or own.keys() & fields.keys():
            raise RideError(
                f"The cluster '{name}' cannot name a field of the MATLAB file. Rename it in windows_ms, with "
                "a letter followed by letters or digits, as in c1."
            )
        fields |= own
    return fields


def _cfg(result: DecompositionLike) -> dict[str, Any]:
    names, options = list(result.components), result.options
    events_ms = result.markers_ms | ({} if result.rt_ms is None else {"r": result.rt_ms})
    latencies: dict[str, Any] = {name: times[:, None] for name, times in events_ms.items()} | {"s": 0.0}
    return {
        "samp_interval": result.trials.sample_ms,
        "epoch_twd": result.times_ms[[0, -1]],
        "comp": {
            "name": _cell(names),
            "twd": _cell([np.array(options["windows_ms"][name]) for name in names]),
            "latency": _cell([latencies.get(name, "unknown") for name in names]),
        },
        "comp_num": float(len(names)),
        # The toolbox's defaults, which are fixed here: the tapered share of a window, where R's window
        # may start, and where the baseline ends.
        "bd": 0.2,
        "rwd": 200.0,
        "bl": 200.0,
        "re_samp": options["step_ms"],
        "high_cutoff": options["latency_lowpass_hz"],
        "dur": _cell([float(result.max_lag_ms.get(name, 0)) for name in names]),
    }


def _cell(items: list[Any]) -> Any:
    cell = np.empty((1, len(items)), dtype=object)
    for index, item in enumerate(items):
        cell[0, index] = item
    return cell


def _to_microvolts(result: DecompositionLike) -> Floats:
    """By channel. An array keeps its unit, which is not known."""
    if result.trials.info is None:
        return np.ones(len(result.standard))
    from mne.io.constants import FIFF

    return np.array([1e6 if one["unit"] == FIFF.FIFF_UNIT_V else 1 for one in result.trials.info["chs"]])
