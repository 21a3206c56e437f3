"""The methods text, from the settings that were used and the results that exist."""

import re

from ride_core.report.references import REFERENCES, Reference
from ride_core.report.sections import PARAGRAPHS, SECTIONS
from ride_core.report.study import StudyResults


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
        # Users' names must not turn into emphasis, links or HTML.
        texts = [*self.paragraphs, *(reference.as_text() for reference in self.references)]
        texts = [re.sub(r"([\\`*_\[\]<>$|~]|&(?! ))", r"\\\1", text) for text in texts]
        count = len(self.paragraphs)
        return "\n\n".join(["# Methods", *texts[:count], "## References", *texts[count:]]) + "\n"

    def bibtex(self) -> str:
        return "\n".join(reference.as_bibtex(key) for key, reference in sorted(self._cited.items()))

    def _cite(self, key: str) -> str:
        self._cited[key] = REFERENCES[key]
        return REFERENCES[key].cited_as
