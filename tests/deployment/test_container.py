"""The image, built and run with podman."""

import json
import os
import platform
import shlex
import shutil
import sys
from pathlib import Path

import pytest
import yaml
from deployment.small_study import BIN, CHECKOUT, assert_tables_agree, run, tables
from shared_data import require

pytestmark = pytest.mark.deployment

IMAGE = "localhost/ride-bids:test"
BOOTSTRAPPED = "localhost/ride-bids-base:bookworm"
CERTIFICATES = "/etc/ssl/certs/ca-certificates.crt"
# crun fails on hybrid cgroups, and podman's default limits can exceed the machine's.
PODMAN = ["podman", "--runtime", "runc"]
RUN = [*PODMAN, "run", "--rm", "--pull=never", "--ulimit", "nofile=4096:4096", "--ulimit", "nproc=4096:4096"]
RUN += ["--network", "none", "--read-only"]
# A user with no name, no home and no /tmp.
STRANGER = ["--user", "4321:4321", "--passwd=false", "--read-only-tmpfs=false"]


def base_image(folder):
    """BASE_IMAGE, or a Debian made from the machine's package sources, which needs no registry."""
    if given := os.environ.get("BASE_IMAGE"):
        return given
    if not run("podman", "images", "--quiet", BOOTSTRAPPED).strip():
        require(shutil.which("mmdebstrap"), "needs mmdebstrap, or a pulled image named in BASE_IMAGE")
        sources = Path("/etc/apt/sources.list.d").glob("debian.sources")
        options = ["--mode=root", "--variant=minbase", "--include=python3,python3-venv,ca-certificates"]
        run("mmdebstrap", *options, "bookworm", folder / "base.tar", *sources)
        run("podman", "import", folder / "base.tar", BOOTSTRAPPED)
    return BOOTSTRAPPED


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    require(
        os.geteuid() == 0 and shutil.which("podman") and shutil.which("runc"), "needs root, podman and runc"
    )
    base = base_image(tmp_path_factory.mktemp("base"))
    options = ["--pull-never", "--layers=false", "--network", "host", "--build-arg", f"BASE_IMAGE={base}"]
    options += ["--volume", f"{CERTIFICATES}:{CERTIFICATES}:ro"]
    run(*PODMAN, "build", *options, "--file", "containers/Dockerfile", "--tag", IMAGE, ".", cwd=CHECKOUT)
    yield IMAGE
    run("podman", "rmi", "--force", IMAGE)


def as_a_stranger(image, small_study, output, *arguments):
    output.mkdir()
    os.chown(output, 4321, 4321)
    mounts = [
        f"{small_study / 'bids'}:/data:ro",
        f"{small_study / 'study.yaml'}:/study.yaml:ro",
        f"{output}:/out",
    ]
    return run(
        *RUN, *STRANGER, *(f"--volume={mount}" for mount in mounts), image, "/data", "/out", *arguments
    )


@pytest.fixture(scope="module")
def results(image, small_study, tmp_path_factory):
    output = tmp_path_factory.mktemp("container") / "out"
    as_a_stranger(image, small_study, output, "group", "--config", "/study.yaml")
    return output


def test_tables_agree_with_the_host(results, local_tables):
    found = tables(results)
    assert_tables_agree({name: found[name] for name in local_tables}, local_tables)
    assert (results / "report.html").stat().st_uid == 4321


def test_no_job_compiles_a_kernel(results):
    """A compiled kernel is always stored, and the output folder is the only place to write."""
    assert list(results.rglob("*.decomposition"))
    assert not [*results.rglob("ride-kernel*"), *results.rglob("*.nbi")]


def test_init_drafts_settings(image, small_study, tmp_path):
    as_a_stranger(image, small_study, tmp_path / "out", "init")
    assert yaml.safe_load((tmp_path / "out/study.yaml").read_text("utf-8"))["task"] == "jitter"


DECOMPOSE = """
import numpy as np
from ride_core import decompose
from ride_core.decomposition.ride.kernel.machine_code import host_family

data, rt_ms = np.random.default_rng(0).normal(size=(20, 2, 100)), np.linspace(400, 600, 20)
result = decompose(data, windows_ms={"s": (0, 400), "r": (-200, 200)}, rt_ms=rt_ms, sfreq=100, tmin_ms=-100)
print(host_family(), *result.reconstructed.ravel())
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="only x86 has more than one build of the kernel")
def test_an_older_processor_finds_its_kernel(image):
    """Nothing is writable here, so a missing kernel would be an error."""
    emulator = shutil.which("qemu-x86_64-static")
    require(emulator, "needs qemu-user-static")
    start = [*RUN, *STRANGER, "--volume", f"{emulator}:/qemu:ro", "--entrypoint"]
    native = run(*start, "python", image, "-c", DECOMPOSE)
    emulated = run(*start, "/qemu", image, "-cpu", "Nehalem", "/opt/ride-bids/bin/python", "-c", DECOMPOSE)
    (_, *expected), (family, *found) = (printed.splitlines()[-1].split() for printed in (native, emulated))
    assert family == "x86-64"
    assert len(found) == 200
    assert list(map(float, found)) == pytest.approx(list(map(float, expected)), abs=1e-9)


def with_rules_in_the_image(start, small_study, folder, succeeds=True):
    launcher = folder / "bin/apptainer"
    launcher.parent.mkdir()
    script = Path(__file__).with_name("apptainer_on_podman.py")
    launcher.write_text(f'#!/bin/sh\nexec {shlex.join([sys.executable, str(script)])} "$@"\n')
    launcher.chmod(0o755)
    (folder / "ride-bids.sif").write_text(json.dumps(start))
    (folder / "study.yaml").write_text(
        (small_study / "study.yaml").read_text() + "container: ride-bids.sif\n"
    )
    return run(
        *(BIN / "ride-bids", small_study / "bids", "out", "tables", "--config", "study.yaml"),
        *("--verbose", "--"),
        *("--sdm", "apptainer", f"--apptainer-args=--bind {small_study / 'bids'},{folder / 'out'}"),
        cwd=folder,
        env={"PATH": f"{launcher.parent}{os.pathsep}{os.environ['PATH']}"},
        succeeds=succeeds,
    )


def test_snakemake_runs_the_rules_in_the_image(image, small_study, local_tables, tmp_path):
    printed = with_rules_in_the_image([*RUN, image], small_study, tmp_path)
    assert (
        printed.count(f"Starting {image}") == len(list(tmp_path.glob("out/.work/task-*/logs/**/*.log"))) > 20
    )
    assert_tables_agree(tables(tmp_path / "out"), local_tables)


def test_rules_refuse_an_image_of_another_version(image, small_study, tmp_path):
    find = "import ride_core.version as module; print(module.__file__)"
    inside = run(*RUN, "--entrypoint", "python", image, "-c", find).splitlines()[-1]
    other = tmp_path / "version.py"
    other.write_text((CHECKOUT / "ride_core/version.py").read_text() + "__version__ = '0.0.0'\n")
    start = [*RUN, "--volume", f"{other}:{inside}:ro", image]
    printed = with_rules_in_the_image(start, small_study, tmp_path, succeeds=False)
    assert "The container holds ride-bids 0.0.0" in printed
    assert not tables(tmp_path / "out")
