"""Methods text: projectors, filters, reference, resampling and epochs."""

from collections.abc import Collection, Iterator

from ride_core.core.errors import listing
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults
from ride_core.report.wording import span

PARAGRAPH = "data"
_MARKS = {
    "bad_span": "overlapped a span marked as bad",
    "crosses_boundary": "crossed a break in the recording",
    "marked_in_file": "had been marked for rejection in EEGLAB or ERPLAB",
}


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    preprocess, epochs = study.settings.preprocess, study.settings.epochs
    records = [(s.session.participant, record) for s in study.summaries for record in s.session.recordings]
    if projected := {participant for participant, record in records if record.projectors}:
        yield f"The projectors stored in the files were applied{_among(projected, study)}."
    referenced = {participant: record.reference for participant, record in records if record.reference}
    if referenced:
        fate = "before re-referencing" if preprocess.reference else "and not interpolated"
        yield (
            f"The recording reference ({listing(sorted(set(referenced.values())))}) was included as a "
            f"channel of zeros {fate}{_among(referenced, study)}."
        )
    steps = [
        f"{name}-pass filtered at {edge:g} Hz (zero-phase FIR)"
        for name, edge in (("high", preprocess.highpass_hz), ("low", preprocess.lowpass_hz))
        if edge
    ]
    if preprocess.reference:
        steps.append(
            "re-referenced to the mean of "
            f"{listing(preprocess.reference_channels, 99) or 'all brain channels'}"
        )
    if preprocess.resample_hz:
        steps.append(f"resampled to {preprocess.resample_hz:g} Hz")
    if steps:
        yield f"The EEG was {', '.join(steps)}."
    baseline = f", less the mean from {span(epochs.baseline_ms)}" if epochs.baseline_ms else ""
    yield (
        f"Epochs ran from {span(epochs.window_ms)} around the stimulus, at {study.ground.sfreq:g} "
        f"Hz{baseline}."
    )
    dropped = {key for row in study.rows("counts") for key, count in row.items() if count}
    if marks := [text for reason, text in _MARKS.items() if f"dropped_{reason}" in dropped]:
        yield f"Epochs were left out if they {', or '.join(marks)}."
    if preprocess.reject_eog_uv:
        yield f"Epochs over {preprocess.reject_eog_uv:g} µV peak to peak in an eye channel were rejected."


def _among(participants: Collection[str], study: StudyResults) -> str:
    everyone = len(participants) == len(study.participants)
    return "" if everyone else f" in {len(participants)} of the participants"
