"""One row of quality figures for each participant and session."""

import numpy as np

from ride_core.core.errors import listing
from ride_core.core.records.cleaning_record import CleaningRecord
from ride_core.core.results import Row
from ride_core.participant.measure_values import SessionSummary
from ride_core.report.page import Page
from ride_core.report.study import StudyResults


def add(page: Page, study: StudyResults) -> None:
    page.heading("Recording quality")
    rows = [_row(summary) for summary in study.summaries]
    page.table(rows, rows[0])
    page.text(
        "Noise is the standard deviation of the trials around their fitted components. Blinks are counted "
        "in the kept trials, before any correction; their size is their mean height at a frontal channel.",
        "note",
    )


def _row(summary: SessionSummary) -> Row:
    session, record = summary.session, summary.session.cleaning or CleaningRecord()
    selected, kept = (sum(row[key] for row in summary.counts) for key in ("selected", "kept"))
    interpolated = dict.fromkeys(name for one in session.recordings for name in one.interpolated)
    noise_uv = [row["noise_uv"] for row in summary.counts if row.get("noise_uv") is not None]
    blinks = record.trials_with_blink
    return {
        **session.identity,
        "trials_kept": f"{kept} of {selected}",
        "channels": len(session.ch_names),
        "interpolated": listing(interpolated, 8) or "none",
        "noise_uv": float(np.mean(noise_uv)) if noise_uv else None,
        "trials_with_a_blink": f"{sum(blinks.values()) / kept:.0%}" if blinks else None,
        "blink_size_uv": record.blink_uv,
        "after_correction_uv": record.blink_after_uv,
        "components_removed": record.ica_components and f"{len(record.sources)} of {record.ica_components}",
        "overlap_noise_factor": record.overlap_noise,
    }
