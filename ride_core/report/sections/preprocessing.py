"""Methods text: the recordings, and what was done to them before epochs were cut. It follows the records."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from ride_core.core.errors import listing
from ride_core.core.records.session import RecordingRecord
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults
from ride_core.report.wording import in_range

PARAGRAPH = "data"


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    preprocess, sessions = (
        study.settings.preprocess,
        [one.session for one in study.summaries if one.session.ch_names],
    )
    records = [
        (one.participant, record) for one in sessions for record in one.recordings if not record.failure
    ]

    def where(words_of: Callable[[RecordingRecord], object]) -> Iterator[str]:
        """Each distinct statement, with the number whom it concerns unless that is everyone."""
        people = defaultdict(set)
        for participant, record in records:
            people[words_of(record)].add(participant)
        everyone = {participant for participant, _ in records}
        for words, own in people.items():
            if words:
                among = f" in {len(own)} of the participants" * (own != everyone or len(people) > 1)
                yield f"{words}{among}."

    counts = [len(session.ch_names) for session in sessions]
    named = f" ({listing(study.ground.ch_names)})" * (max(counts) == len(study.ground.ch_names) <= 8)
    yield f"The analysis used {in_range(counts)} EEG electrode{'s' * (max(counts) > 1)}{named}."
    yield from where(
        lambda one: (
            "The data were read as "
            f"{'stored epochs' if one.stored_epochs else 'continuous recordings'} at {one.recorded_hz:g} Hz"
        )
    )
    yield from where(_recording_reference)
    if preprocess.crop_s is not None:
        yield from where(
            lambda one: (
                not one.stored_epochs
                and (
                    f"Recordings were cropped to {preprocess.crop_s:g} s before the first trial and "
                    "after the last, or to the epochs if those reached further"
                )
            )
        )
    yield from where(lambda one: one.projectors and "The projectors stored in the files were applied")
    yield from where(
        lambda one: (
            one.reference and f"The recording reference ({one.reference}) was included as a channel of zeros"
        )
    )
    yield from where(_filters)
    if preprocess.resample_hz:
        yield from where(
            lambda one: (
                one.recorded_hz != preprocess.resample_hz
                and f"It was resampled to {preprocess.resample_hz:g} Hz by polyphase filtering"
            )
        )


def _recording_reference(record: RecordingRecord) -> str:
    if stated := record.stated_reference or record.reference:
        return f"The reference of the data as read was {stated.rstrip('.')}"
    return "The reference of the data as read was [not stated in the data set; add it here]"


def _filters(record: RecordingRecord) -> str | None:
    edges = [
        f"{one['kind']}-pass edge {one['edge_hz']:g} Hz, −6 dB at {one['half_amplitude_hz']:g} Hz"
        for one in record.filters
    ]
    if not edges:
        return None
    return (
        "The EEG was filtered with a zero-phase, Hamming-windowed sinc FIR filter "
        f"({'; '.join(edges)}; length {record.filters[0]['length_s']:g} s)"
    )
