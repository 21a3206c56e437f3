"""`ride-bids manual`: the pages of the manual, which every installation carries."""

import argparse

from ride_core.core.errors import RideError, did_you_mean
from ride_core.core.files import bundled

# Pages of earlier releases, and where their topics are.
_MERGED = {
    "cleaning": "preparing-data",
    "signals": "preparing-data",
    "from-matlab": "method",
    "sources": "method",
    "glossary": "report",
    "marginal": "joint",
    "measures": "statistics",
    "paper-simulation": "simulations",
    "performance": "running",
    "results": "outputs",
}


def show_manual(words: list[str]) -> int:
    parser = argparse.ArgumentParser("ride-bids manual", description="Show a page of the manual.")
    parser.add_argument("page", nargs="?", metavar="PAGE", help="without it, the pages are listed")
    wanted = parser.parse_args(words).page
    folder = bundled("docs")
    pages = {path.stem: path.read_text("utf-8") for path in sorted(folder.glob("*.md"))}
    if wanted is None:
        for name, text in pages.items():
            print(f"{name:<26}{text.splitlines()[0].removeprefix('# ')}")
        print(f"\nShow one with `ride-bids manual PAGE`, or open it from {folder}.")
        return 0
    name = wanted.lower().removesuffix(".md")
    name = _MERGED.get(name, name)
    if name not in pages:
        raise RideError(
            f"The manual has no page '{wanted}'.{did_you_mean(name, pages)} `ride-bids manual` lists them."
        )
    _show(pages[name])
    return 0


def _show(text: str) -> None:
    from rich.console import Console
    from rich.markdown import Markdown

    console = Console()
    if console.is_terminal:
        console.print(Markdown(text, hyperlinks=False))
    else:
        print(text)
