"""Methods text: which events were trials, and the rules for their responses."""

from collections.abc import Iterator
from typing import Any

from ride_core.core.errors import listing
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults
from ride_core.report.wording import span
from ride_core.settings.selectors import is_neighbour_rule
from ride_core.settings.trials import LogSettings, Marker, Response, TrialSettings

PARAGRAPH = "data"
_OPERATORS = {
    "min": "at least {:g}",
    "max": "at most {:g}",
    "matches": "of the pattern {}",
    "participant": "the participant's own {}",
}


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    yield from trial_sentences(study.settings.trials, study.settings.ride.markers)


def trial_sentences(trials: TrialSettings, markers: dict[str, Marker]) -> Iterator[str]:
    if trials.log:
        yield _log(trials.log)
    conditions = "; ".join(f"{name}, where {_in_words(one)}" for name, one in trials.conditions.items())
    yield f"Events were selected as trials of these conditions: {conditions}."
    if trials.delay_ms:
        reach = ", also for reaction times" if trials.response and trials.response.events else ""
        side = "after" if trials.delay_ms > 0 else "before"
        yield f"Stimulus onset was taken to be {abs(trials.delay_ms):g} ms {side} its trigger{reach}."
    if trials.response:
        yield from _rules(trials.response, "response", trials)
        yield from _further_response_rules(trials.response)
    for name, marker in markers.items():
        yield from _rules(marker, f"marker {name}", trials)


def _log(log: LogSettings) -> str:
    rows = f" where {_in_words(log.rows)}" if log.rows else ""
    how = "in order"
    if log.match:
        how = (
            f"by aligning the sequences of its {log.match[1]} and their {log.match[0]}; rows and events with "
            "no certain partner were left out"
        )
    return f"The behaviour log's rows{rows} were joined to the events where {_in_words(log.events)}, {how}."


def _rules(marker: Marker, noun: str, trials: TrialSettings) -> Iterator[str]:
    needing = [name for name in trials.conditions if marker.applies_to(name)]
    some = len(needing) < len(trials.conditions)
    if marker.events:
        end = "the next trial" + (" that needed one" if some and marker.window_ms else "")
        end = f"the next event where {_in_words(marker.until)}" if marker.until else end
        yield f"A trial's {noun} was the first event where {_in_words(marker.events)}, before {end}."
    else:
        yield f"The time of a trial's {noun} was taken from the column {marker.column}."
    if not needing:
        return
    correct = [f"in {name} if {_in_words(one)}" for name, one in marker.correct_by_condition.items()]
    if marker.correct:
        correct.append(f"{'otherwise ' * bool(correct)}if {_in_words(marker.correct)}")
    if correct:
        yield f"It counted as correct {'; '.join(correct)}."
    faults = [
        "missing",
        *(["incorrect"] if correct else []),
        f"outside {span(marker.window_ms) if marker.window_ms else 'the epoch'}",
    ]
    scope = f" of {listing(needing, 99)}" if some else ""
    yield f"Trials{scope} were dropped if the {noun} was {' or '.join(faults)}."


def _further_response_rules(response: Response) -> Iterator[str]:
    if response.withheld:
        yield f"Trials of {listing(response.withheld, 99)} with a response were dropped as false alarms."
    if response.trim_sd:
        yield (
            f"Trials were also dropped, in one pass, if the reaction time lay more than {response.trim_sd:g} "
            "SD from the mean of the valid responses of that participant, session and condition."
        )


def _in_words(selector: dict[str, Any]) -> str:
    return " and ".join(
        _neighbour(key, wanted) if is_neighbour_rule(key, wanted) else f"{key} was {_test(wanted)}"
        for key, wanted in selector.items()
    )


def _neighbour(direction: str, rule: dict[str, Any]) -> str:
    among = f" (among those where {_in_words(rule['among'])})" if "among" in rule else ""
    holds = [f"lay within {rule['within_ms']:g} ms"] if "within_ms" in rule else []
    holds += [f"was one where {_in_words(rule['is'])}"] if "is" in rule else []
    return f"the {direction} event{among} {' and '.join(holds) or 'existed'}"


def _test(wanted: Any) -> str:
    if not isinstance(wanted, dict):
        return " or ".join(map(str, wanted if isinstance(wanted, list) else [wanted]))
    parts = [words.format(wanted[key]) for key, words in _OPERATORS.items() if key in wanted]
    if "not" in wanted:
        negated = _test(wanted["not"])
        parts.append(f"not ({negated})" if " or " in negated or " and " in negated else f"not {negated}")
    return " and ".join(parts)
