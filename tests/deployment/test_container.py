"""The image, built and run with podman, and made into an Apptainer image as the manual says."""

import os
import platform
import pwd
import shutil
import tempfile
from pathlib import Path

import pytest
import yaml
from deployment import one_node_slurm as slurm
from deployment.small_study import CHECKOUT, assert_tables_agree, run, tables
from shared_data import require

from ride_core import __version__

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
USER = "nobody"  # as on a cluster, Apptainer runs containers for an ordinary user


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


@pytest.fixture(scope="module")
def home(image, small_study):
    """An ordinary user's folder, with the study, `ride-bids.sif` and that image unpacked as `sandbox`."""
    require(shutil.which("apptainer"), "needs apptainer")
    # Such a user cannot enter pytest's folders.
    with tempfile.TemporaryDirectory(prefix="apptainer-", dir="/tmp") as name:
        folder = Path(name)
        shutil.copytree(small_study, folder, dirs_exist_ok=True)
        shutil.copytree(CHECKOUT / "containers", folder / "containers")
        run("podman", "save", "--quiet", "--output", "ride-bids.tar", image, cwd=folder)
        # Its test is left to the user, since root may not run containers everywhere. lz4 saves minutes.
        options = "--notest", "--disable-cache", "--mksquashfs-args", "-comp lz4"
        run("apptainer", "build", *options, "ride-bids.sif", "containers/Apptainer.def", cwd=folder)
        (folder / "rules.yaml").write_text((folder / "study.yaml").read_text() + "container: sandbox\n")
        shutil.chown(folder, USER)
        as_the_user(folder, "apptainer", "build", "--sandbox", "sandbox", "ride-bids.sif")
        yield folder


def as_the_user(home, *command, env=None, **options):
    own = {"HOME": str(home), "APPTAINER_HOME": str(home), "USER": USER, "LOGNAME": USER}
    start = "setpriv", f"--reuid={USER}", f"--regid={pwd.getpwnam(USER).pw_gid}", "--clear-groups"
    return run(*start, *command, cwd=home, env=own | (env or {}), **options)


def with_rules_in_the_image(home, output, level, *more, **options):
    """The image's environment runs outside it too, on Debian's Python, and the user can read it."""
    outside = [home / "sandbox/opt/ride-bids/bin" / name for name in ("python", "ride-bids")]
    arguments = "bids", output, level, "--config", "rules.yaml", "--verbose", "--", "--sdm", "apptainer"
    return as_the_user(home, *outside, *arguments, f"--apptainer-args=--bind {home}", *more, **options)


def test_apptainer_runs_the_study(home, local_tables):
    assert __version__ in as_the_user(home, "apptainer", "test", "sandbox")
    as_the_user(home, "mkdir", "run")
    # Without FUSE, an ordinary user's Apptainer has to unpack the image.
    start = "apptainer", "run", "--unsquash", "--bind", "bids:/data:ro,run:/out", "ride-bids.sif"
    as_the_user(home, *start, "/data", "/out", "tables", "--config", "study.yaml")
    assert_tables_agree(tables(home / "run"), local_tables)


def test_snakemake_runs_the_rules_in_the_image(home, local_tables):
    printed = with_rules_in_the_image(home, "rules", "tables")
    assert printed.count("Activating singularity image") > 20
    assert_tables_agree(tables(home / "rules"), local_tables)


def test_slurm_runs_the_rules_in_the_image(home, local_tables):
    name = "sub-01/eeg/sub-01_task-jitter_desc-ride_events.tsv"
    with slurm.running_cluster() as cluster:
        more = (
            "--profile",
            "slurm",
            *slurm.SITE,
            "--until",
            "tabulate_trials",
            "--config",
            "participant_label=['01']",
        )
        with_rules_in_the_image(home, "cluster", "participant", *more, env=cluster)
        assert {(job["JobState"], job["UserId"].split("(")[0]) for job in slurm.jobs(cluster)} == {
            ("COMPLETED", USER)
        }
    assert_tables_agree({name: tables(home / "cluster")[name]}, {name: local_tables[name]})


def test_rules_refuse_an_image_of_another_version(home):
    (inside,) = (home / "sandbox").glob("opt/ride-bids/lib/*/site-packages/ride_core/version.py")
    (home / "version.py").write_text(inside.read_text() + "__version__ = '0.0.0'\n")
    bind = {"APPTAINER_BIND": f"{home / 'version.py'}:/{inside.relative_to(home / 'sandbox')}"}
    printed = with_rules_in_the_image(home, "other", "tables", env=bind, succeeds=False)
    assert "The container holds ride-bids 0.0.0" in printed
    assert not tables(home / "other")
