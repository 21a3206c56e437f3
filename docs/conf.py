"""Sphinx's settings for `make docs`. The README is the front page, and its tables of pages are the menu."""

import re
from typing import Any

project = html_title = "ride-bids"
extensions = ["myst_parser"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "benchmarks/RESULTS.md"]
myst_heading_anchors = 3
html_theme = "furo"
html_show_copyright = html_copy_source = False


def _add_menu(_app: Any, name: str, source: list[str]) -> None:
    """A page that the README does not list is in no menu, which fails the build."""
    if name != root_doc:
        return
    listed = source[0].partition("\n## The manual\n")[2]
    for part in listed.split("\n### ")[1:]:
        caption, pages = part.partition("\n")[0], re.findall(r"(?m)^\| \[.*?\]\((\S+)\.md\)", part)
        source[0] += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```\n"])


def _add_index(app: Any, _error: Any) -> None:
    (app.outdir / "index.html").write_bytes((app.outdir / f"{root_doc}.html").read_bytes())


def setup(app: Any) -> None:
    app.connect("source-read", _add_menu)
    app.connect("build-finished", _add_index)
