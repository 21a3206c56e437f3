"""The installed package, far from the checkout."""

import os
import shutil
import sys
import sysconfig
from pathlib import Path

import pytest
import yaml
from deployment.small_study import CHECKOUT, VALIDATION, run, tables
from pages import blocks, quoted
from shared_data import shared

from ride_core.outputs.writing import read_tsv

pytestmark = pytest.mark.deployment


def from_each(*sources):
    """Tests of one source share a worker, and so an environment."""
    marked = [pytest.param(source, marks=pytest.mark.xdist_group(source)) for source in sources]
    return pytest.mark.parametrize("installed", marked, indirect=True, scope="module")


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The checkout as it is now, committed in a repository of its own."""
    folder = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "-zco", "--exclude-standard", cwd=CHECKOUT).split("\0"):
        if (CHECKOUT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(CHECKOUT / name, folder / name)
    run("git", "init", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run("git", "-c", "user.name=Test", "-c", "user.email=test@example.org", "commit", "-m", "All", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def installed(request, repository, tmp_path_factory):
    """The `bin` folder of a new environment. The wheel's has only what the package declares that it needs."""
    folder = tmp_path_factory.mktemp(request.param)
    run(sys.executable, "-m", "venv", folder / "venv")
    # The README's command builds a wheel, and installs that.
    command = blocks("README.md")[0][1]
    if request.param == "git":
        # Installing the libraries once more would take minutes.
        (libraries,) = folder.glob("venv/lib/python*/site-packages")
        (libraries / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
        command = f"pip install --no-deps --ignore-installed git+{repository.as_uri()}"
    shutil.copy(CHECKOUT / "requirements/runtime.txt", folder)
    as_typed(command, folder / "venv/bin", repository, PIP_CONSTRAINT=str(folder / "runtime.txt"))
    return folder / "venv/bin"


def as_typed(commands, installed, cwd, **variables):
    path = f"{installed}{os.pathsep}{os.environ['PATH']}"
    return run("bash", "-ec", commands, cwd=cwd, env={"PATH": path, **variables})


@from_each("wheel", "git")
def test_the_package_carries_the_workflow(installed, repository, tmp_path):
    printed = run(installed / "python", "-c", "import ride_core; print(ride_core.snakefile())", cwd=tmp_path)
    bundled = Path(printed.strip()).parent
    assert bundled.is_relative_to(installed.parent.resolve())
    for path in (repository / "Snakefile", *repository.glob("workflow/**/*.*"), *repository.glob("config/*")):
        assert (bundled / path.relative_to(repository)).read_bytes() == path.read_bytes()
    assert "`trials.conditions`" in run(installed / "ride-bids", "manual", "settings", cwd=tmp_path)


@from_each("git")
def test_a_study_gives_the_tables_of_the_checkout(installed, small_study, local_tables, tmp_path):
    settings = small_study / "study.yaml"
    run(installed / "ride-bids", small_study / "bids", "out", "group", "--config", settings, cwd=tmp_path)
    found = tables(tmp_path / "out")
    assert {name: found.get(name) for name in local_tables} == local_tables
    assert "true_effect" in (tmp_path / "out/report.html").read_text("utf-8")


@from_each("git")
def test_the_tutorial_reaches_its_paragraph(installed, tmp_path):
    (tmp_path / "erpcore-n400").symlink_to(shared("datasets/erpcore-n400"))
    printed = [as_typed(code, installed, tmp_path) for _, code in blocks("docs/tutorial.md", "sh")[:-1]]
    draft, ((_, shown),) = (
        yaml.safe_load((tmp_path / "results/study.yaml").read_text("utf-8")),
        blocks("docs/tutorial.md", "yaml"),
    )
    assert all(draft[name] == part for name, part in yaml.safe_load(shown).items())
    assert quoted("README.md") in " ".join(printed[-1].split())
    assert quoted("docs/tutorial.md") in (tmp_path / "results/group/task-n400_results.md").read_text("utf-8")
    assert (tmp_path / "results/figures/task-n400/paper/effect_n400.pdf").exists()


@from_each("wheel")
def test_the_tutorials_practice_finds_what_was_simulated(installed, tmp_path):
    as_typed(blocks("docs/tutorial.md", "sh")[-1][1], installed, tmp_path)
    rows = read_tsv(tmp_path / "practice/group/task-oddball_answers.tsv")
    assert [int(row["finding"]) for row in rows] == [-1, 0, 1, 1]
    assert "blinks" in (tmp_path / "practice/report.html").read_text("utf-8")


@from_each("wheel")
def test_the_readmes_two_commands_give_a_report(installed, small_study, tmp_path):
    shutil.copytree(small_study / "bids", tmp_path / "data", ignore=shutil.ignore_patterns("sub-03"))
    as_typed(blocks("README.md")[1][1], installed, tmp_path)
    assert "The joint fit&#39;s C" in (tmp_path / "out/report.html").read_text("utf-8")


@from_each("git")
def test_the_built_in_study_runs(installed, tmp_path):
    shrunk = {"participant_label": ["01", "02"], "validation": VALIDATION}
    (tmp_path / "small.yaml").write_text(yaml.safe_dump(shrunk))
    run(installed / "ride-bids", "demo", "out", "--config", "small.yaml", cwd=tmp_path)
    rows = read_tsv(tmp_path / "out/group/task-jitter_stats.tsv")
    tested = {row["contrast"]: row["n"] for row in rows if row["waveform"] == "standard"}
    assert tested == {"true_effect": "2", "false_effect": "2", "delay_effect": "2"}
    assert (tmp_path / "out/report.html").exists()


PROJECT = """
import ride_core

configfile: "project.yaml"

module ride:
    snakefile: ride_core.snakefile()
    config: config["ride"]

use rule * from ride as ride_*

rule copy_tests:
    input:
        rules.ride_tables.input,
        stats="out/group/task-jitter_stats.tsv",
    output:
        "copy.tsv",
    shell:
        "cp {input.stats} {output}"
"""


@from_each("wheel")
def test_as_another_projects_module_it_gives_the_tables_of_the_checkout(
    installed, small_study, local_tables, tmp_path
):
    settings = yaml.safe_load((small_study / "study.yaml").read_text())
    settings |= {"bids_dir": str(small_study / "bids"), "output_dir": "out"}
    (tmp_path / "project.yaml").write_text(yaml.safe_dump({"ride": settings, "own": 1}, sort_keys=False))
    (tmp_path / "Snakefile").write_text(PROJECT)
    run(installed / "snakemake", "copy_tests", "--cores", "2", cwd=tmp_path)
    assert tables(tmp_path / "out") == local_tables
    assert (tmp_path / "copy.tsv").read_bytes() == local_tables["group/task-jitter_stats.tsv"]
