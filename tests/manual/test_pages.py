"""The manual says what the code does. The commands of the README and the tutorial run in tests/deployment."""

import re
import runpy

import pytest
import yaml
from matplotlib import pyplot as plt
from pages import blocks
from shared_data import shared
from studies import QUICK, ROOT, run_jobs, table

from ride_core import __version__
from ride_core.cli import main
from ride_core.decomposition.methods import METHODS
from ride_core.outputs.warning_kinds import KINDS, manual_table
from ride_core.settings.loading import check_settings, read_settings_file


def test_the_readmes_python_finds_the_jitter_that_it_simulates():
    ((_, code),) = blocks("README.md", "python")
    exec(code, names := {})
    assert names["answer"].findings == {"amplitude": 0, "latency": 0, "jitter": 1}
    assert names["answer"].jitter_ms.ci_low < 90 - 30 < names["answer"].jitter_ms.ci_high
    plt.close("all")


def test_the_real_p3_keeps_its_amplitude_whatever_rides_window(tmp_path):
    settings, answers = read_settings_file(ROOT / "config/erpcore-p3.yaml") | QUICK | {"answers": True}, []
    for name, c_ms in (("wide", [150, 750]), ("narrow", [250, 650])):
        settings["ride"] = {"windows_ms": {"s": [0, 400], "c": c_ms, "r": [-300, 300]}}
        output = run_jobs(shared("datasets/erpcore-p3"), tmp_path / name, settings, targets=["tables"])
        answers.append(table(output, "answers").set_index("question").estimate)
    assert answers[0].equals(answers[1])
    assert answers[0].effect == pytest.approx(4.02, abs=0.01)
    assert answers[0].amplitude > answers[0].effect / 2


@pytest.mark.parametrize("recipe", [code for _, code in blocks("docs/recipes.md")], ids=range(7))
def test_a_recipe_is_a_whole_study(recipe, tmp_path):
    (tmp_path / "study.yaml").write_text(recipe, "utf-8")
    settings = check_settings(read_settings_file(tmp_path / "study.yaml") | {"bids_dir": "."}, "recipe")
    assert settings.fits_jointly and (settings.contrasts or settings.design.group_column)


def test_the_api_page_is_that_of_the_docstrings():
    assert runpy.run_path(ROOT / "docs/api_page.py")["page"]() == (ROOT / "docs/api.md").read_text("utf-8")


def test_the_page_of_warnings_is_that_of_the_table_and_each_kind_is_raised_somewhere():
    assert (ROOT / "docs/warnings.md").read_text("utf-8").endswith(manual_table())
    paths = [path for path in ROOT.glob("ride_core/**/*.py") if path.name != "warning_kinds.py"]
    source = "".join(path.read_text("utf-8") for path in paths)
    composed = {f"{method}_method" for method in METHODS} | {
        "covariate_with_noise",
        "covariate_with_trial_count",
    }
    assert {kind for kind in KINDS if f'"{kind}"' not in source} == composed
    assert set(re.findall(r'\bwarning(?:\(\s*|s\[)"(\w+)"(?:,|\] =)', source)) <= set(KINDS)


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == __version__


def test_the_command_lists_and_shows_the_pages(capsys):
    assert main(["manual"]) == 0
    assert re.search(r"(?m)^windows +Choosing windows", capsys.readouterr().out)
    assert main(["manual", "windows"]) == 0
    assert "## How many clusters" in capsys.readouterr().out
    assert main(["manual", "cleaning"]) == 0
    assert "## Cleaning" in capsys.readouterr().out
    assert main(["manual", "tutorail"]) == 1
    assert "tutorial" in capsys.readouterr().err
