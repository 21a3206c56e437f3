"""The manual's code blocks, and what they promise."""

import re

from studies import ROOT


def text_of(page):
    """On one line, as a reader sees it."""
    return " ".join((ROOT / page).read_text("utf-8").replace("\n> ", "\n").split())


def blocks(page, *languages):
    found = re.findall(r"(?ms)^```(\w*)\n(.*?)^```", (ROOT / page).read_text("utf-8"))
    return [(language, code) for language, code in found if not languages or language in languages]
