"""Methods text: epochs, bad channels, the reference, eye activity, overlap and artefacts, in their order."""

from collections.abc import Iterator

import numpy as np

from ride_core.core.errors import listing
from ride_core.core.records.cleaning_record import CleaningRecord
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults
from ride_core.report.wording import in_range, span

PARAGRAPH = "data"
_MARKS = {
    "bad_span": "overlapped a span marked as bad",
    "crosses_boundary": "crossed a break in the recording",
    "marked_in_file": "had been marked for rejection in EEGLAB or ERPLAB",
}
_EVENTS = {"s": "each condition's stimulus", "r": "the response"}


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    preprocess = study.settings.preprocess
    records = [summary.session.cleaning for summary in study.summaries if summary.session.cleaning]
    epochs = study.settings.epochs
    yield f"Epochs ran from {span(epochs.window_ms)} around the stimulus, at {study.ground.sfreq:g} Hz."
    dropped = {key for row in study.rows("counts") for key, count in row.items() if count}
    if marks := [text for reason, text in _MARKS.items() if f"dropped_{reason}" in dropped]:
        yield f"They were left out if they {', or '.join(marks)}."
    yield from _bad_channels(study, records)
    if preprocess.reference:
        channels = listing(preprocess.reference_channels, 99) or "all EEG electrodes"
        yield f"The EEG was re-referenced to the mean of {channels}."
    if corrected := [record for record in records if record.guides]:
        yield _ica(corrected) if preprocess.ocular == "ica" else _regression(corrected, cite)
    if modelled := [record for record in records if record.overlap_windows_ms]:
        yield _overlap(modelled, cite)
    if epochs.baseline_ms:
        yield f"The mean from {span(epochs.baseline_ms)} was subtracted as the baseline."
    if preprocess.reject_eog_uv:
        yield (
            f"Epochs over {preprocess.reject_eog_uv:g} µV peak to peak in an uncorrected eye channel "
            "were rejected."
        )
    if preprocess.reject_uv:
        yield f"Epochs over {preprocess.reject_uv:g} µV peak to peak in an EEG electrode were rejected."


def _bad_channels(study: StudyResults, records: list[CleaningRecord]) -> Iterator[str]:
    if counts := [len(record.bad_channels) for record in records if record.bad_channels is not None]:
        where = "" if len(counts) == len(records) else f" in {len(counts)} of {len(records)} sessions"
        yield (
            f"Channels were marked as bad{where} if they were flat for over a fifth of a recording, or were "
            "outliers by the local outlier factor with over four times the usual signal that other channels "
            f"did not explain ({_per_session(counts)})."
        )
    repaired = {
        s.session.participant
        for s in study.summaries
        if any(record.interpolated for record in s.session.recordings)
    }
    if repaired:
        yield (
            f"Bad or flat channels were interpolated by spherical splines in {len(repaired)} of the "
            "participants."
        )


def _per_session(counts: list[int]) -> str:
    if min(counts) == max(counts):
        return f"{counts[0]} per session"
    return f"{np.mean(counts):.1f} per session on average, range {min(counts)} to {max(counts)}"


def _regression(records: list[CleaningRecord], cite: Cite) -> str:
    if not (used := [record for record in records if record.sources]):
        return "Regression on the eye channels found no eye activity to remove."
    some = f" in the {len(used)} of {len(records)} sessions that showed any" * (len(used) < len(records))
    count = sum(record.frontal_guides for record in records)
    where = "" if count == len(records) else f" in {count} of {len(records)} sessions"
    paired = f" (for blinks, against the forehead channels{where})" if count else ""
    return (
        f"Eye activity was reduced by regression on the eye channels{paired}{some}, with separate "
        "coefficients for "
        "blinks and for other eye activity, estimated for each session after subtracting the event-related "
        f"activity (after {cite('gratton1983')})."
    )


def _ica(records: list[CleaningRecord]) -> str:
    guides = {
        frozenset([False]): "an eye channel",
        frozenset([True]): "the frontal channels",
    }.get(
        frozenset(record.frontal_guides for record in records),
        "an eye channel or, where there was none, the frontal channels",
    )
    kinds = "blinks" if all(record.frontal_guides for record in records) else "blinks or eye movements"
    return (
        f"For each session, {in_range([one.ica_components or 0 for one in records])} independent components "
        "(Infomax, after PCA to that dimension) were estimated from a copy of the data without "
        f"drift, large artefacts and event-related activity. Components of {kinds} that correlated at least "
        f".5 with {guides} were removed ({_per_session([len(record.sources) for record in records])})."
    )


def _overlap(records: list[CleaningRecord], cite: Cite) -> str:
    windows_ms = {name: window for record in records for name, window in record.overlap_windows_ms.items()}
    events = [
        f"{_EVENTS.get(name, f'the marker {name}')} ({start:.0f} to {stop:.0f} ms)"
        for name, (start, stop) in windows_ms.items()
    ]
    return (
        "The continuous recording was regressed on the selected events (after "
        f"{cite('ouyang2020')}), with one waveform for "
        f"{' and one for '.join(events)}, dropped trials included, and without bad spans and large "
        "artefacts. The fitted waveforms of neighbouring trials were subtracted from each epoch; "
        "other events "
        "were not modelled."
    )
