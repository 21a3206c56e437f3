"""Latency contrasts on grand averages."""

from collections.abc import Iterator

from ride_core.report.page import Page, columns_of
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults

PARAGRAPH = "statistics"


def add(page: Page, study: StudyResults) -> None:
    if not (rows := study.rows("jackknife")):
        return
    page.heading("Jackknife")
    page.text(
        "Latencies of grand averages that each leave one participant out, with t divided by n − 1. A "
        "participant needs no peak of their own to count here, and those with large waves count for more."
    )
    columns = ["session", *columns_of("jackknife", "family")]
    page.table([row for row in rows if study.is_headline(row)], columns)
    page.table([row for row in rows if not study.is_headline(row)], columns, "Components and other waveforms")


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    if study.rows("jackknife"):
        yield (
            "Latencies were interpolated between samples, and were also tested on leave-one-out grand "
            f"averages, with t divided by n − 1 ({cite('ulrich2001')})."
        )
