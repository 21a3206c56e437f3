"""The manual says what the code does. The commands of the README and the tutorial run in tests/deployment."""

import re
import runpy

import pytest
import yaml
from matplotlib import pyplot as plt
from pages import blocks, text_of
from shared_data import shared
from studies import QUICK, ROOT, run_jobs, table

from ride_core import __version__
from ride_core.cli import main
from ride_core.decomposition.methods import METHODS
from ride_core.outputs.warning_kinds import KINDS, manual_table
from ride_core.settings.loading import check_settings, read_settings_file


def test_each_block_of_the_readme_and_the_tutorial_has_a_test():
    assert [language for language, _ in blocks("README.md")] == ["sh", "sh", "python"]
    *steps, erp_core = (language for language, _ in blocks("docs/tutorial.md"))
    assert sorted(steps) == ["sh"] * (len(steps) - 1) + ["yaml"] and erp_core == "yaml"


def test_the_readmes_python_finds_the_jitter_that_it_simulates():
    ((_, code),) = blocks("README.md", "python")
    exec(code, names := {})
    assert names["fit"].jitter_ms == pytest.approx({"easy": 30, "hard": 90}, abs=20)
    plt.close("all")


def test_erp_core_gives_what_the_tutorial_says(tmp_path):
    settings = yaml.safe_load(blocks("docs/tutorial.md", "yaml")[-1][1])
    assert settings == read_settings_file(ROOT / "config/erpcore-p3.yaml")
    output = run_jobs(shared("datasets/erpcore-p3"), tmp_path, settings | QUICK, targets=["tables"])
    found = table(output, "stats").set_index(["measure", "waveform"]).mean_difference
    page = text_of("docs/tutorial.md")
    assert f"{found['p3', 'standard']:+.2f} µV at Pz in the standard ERP" in page
    assert f"{found['p3', 'reconstructed']:+.2f} µV in the reconstructed one" in page
    assert f"finds {-found['jitter', 'c']:.0f} ms less jitter" in page
    assert set(table(output, "verdict").loc[0, ["size", "latency", "jitter"]]) == {"no evidence"}
    assert table(output, "warnings").message.str.match(r"In [456] of 6 .* far larger elsewhere").any()


@pytest.mark.parametrize("recipe", [code for _, code in blocks("docs/recipes.md")], ids=range(5))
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
    assert main(["manual", "tutorail"]) == 1
    assert "tutorial" in capsys.readouterr().err
