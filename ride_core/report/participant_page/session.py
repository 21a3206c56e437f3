"""A session's trial counts, channels and warnings."""

from ride_core.core.errors import listing
from ride_core.participant.measure_values import SessionSummary
from ride_core.plots.scalp import why_no_topography
from ride_core.report.page import Page, columns_of


def add_session(page: Page, summary: SessionSummary) -> None:
    session = summary.session
    page.heading(f"Session {session.session}: trials" if session.session else "Trials")
    reasons = sorted({key for row in summary.counts for key in row if key.startswith("dropped_")})
    page.table(
        [dict.fromkeys(reasons, 0) | row for row in summary.counts],
        [*columns_of("counts", "participant_id", "session"), *reasons],
    )
    for row in summary.exclusions:
        page.text(f"Left out: {row.get('condition') or 'a recording'} ({row['reason']}).", "warning")
    for row in summary.warnings:
        where = f"{row['condition']}: " if row.get("condition") else ""
        page.text(f"{where}{row['message']} {row['remedy']}", "warning" if row["weight"] else "note")
    if session.ch_names:
        others = dict.fromkeys(name for record in session.recordings for name in record.other_channels)
        kept_out = f" Kept out as not brain channels: {listing(others, 40)}." if others else ""
        page.text(f"{len(session.ch_names)} channels at {session.sfreq:g} Hz.{kept_out}")
    if rows := [
        {"condition": name, **found.joint} for name, found in summary.conditions.items() if found.joint
    ]:
        page.text("C's size, latency and jitter by the joint fit, with their standard errors (se):")
        page.table(rows, columns_of("joint", "participant_id", "session"))
    if summary.conditions and (reason := why_no_topography(session)):
        page.text(reason, "note")
