"""The manual's code blocks, and what they promise."""

import re

from studies import ROOT


def quoted(page):
    """The page's block quote, on one line."""
    (quote,) = re.findall(r"(?m)(?:^> .*\n)+", (ROOT / page).read_text("utf-8"))
    return " ".join(line[2:] for line in quote.splitlines())


def blocks(page, *languages):
    found = re.findall(r"(?ms)^```(\w*)\n(.*?)^```", (ROOT / page).read_text("utf-8"))
    return [(language, code) for language, code in found if not languages or language in languages]
