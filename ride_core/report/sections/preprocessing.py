"""Methods text: filters, reference, resampling and epochs."""

from collections.abc import Iterator

from ride_core.core.errors import listing
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults
from ride_core.report.wording import span

PARAGRAPH = "data"


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    preprocess, epochs = study.settings.preprocess, study.settings.epochs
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
