"""One correction of eye activity for all of a session's runs, so that it cannot differ between conditions."""

from collections.abc import Sequence

import numpy as np

from ride_core.cleaning import ocular
from ride_core.cleaning.blinks import frontal_channels, is_on_forehead
from ride_core.core.errors import RideError, listing
from ride_core.core.records.cleaning_record import CleaningRecord, RemovedSource
from ride_core.core.records.session import Session
from ride_core.core.seeds import generator
from ride_core.core.signals import Floats
from ride_core.core.trials import find_channel, find_channels
from ride_core.ingest.session.runs import SurveyedRun
from ride_core.settings.study import Settings

_LEAST_SECONDS = 10


def fit_eye_activity(
    session: Session,
    runs: Sequence[SurveyedRun],
    mixings: Sequence[Floats],
    references: Sequence[Floats],
    settings: Settings,
    record: CleaningRecord,
) -> tuple[Floats, list[Floats]]:
    """The sources' patterns (the session's channels, sources), and their weights on each run's channels."""
    own = [[name for name in run.channels.eog if name not in run.bad] for run in runs]
    eyes = [name for name in own[0] if all(find_channel(name, others) is not None for others in own)]
    # The fit is in the recording's reference, which eye channels may share. The new one is a further channel.
    recorded = [
        np.vstack(
            [
                mixing + reference,
                reference,
                np.eye(len(run.names))[find_channels(eyes, run.names)],
            ]
        )
        for run, mixing, reference in zip(runs, mixings, references, strict=True)
    ]
    training = _pooled(session, runs, recorded)
    sources = _sources(session, training, eyes, settings, record)
    patterns = np.reshape(
        [one.pattern[:-1] - one.pattern[-1] for one in sources], (-1, len(session.ch_names))
    )
    weights = np.reshape([one.weights for one in sources], (-1, len(recorded[0])))
    sizes = (weights @ np.vstack([training.scalp, training.eyes])).std(axis=1)
    for source, pattern, size in zip(sources, patterns, sizes, strict=True):
        map_uv = size * pattern * np.sign(pattern[np.abs(pattern).argmax()])
        record.sources.append(RemovedSource(source.kind, map_uv.round(3).tolist(), source.correlation))
    return patterns.T, [weights @ rows for rows in recorded]


def _pooled(session: Session, runs: Sequence[SurveyedRun], mixings: Sequence[Floats]) -> ocular.Training:
    surveys = [
        (run.survey, mixing) for run, mixing in zip(runs, mixings, strict=True) if run.survey.training.size
    ]
    seconds = sum(len(survey.in_blink) / survey.training_hz for survey, _ in surveys)
    if seconds < _LEAST_SECONDS:
        raise RideError(
            f"{session.name} has {seconds:.0f} s of data without large artefacts, and preprocess.ocular "
            f"needs at least {_LEAST_SECONDS}. Mark noisy channels as bad, or remove the setting."
        )
    data = np.hstack([mixing @ survey.training for survey, mixing in surveys])
    in_blink = np.concatenate([survey.in_blink for survey, _ in surveys])
    scalp, eyes = np.split(data, [len(session.ch_names) + 1])
    return ocular.Training(scalp, eyes, in_blink, surveys[0][0].training_hz)


def _sources(
    session: Session, training: ocular.Training, eyes: list[str], settings: Settings, record: CleaningRecord
) -> list[ocular.EyeSource]:
    method, names = settings.preprocess.ocular, session.ch_names
    frontal = [names.index(name) for name in frontal_channels(names, session.positions_m)]
    if not eyes and (method == "regression" or not frontal):
        raise RideError(
            f"The runs of {session.name} share no usable eye channel for `ocular: {method}`. Exclude the odd "
            "run."
        )
    record.guides, record.frontal_guides = eyes or [names[index] for index in frontal], not eyes
    if method == "regression":
        forehead = [index for index in frontal if is_on_forehead(names[index])]
        sources = ocular.sources_by_regression(training, forehead)
        paired = [names[index] for index in forehead if any(source.weights[index] for source in sources)]
        record.guides, record.frontal_guides = [*eyes, *paired], bool(paired)
        return sources
    if eyes and frontal and not ocular.eyes_show_blinks(training):
        record.guides, record.frontal_guides = [*eyes, *(names[index] for index in frontal)], True
        session.notes.append(
            f"The blinks hardly show in {listing(eyes)}, so ICA went by the frontal channels. Did an eye "
            "electrode come off?"
        )
    record.ica_components = count = ocular.count_ica_components(training)
    if count < ocular.LEAST_ICA_COMPONENTS:
        raise RideError(
            f"{session.name} has {count} independent channels, and `ocular: ica` needs at least "
            f"{ocular.LEAST_ICA_COMPONENTS}. Use `ocular: regression`, or drop blinks by "
            "preprocess.reject_uv."
        )
    seed = int(generator(settings.seed, "ica", session.name).integers(2**31))
    return ocular.sources_by_ica(training, frontal, count, seed)
