"""What was taken out of a session, with the ERP before and after."""

from ride_core.core.errors import listing
from ride_core.core.records.cleaning_record import CleaningRecord
from ride_core.core.records.session import Session
from ride_core.plots.study.cleaning_figures import before_and_after_figure, eye_sources_figure
from ride_core.report.page import Page
from ride_core.settings.preprocess import PreprocessSettings


def add_cleaning(page: Page, session: Session, preprocess: PreprocessSettings) -> None:
    record = session.cleaning
    if not record or not (preprocess.bad_channels or preprocess.ocular or preprocess.overlap):
        return
    page.heading(f"Session {session.session}: cleaning" if session.session else "Cleaning")
    if preprocess.bad_channels:
        page.text(_bad_channels(record, session))
    if record.guides:
        _add_eye_activity(page, record, session)
    if record.overlap_noise:
        page.text(
            f"Neighbouring trials' responses were estimated from {record.overlap_fitted_share:.0%} of the "
            "recording (the rest holds bad spans, breaks or large artefacts) and subtracted. This multiplies "
            f"the ERP's slow noise by about {record.overlap_noise:.1f}."
        )
    if record.erps_uv:
        page.figure(
            before_and_after_figure(record.erps_uv, session),
            "The standard ERP of the same kept trials, before and after each correction. The first column "
            "is the channel that changed most.",
            "cleaning",
            session.session,
        )


def _bad_channels(record: CleaningRecord, session: Session) -> str:
    if record.bad_channels is None:
        return "There were too few channels or too little data to look for bad channels."
    found = [
        f"{name} ({reason}, {'interpolated' if session.channel_indices([name]) else 'left out'})"
        for name, reason in record.bad_channels.items()
    ]
    return f"Found bad: {listing(found, 99)}." if found else "The search for bad channels found none."


def _add_eye_activity(page: Page, record: CleaningRecord, session: Session) -> None:
    guides, count = listing(record.guides), len(record.sources)
    if record.ica_components:
        how = (
            f"the frontal channels {guides}, as there is no eye channel" if record.frontal_guides else guides
        )
        text = f"ICA removed {count} of {record.ica_components} components, chosen by {how}."
    elif count:
        text = f"Eye activity was removed by regression on {guides}."
    else:
        text = f"Regression removed nothing: {guides} showed no blinks and no activity confined to the eyes."
    if record.blink_uv is not None:
        text += (
            f" {sum(record.trials_with_blink.values())} kept trials hold a blink. At {record.blink_channel} "
            f"these measured {record.blink_uv:.0f} µV on average, and {record.blink_after_uv:z.0f} µV "
            "afterwards."
        )
    page.text(text)
    if record.sources:
        fits = [f"{source.correlation:.2f}" for source in record.sources if source.correlation]
        page.figure(
            eye_sources_figure(record.sources, session),
            "What was removed, as its signed standard deviation at each channel. Blinks are largest over the "
            "forehead; sideways eye movements have opposite signs at the temples. A map that is largest "
            "elsewhere may be brain activity."
            + (f" Correlations with the channels that chose them: {listing(fits)}." if fits else ""),
            "eye_activity",
            session.session,
        )
