"""The methods text, from the settings that were used and the results that exist."""

import re

from ride_core.report.references import REFERENCES, Reference
from ride_core.report.sections import PARAGRAPHS, SECTIONS
from ride_core.report.study import StudyResults

# Only where Markdown would act on it, so that `p < .001` and `95% CI [1, 2]` can be copied as they are.
_MARKUP = re.compile(r"[\\`*_$~]|[&<](?! )|(?<! )>|\](?=[(\[:])")


class Methods:
    def __init__(self, study: StudyResults) -> None:
        self._cited: dict[str, Reference] = {}
        sentences: dict[str, list[str]] = {paragraph: [] for paragraph in PARAGRAPHS}
        for section in SECTIONS:
            if hasattr(section, "sentences"):
                sentences[section.PARAGRAPH] += section.sentences(study, self._cite)
        self.paragraphs = [" ".join(paragraph) for paragraph in sentences.values()]

    @property
    def references(self) -> list[Reference]:
        return sorted(self._cited.values(), key=lambda reference: (reference.authors, reference.year))

    def markdown(self) -> str:
        return as_markdown(
            {"# Methods": self.paragraphs, "## References": [one.as_text() for one in self.references]}
        )

    def bibtex(self) -> str:
        return "\n".join(reference.as_bibtex(key) for key, reference in sorted(self._cited.items()))

    def _cite(self, key: str) -> str:
        self._cited[key] = REFERENCES[key]
        return REFERENCES[key].cited_as


def as_markdown(paragraphs: dict[str, list[str]]) -> str:
    """By their headings. Users' names must not turn into emphasis, links or HTML."""
    texts = []
    for heading, own in paragraphs.items():
        texts += [heading, *(_MARKUP.sub(r"\\\g<0>", text) for text in own)]
    return "\n\n".join(texts) + "\n"
