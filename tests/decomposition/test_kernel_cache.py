"""The kernel is compiled once, wherever it is installed and however many jobs start."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest
from ride_cases import arguments
from shared_data import require

import ride_core
from ride_core.decomposition.ride.kernel import cache, loading, machine_code

NOBODY = 65534
JOB = """
import json, sys, warnings
compilers = []
sys.addaudithook(lambda event, args: event == "subprocess.Popen" and compilers.append(args[1]))
import numpy as np, ride_core
rng = np.random.default_rng(0)
data = rng.standard_normal((9, 2, 100))
warnings.filterwarnings("error", ".*compiled kernel")
result = ride_core.decompose(data, {"s": (0, 400), "c": (100, 800)}, sfreq=100, tmin_ms=0)
print(json.dumps({
    "compiled": sum("kernel.build" in str(command) for command in compilers),
    "package": ride_core.__file__,
    "heavy": sorted({"numba", "scipy", "mne", "pandas"} & set(sys.modules)),
    "total": result.components["c"].std(),
}))
"""


@pytest.fixture
def site():
    """A fresh installation, with a home that cannot be written to."""
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        shutil.copytree(
            Path(ride_core.__file__).parent, root / "ride_core", ignore=shutil.ignore_patterns("__pycache__")
        )
        (root / "tmp").mkdir()
        (root / "tmp").chmod(0o1777)
        yield root


def run_read_only(site, jobs):
    command = [sys.executable, "-c", JOB]
    # Were the compiler to read this, it would build nothing.
    (site / ".numba_config.yaml").write_text("disable_jit: 1")
    paths = [site, site / "ride_core", *(site / "ride_core").rglob("*")]
    for path in paths:
        path.chmod(path.stat().st_mode & 0o555 if path.suffix == ".bin" else 0o555)
    if os.getuid() == 0:
        # Permissions do not bind root, so its jobs give up their privileges and the files get another owner.
        require(shutil.which("setpriv"), "needs setpriv to run as root without root's privileges")
        command = ["setpriv", "--bounding-set=-all", "--inh-caps=-all", *command]
        for path in paths:
            os.chown(path, NOBODY, NOBODY)
    unwanted = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
    environment = {name: value for name, value in os.environ.items() if name not in unwanted}
    environment |= {"HOME": str(site), "TMPDIR": str(site / "tmp")}
    started = [
        subprocess.Popen(command, cwd=site, env=environment, stdout=subprocess.PIPE) for _ in range(jobs)
    ]
    outputs = [job.communicate()[0] for job in started]
    reports = [json.loads(output) for output in outputs]
    assert all(Path(report["package"]).resolve().is_relative_to(site.resolve()) for report in reports)
    return reports


def test_jobs_that_start_together_without_a_writable_installation_or_home_compile_once(site):
    reports = run_read_only(site, jobs=4)
    assert sorted(report["compiled"] for report in reports) == [0, 0, 0, 1]
    assert len({report["total"] for report in reports}) == 1
    assert len(list(site.glob("tmp/ride-bids-*/*.bin"))) == 1


def test_a_baked_kernel_serves_any_user_without_compiling_or_heavy_imports(site):
    built = cache.store_code(machine_code.host_family())[1]
    (site / "ride_core/decomposition/ride/kernel/__pycache__").mkdir()
    shutil.copy(built, site / "ride_core/decomposition/ride/kernel/__pycache__")
    (report,) = run_read_only(site, jobs=1)
    assert (report["compiled"], report["heavy"]) == (0, [])


@pytest.fixture
def compilations(monkeypatch, tmp_path):
    """Replaces the compiler, and the installation by one that cannot be written to."""
    calls = []
    monkeypatch.setattr(cache, "_run_compiler", lambda cpu: calls.append(cpu) or b"code")
    (tmp_path / "file").touch()
    monkeypatch.setattr(cache, "INSTALLED_CACHE", tmp_path / "file" / "cache")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    return calls


def test_the_users_cache_is_used_unless_a_folder_is_chosen(compilations, monkeypatch, tmp_path):
    assert cache.store_code("cpu")[1].parent == tmp_path / "home/ride-bids"
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    assert cache.store_code("cpu")[1].parent == tmp_path / "chosen/ride-bids"


def test_a_damaged_file_is_compiled_again(compilations):
    path = cache.store_code("cpu")[1]
    assert (cache.cached_code("cpu"), len(compilations)) == (b"code", 1)
    path.write_bytes(path.read_bytes()[:-1])
    assert (cache.cached_code("cpu"), len(compilations)) == (b"code", 2)


def test_a_temporary_folder_that_others_can_write_to_is_not_used(compilations, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    path = cache.store_code("cpu")[1]
    path.unlink()
    path.parent.chmod(0o777)
    with pytest.raises(ride_core.RideError, match="Set NUMBA_CACHE_DIR"):
        cache.cached_code("cpu")


def test_an_edit_to_any_file_of_the_kernel_changes_its_name(monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "SOURCE", shutil.copytree(cache.SOURCE.parent, tmp_path / "ride") / "kernel")
    before = cache._fingerprint()
    (cache.SOURCE / "simd.py").write_text("")
    assert cache._fingerprint() != before


@pytest.mark.parametrize("fault", ["another owner", "anyone may write", "another build"])
def test_code_that_someone_else_may_have_put_there_is_not_loaded(compilations, monkeypatch, tmp_path, fault):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "shared"))
    path = cache.store_code("cpu")[1]
    path.parent.chmod(0o777)
    path.write_bytes(cache._checksum(path, b"planted") + b"planted")
    assert cache.cached_code("cpu") == b"planted"
    if fault == "another owner":
        require(os.getuid() == 0, "needs root to give a file away")
        os.chown(path, NOBODY, NOBODY)
    elif fault == "anyone may write":
        path.chmod(0o666)
    else:
        path.write_bytes(cache._checksum(path.with_name("other"), b"planted") + b"planted")
    assert cache.cached_code("cpu") == b"code"
    assert cache.store_code("cpu")[1].parent == tmp_path / "home/ride-bids"


def test_where_files_have_no_owner_only_the_home_folder_is_trusted(compilations, monkeypatch, tmp_path):
    monkeypatch.delattr(os, "getuid")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "shared"))
    assert cache.store_code("cpu")[1].parent == tmp_path / "home/ride-bids"


@pytest.mark.parametrize("fault", ["build", "link", "import"])
def test_without_the_kernel_the_plain_version_runs_after_one_warning(monkeypatch, tmp_path, fault):
    def forbid():
        raise PermissionError("no executable memory")

    expected = ride_core.decompose(**arguments())
    monkeypatch.setattr(loading, "_outcome", [])
    if fault == "build":
        monkeypatch.setattr(cache, "_folders", lambda: [tmp_path])
        (tmp_path / "numba.py").write_text("raise ImportError('no Numba here')")
        monkeypatch.syspath_prepend(tmp_path)
    elif fault == "link":
        monkeypatch.setattr(machine_code.llvm, "check_jit_execution", forbid)
    else:
        monkeypatch.delattr("ride_core.decomposition.ride.kernel.machine_code")
        monkeypatch.delitem(sys.modules, machine_code.__name__)
        monkeypatch.setitem(sys.modules, "llvmlite.binding", None)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = [ride_core.decompose(**arguments()) for _ in range(2)]
    (warning,) = caught
    assert warning.category is ride_core.RideWarning
    assert {"build": "no Numba here", "link": "executable", "import": "llvmlite"}[fault] in str(
        warning.message
    )
    np.testing.assert_allclose(results[1].reconstructed, expected.reconstructed, atol=1e-9)
