"""Signs that a press was given to the wrong trial."""

import math
import re
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from statistics import median

from ride_core.core.text import MISSING
from ride_core.ingest.dataset.tables import LABEL_COLUMNS
from ride_core.ingest.trials.responses import Pairer, first_after
from ride_core.ingest.trials.selectors import describe_values
from ride_core.settings.trials import TrialSettings

_NO_STIMULUS = re.compile(
    r"^(comment/)?bad|boundary|^edge|new segment|offset|(?<![a-z])(off|end)(?![a-z])|blank|blink|saccade"
    r"|fixation|release",
    re.IGNORECASE,
)
_QUICKEST_RESPONSE_MS = 150
_MOST_NAMED_ROWS = 5
Namer = Callable[[int], str]


def response_doubts(pairer: Pairer, settings: TrialSettings) -> Iterator[str]:
    table = pairer.table
    used = {table.find(column) for selector in settings.conditions.values() for column in selector}
    labels = [own for name in LABEL_COLUMNS if (own := table.find(name))] or [
        name for name in table.columns if name in used
    ]

    def name_of(row: int) -> str:
        cells = dict.fromkeys(table.columns[column][row] for column in labels[:2])
        return " ".join(cell for cell in cells if cell != MISSING) or MISSING

    if pairer.marker.until:
        if shared := _given_twice(pairer):
            yield (
                f"{table.path.name}: {shared} presses each count as the response of more than one trial, as "
                "no row of `until` lies between them. Add the trials' own rows to `until` under "
                "trials.response."
            )
        return
    count, names = _taken_across(pairer, name_of)
    if count:
        yield (
            f"{table.path.name}: {count} trials took a press that came after a further event, and may answer "
            f"that one: {describe_values(names, 4)}. If such an event should end the search for a press, "
            "select it with `until` under trials.response."
        )
    if names := _lost_to_next(pairer, name_of):
        remedy = "`until`" if pairer.marker.window_ms else "`window_ms` and `conditions`, or `until`,"
        yield (
            f"{table.path.name}: {names.total()} trials count as having no response, although a press came "
            f"soon after the next trial had begun: {describe_values(names, 4)}. Slow responses may be lost "
            f"this way; {remedy} under trials.response can let the search go on."
        )


def _given_twice(pairer: Pairer) -> int:
    onsets = defaultdict(set)
    for onset, trial in pairer.trials:
        if trial.kept and (mark := pairer.taken.get((trial.row, trial.condition))):
            onsets[mark].add(onset)
    return sum(len(own) > 1 for own in onsets.values())


def _taken_across(pairer: Pairer, name_of: Namer) -> tuple[int, Counter[str]]:
    presses, trial_rows = ({row for _, row in marks} for marks in (pairer.marks, pairer.starts))
    others = [
        (onset, row)
        for onset, row in pairer.timeline.in_order
        if row not in presses and (row in trial_rows or not _NO_STIMULUS.search(name_of(row)))
    ]
    between = {}
    for onset, trial in pairer.trials:
        if trial.kept and (mark := pairer.taken.get((trial.row, trial.condition))):
            since = max(onset, pairer.timeline.onsets_s[trial.row] or onset)
            between[trial.row] = range(
                bisect_right(others, (since, math.inf)), bisect_left(others, (mark[0], -1))
            )
    if not between:
        return 0, Counter()
    # What nine trials in ten have before their press, such as a mask, is part of the trial.
    usual = sorted(map(len, between.values()))[len(between) // 10]
    crossed = [
        [others[place][1] for place in places[:usual][:_MOST_NAMED_ROWS] if others[place][1] in trial_rows]
        + [others[place][1] for place in places[usual:][:_MOST_NAMED_ROWS]]
        for places in between.values()
    ]
    return sum(map(bool, crossed)), Counter(
        name for rows in crossed for name in dict.fromkeys(map(name_of, rows))
    )


def _lost_to_next(pairer: Pairer, name_of: Namer) -> Counter[str]:
    rts_ms = [trial.delays_ms["r"] for _, trial in pairer.trials if trial.kept and "r" in trial.delays_ms]
    window = pairer.marker.window_ms
    slowest_ms = window[1] if window else 3 * median(rts_ms or [500])
    quickest_ms = max(_QUICKEST_RESPONSE_MS, window[0] if window else 0)
    claimed = set(pairer.taken.values())
    lost = {}
    for onset, trial in pairer.trials:
        end_s, end_row = pairer.end_of_search(onset)
        press = first_after(pairer.marks, onset)
        in_reach = end_s <= press[0] <= onset + slowest_ms / 1000
        if trial.drop_reason == "no_response" and in_reach and pairer.timeline.connected(trial.row, press[1]):
            # The next trial may have no use for it, be too young for it, or have a second press.
            spare = first_after(pairer.marks, press[0])[0] < pairer.end_of_search(end_s)[0]
            if press not in claimed or (press[0] - end_s) * 1000 < quickest_ms or spare:
                lost[trial.row] = name_of(end_row)
    return Counter(lost.values())
