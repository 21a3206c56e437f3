"""`explain_effect`: check the request, and answer it."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ride_core.core.errors import RideError, RideWarning, listing
from ride_core.core.polarity import polarity_sign
from ride_core.core.signals import Floats
from ride_core.core.threads import single_threaded_blas
from ride_core.core.trials import Trials, as_trials, check_sizes
from ride_core.core.units import units_of
from ride_core.decomposition.api import checked_rt
from ride_core.decomposition.checks import is_number
from ride_core.decomposition.joint.group.anchor import Anchor
from ride_core.decomposition.joint.group.own_fit import own_fit
from ride_core.decomposition.joint.group.sides import sides_of
from ride_core.group.answer.answering import answer_of, by_question, decided, explain, holm
from ride_core.group.answer.comparison import LEAST_PEOPLE, Comparison, Person
from ride_core.group.answer.result import Answer
from ride_core.group.answer.sentences import Wording

_SIDES = ("first", "second")


def explain_effect(
    first: Sequence[Any],
    second: Sequence[Any],
    *,
    channels: Sequence[int | str],
    window_ms: Sequence[float],
    polarity: str | int | None = None,
    paired: bool = True,
    rt_ms: Sequence[Any] | str | None = None,
    sfreq: float | None = None,
    tmin_ms: float | None = None,
    names: Sequence[str] | None = None,
) -> Answer:
    """Find whether an effect in a mean amplitude is one of amplitude, of latency or of jitter.

    Args:
        first: A list with each person's trials on the first side: an array (trials, channels, samples),
            or `mne.Epochs`.
        second: The same for the second side.
        channels: Indices or names. The measure is their mean amplitude in the window.
        window_ms: The measure's window; both ends are included.
        polarity: `positive` or `negative`, the sign of the wave in question. By default that of the average
            in the window, which misleads where a wave rides on another, as the N400 does.
        paired: True where both lists hold the same people in the same order, False for two groups.
        rt_ms: Each trial's response time: a pair of lists like `first` and `second`, or the name of a
            metadata column.
        sfreq: The sampling rate of arrays, in Hz.
        tmin_ms: The time of the arrays' first sample.
        names: What the sentence and the plot call the two sides.

    Raises:
        RideError: For bad input, naming the cause and the remedy.
    """
    _check_request(first, second, window_ms, paired, names)
    sign, rts = polarity_sign(polarity), _rts(rt_ms, first, second)
    # Each entry is a person: their side, their place in its list, their trials and their RTs.
    entries = [
        [(side, index, data, rts[side][index]) for index, data in enumerate(own)]
        for side, own in enumerate((first, second))
    ]
    everyone = zip(*entries, strict=True) if paired else [[entry] for own in entries for entry in own]
    people, model = [], None
    for own in everyone:
        check_sizes([data for _, _, data, _ in own], sfreq)
        sets, times = zip(*(_checked(entry, sfreq, tmin_ms, channels, model) for entry in own), strict=True)
        if model is None:
            model, anchor = sets[0].without_data(), Anchor.of(sets[0].times_ms, (window_ms[0], window_ms[1]))
            _checked(own[-1], sfreq, tmin_ms, channels, model)
        people.append(_person(own[0][1], anchor, sets, times, channels))
    assert model is not None
    comparison = Comparison(anchor, people, None if paired else len(first), sign)
    if comparison.is_flat:
        raise RideError("Every one of `channels` is flat in everyone. Name other channels.")
    picks = model.channel_indices(channels, "picks")
    unit, factor, shown_unit = units_of(model, picks)
    site = listing((model.ch_names[at] if model.ch_names else f"channel {at}" for at in picks), 4)
    one, other = names or (f"the {side} {'condition' if paired else 'group'}" for side in _SIDES)
    subject = f"The mean at {site} from {window_ms[0]:g} to {window_ms[1]:g} ms"
    found = explain(comparison)
    answer = answer_of(
        comparison, found, Wording(subject, (one, other), shown_unit, factor, polarity=sign), unit
    )
    answer = decided(answer, holm({name: each.p for name, each in by_question(found).items()}))
    for message in answer.warnings:
        warnings.warn(message, RideWarning, stacklevel=2)
    return answer


def _check_request(first: Any, second: Any, window_ms: Any, paired: Any, names: Any) -> None:
    for side, own in zip(_SIDES, (first, second), strict=True):
        if not (isinstance(own, list | tuple) or getattr(own, "ndim", 0) == 4) or len(own) < LEAST_PEOPLE:
            raise RideError(
                f"{side} must be a list with the trials of each of at least {LEAST_PEOPLE} people. For one "
                "person, use `compare_conditions`."
            )
    if not isinstance(paired, bool | np.bool_):
        raise RideError(f"paired is {paired!r}. It must be True or False.")
    if paired and len(first) != len(second):
        raise RideError(
            f"first has {len(first)} people and second {len(second)}. Give the same people in the same "
            "order, or for two groups set paired=False."
        )
    if not (np.shape(window_ms) == (2,) and all(map(is_number, window_ms)) and window_ms[0] < window_ms[1]):
        raise RideError(
            f"window_ms is {window_ms!r}. Give its start and a later end in ms, as in (300, 500)."
        )
    if names is not None and (np.shape(names) != (2,) or not all(isinstance(name, str) for name in names)):
        raise RideError(f"names is {names!r}. Give two words, as in ('unrelated', 'related').")


def _rts(rt_ms: Any, first: Sequence[Any], second: Sequence[Any]) -> list[Sequence[Any]]:
    if rt_ms is None or isinstance(rt_ms, str):
        return [[rt_ms] * len(first), [rt_ms] * len(second)]
    lengths = [len(own) if hasattr(own, "__len__") else 0 for own in rt_ms] if np.iterable(rt_ms) else []
    if lengths != [len(first), len(second)]:
        raise RideError(
            "rt_ms must be a pair of lists, with the RTs of each person of first and of second, or "
            "the name of "
            "a metadata column."
        )
    return [list(own) for own in rt_ms]


def _checked(
    entry: tuple[int, int, Any, Any], sfreq: Any, tmin_ms: Any, channels: Any, model: Trials | None
) -> tuple[Trials, Floats | None]:
    side, index, data, rt_ms = entry
    try:
        trials = as_trials(data, sfreq, tmin_ms)
        trials.channel_indices(channels, "picks")
        if len(trials.data) < 2:
            raise RideError("one trial shows no noise. Give at least two, or leave this person out.")
        if model is not None and (trials.info is None) != (model.info is None):
            raise RideError("Epochs and arrays are mixed. Give all in one form.")
        if model is not None and not (
            trials.data.shape[2] == model.data.shape[2]
            and np.allclose(trials.times_ms, model.times_ms, atol=1e-3)
        ):
            raise RideError("its samples' times differ from those of first[0]. Cut and resample all alike.")
        return trials, None if rt_ms is None else checked_rt(trials, rt_ms, within_epoch=False)
    except RideError as error:
        raise RideError(f"{_SIDES[side]}[{index}]: {str(error).replace('picks', 'channels')}") from None


def _person(
    index: int, anchor: Anchor, sets: Sequence[Trials], rts_ms: Sequence[Floats | None], channels: Any
) -> Person:
    """The other channels help only where both sides have the same ones."""
    picks = [trials.channel_indices(channels, "channels") for trials in sets]
    if len({(trials.ch_names, trials.data.shape[1]) for trials in sets}) > 1 or len(sets) == 1:
        used, site = picks, np.full(len(picks[0]), 1 / len(picks[0]))
    else:
        good = np.logical_and.reduce([trials.is_brain for trials in sets])
        if sets[0].info is not None:
            types = np.array(sets[0].info.get_channel_types())
            good &= types == types[picks[0][0]]
        common = np.union1d(np.flatnonzero(good), picks[0])
        used, site = [common] * len(sets), np.isin(common, picks[0]) / len(picks[0])
    data = [trials.data[:, own] for trials, own in zip(sets, used, strict=True)]
    with single_threaded_blas():
        return Person(index, *own_fit(anchor, sides_of(anchor, data, site, rts_ms)))
