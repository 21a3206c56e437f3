"""What Windows lacks is taken away here. Real Windows is not tested."""

import ast
import errno
import os
import sys
from types import SimpleNamespace

import pytest
from studies import ROOT, ride_bids, simulated_settings, table, write_settings

from ride_core import RideError, simulate_study
from ride_core.pipeline.running.locking import locked

MODULES = ("fcntl", "resource", "pwd", "grp", "termios", "tty", "pty")
FUNCTIONS = (
    *("getuid", "geteuid", "getgid", "getegid", "chown", "killpg", "setsid", "getpgid", "setpgid", "nice"),
    *("sched_getaffinity", "statvfs", "mkfifo", "uname", "getloadavg", "O_NOFOLLOW", "O_NONBLOCK"),
)
SIGNALS = ("SIGKILL", "SIGHUP", "SIGALRM", "SIGUSR1", "SIGWINCH", "SIGPIPE", "SIGQUIT", "alarm")
# These libraries choose by the platform's name, so they are loaded first.
START_UP = f"""
import os, signal, sys, platform, getpass, subprocess, tempfile, numpy, platformdirs, psutil
platform.uname()
sys.modules.update(dict.fromkeys({MODULES}))
for module, names in ((os, {FUNCTIONS}), (signal, {SIGNALS})):
    for name in names:
        vars(module).pop(name, None)
"""


def test_the_package_names_nothing_that_windows_lacks():
    lacking = {*MODULES, *(f"os.{name}" for name in (*FUNCTIONS, "fork")), *(f"signal.{n}" for n in SIGNALS)}
    found = []
    for path in (ROOT / "ride_core").rglob("*.py"):
        text = path.read_text("utf-8")
        for node in ast.walk(ast.parse(text)):
            names = []
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                names = [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
            elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                asked_for = f'hasattr({node.value.id}, "{node.attr}")' in text
                names = [] if asked_for else [f"{node.value.id}.{node.attr}"]
            found += [(path.name, name) for name in lacking.intersection(names)]
    assert found == []


def test_the_command_and_its_jobs_run_with_the_kernel(tmp_path, monkeypatch):
    bids = simulate_study(tmp_path / "bids", n_participants=1, n_trials=14, channels=("Pz",)).bids_dir
    settings = simulated_settings(ride={"compare_with": []})
    settings["contrasts"], settings["trials"]["conditions"] = {}, {"large": {"trial_type": "large"}}
    (tmp_path / "sitecustomize.py").write_text(START_UP)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), *sys.path]))
    monkeypatch.setenv("USER", "someone")
    config = write_settings(tmp_path / "study.yaml", settings)
    done = ride_bids(bids, tmp_path / "out", "tables", "--config", config)
    assert "cannot be locked" in done.stderr  # so fcntl was gone
    assert "compiled kernel" not in done.stderr
    assert table(tmp_path / "out", "measures").amplitude_uv.notna().any()


def test_runs_keep_apart_with_the_locks_of_windows(tmp_path, monkeypatch):
    held = []

    def locking(descriptor, _mode, length):
        start = os.lseek(descriptor, 0, os.SEEK_CUR)
        if any(start < stop and other < start + length for other, stop in held):
            raise OSError(errno.EACCES, "locked")
        held.append((start, start + length))

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    monkeypatch.setattr("ride_core.core.locks.sys", SimpleNamespace(platform="win32"))
    with locked([tmp_path], "t", ["sub-01"]), locked([tmp_path], "t", ["sub-02"]):
        for participants in (["sub-02"], None):
            with pytest.raises(RideError, match="Another run"), locked([tmp_path], "t", participants):
                pass
