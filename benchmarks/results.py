"""Keep RESULTS.md: each benchmark replaces its own section, and leaves the others."""

import os
import platform
import re
from pathlib import Path

RESULTS = Path(__file__).with_name("RESULTS.md")


def record(heading: str, command: str, markdown: str) -> None:
    """Headings within `markdown` start at the third level."""
    made_by = f"Written by `{command}` on {_machine()}."
    section = f"## {heading}\n\n{made_by}\n\n{markdown.strip()}"
    opening, *sections = (part.strip() for part in re.split(r"(?m)^(?=## )", RESULTS.read_text("utf-8")))
    by_heading = {text.partition("\n")[0]: text for text in (*sections, section)}
    RESULTS.write_text("\n\n".join([opening, *by_heading.values()]) + "\n", "utf-8")


def _machine() -> str:
    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", listing.read_text()) if listing.exists() else None
    return f"{os.cpu_count()} cores of {named[1] if named else platform.machine()}"
