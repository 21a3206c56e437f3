"""The text of a drafted study.yaml."""

import math
import re
from bisect import bisect_right
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import yaml

from ride_core.core.errors import RideError, listing
from ride_core.core.trials import channel_key
from ride_core.ingest.recordings.marks import is_boundary
from ride_core.onboarding.drafting.components import Wave
from ride_core.onboarding.drafting.condition_guesses import Condition, guess_conditions
from ride_core.onboarding.drafting.event_roles import Roles, guess_roles, selector_of
from ride_core.onboarding.drafting.survey import Survey
from ride_core.onboarding.drafting.versions import Choice

_CENTRAL = ("pz", "cpz", "cz", "poz", "p3", "p4")
_MIN_TRIALS, _FEWEST_TRIALS = 10, 4
_R_REACH_MS = 300
_LATE_MS = 250  # waves from here on may move with the response


def flow(value: Any) -> str:
    """As one line of YAML. A list of one stands as its value."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow(key)}: {flow(one)}" for key, one in value.items()) + "}"
    if isinstance(value, list):
        return flow(value[0]) if len(value) == 1 else f"[{', '.join(map(flow, value))}]"
    text = str(value)
    if re.fullmatch(r"-?\d+|[A-Za-z][\w.-]*", text, re.ASCII) and text.lower() not in (
        "null",
        "true",
        "false",
    ):
        return text
    if text.isprintable():
        return "'" + text.replace("'", "''") + "'"
    return yaml.safe_dump(text, default_style='"', width=10**9).strip()


def comment(text: str) -> str:
    return "# " + "".join(sign if sign.isprintable() else " " for sign in text)


@dataclass(frozen=True)
class _Windows:
    epoch: list[int]
    rt: list[int]
    clusters: dict[str, list[int]]


def _up(time_ms: float, step_ms: int = 100) -> int:
    return math.ceil(time_ms / step_ms) * step_ms


def _windows(rts_ms: list[float], stored_ms: tuple[float, float] | None) -> _Windows:
    """The epoch holds R for nearly every trial, and C ends soon after most responses."""
    first, last, s_end, c_end, least_rt = -200, 1200, 500, 900, 100
    if rts_ms:
        early, typical, late, latest = np.quantile(rts_ms, [0.05, 0.5, 0.9, 0.98])
        # A few lapses must not stretch the epoch over the next trials.
        last = min(max(_up(min(latest, 2 * typical) + _R_REACH_MS), 1000), 20_000)
        s_end, c_end = min(max(_up(typical, 50), 300), 500), max(_up(late + 100, 50), 700)
        least_rt = 100 if early >= 100 else 1
    if stored_ms:
        first, last = max(first, math.ceil(stored_ms[0] - 1e-6)), min(last, math.floor(stored_ms[1] + 1e-6))
    clusters = {"s": [0, min(s_end, last * 2 // 3)], "c": [min(100, last // 4), min(c_end, last)]}
    return _Windows([first, last], [least_rt, last], clusters)


class Draft:
    def __init__(self, survey: Survey) -> None:
        self.survey, self.roles = survey, guess_roles(survey)
        self.conditions, *self.alternatives = guess_conditions(self.roles.stimuli, survey)
        self.answered = [
            one for one in self.conditions if len(_rts_ms([one], self.roles)) >= len(one.events) / 2
        ]
        self.rts_ms = _rts_ms(self.answered, self.roles)
        self.stored_ms = survey.stored_ms or _segment_ms(survey, self.roles)
        self.windows = _windows(self.rts_ms, self.stored_ms)
        self.inside = sum(self.windows.rt[0] <= rt <= self.windows.rt[1] for rt in self.rts_ms)
        self.has_response = self.inside > len(self.rts_ms) / 2
        self.kept = {one.name: self._kept(one) for one in self.conditions}
        self.min_trials = _MIN_TRIALS
        if all(max(counts.values()) < _MIN_TRIALS for counts in self.kept.values()):
            self.min_trials = max(min(min(counts.values()) for counts in self.kept.values()), _FEWEST_TRIALS)
        self.waves: list[Wave] = []
        self._chosen = False  # whether the user named the first wave

    def measure(self, waves: list[Wave]) -> None:
        """Take these as the measures. The first is the one that C is to hold."""
        (start, stop), last = waves[0].window_ms, self.windows.epoch[1]
        if stop > last:
            raise RideError(
                f"The {waves[0].name} is measured until {stop} ms, and the stored epochs end at {last} ms. "
                "Use longer epochs, or leave out --component."
            )
        # A wave is wider than its measure's window, and a later wave is wider and varies more in time.
        around = [start * 2 // 3 // 10 * 10, min(_up(max(1.5 * stop, stop + 100), 50), last)]
        if self.has_response and start >= _LATE_MS:
            around[1] = max(around[1], self.windows.clusters["c"][1])
        self.waves, self._chosen = waves, True
        self.windows = replace(self.windows, clusters=self.windows.clusters | {"c": around})

    def _kept(self, condition: Condition) -> Counter[str]:
        """By session, before any epoch is rejected."""
        kept = Counter(dict.fromkeys((event.session for event in self.survey.events), 0))
        (low, high), free = self.windows.rt, not (self.has_response and condition in self.answered)
        kept.update(
            event.session
            for event in condition.events
            if free or (low <= self.roles.rts_ms.get(event, -1) <= high and event not in self.roles.wrong)
        )
        return kept

    def summary(self) -> list[str]:
        """The guesses, for the terminal."""
        response = "none"
        if self.has_response:
            response = flow(self.roles.response) + " (by timing alone)" * self.roles.by_timing
        return [
            *(f"Condition {one.name}: {flow(one.selector)}" for one in self.conditions),
            f"Response: {response}",
            *self._rt_facts(),
            *(
                f"Measure {wave.name}: {listing(wave.channels)}, {wave.window_ms[0]} to {wave.window_ms[1]} "
                f"ms; {wave.remark}"
                for wave in self.waves
            ),
            *self._too_few(),
        ]

    def _rt_facts(self) -> list[str]:
        if not self.rts_ms:
            return []
        low, typical, high = np.quantile(self.rts_ms, [0.05, 0.5, 0.95])
        facts = [f"RTs have a median of {typical:.0f} ms; nine in ten lie from {low:.0f} to {high:.0f} ms."]
        outside, (first, last) = len(self.rts_ms) - self.inside, self.windows.rt
        if not self.has_response:
            facts.append(
                f"Most lie outside {first} to {last} ms, which is all that the epochs allow, so none is used."
            )
        elif outside:
            facts.append(
                f"{outside} of {len(self.rts_ms)} lie outside {first} to {last} ms; their trials are dropped."
            )
        return facts

    def _too_few(self) -> list[str]:
        return [
            f"Under {self.min_trials} trials of {name}, and so left out of it: {listing(few)}."
            for name, counts in self.kept.items()
            if (
                few := [
                    f"{session} ({count})" for session, count in counts.items() if count < self.min_trials
                ]
            )
        ]

    def text(self, task: str, tasks: list[str], choice: Choice, events: list[str]) -> str:
        windows, survey = self.windows, self.survey
        clusters = windows.clusters | ({"r": [-_R_REACH_MS, _R_REACH_MS]} if self.has_response else {})
        lines = [
            "# Settings for ride-bids, guessed from the data. Only you know the experiment: check each "
            "guess.",
            "# The command `ride-bids manual settings` describes every setting.",
            f"task: {flow(task)}"
            + (f"    # the data set has: {listing(tasks, 99)}" if len(tasks) > 1 else ""),
            *(
                [f"input: {flow(choice.setting)}    # a guess among the kinds of file"]
                if choice.setting
                else []
            ),
            *([f"exclude: {flow(list(survey.faults))}    # these cannot be read"] if survey.faults else []),
            "",
            *map(comment, events),
            "trials:",
            *(
                f"  {line}"
                for line in (*self._condition_lines(), *self._response_lines(), *self._source_lines())
            ),
            "",
            *self._signal_lines(),
            "epochs:",
            f"  window_ms: {flow(windows.epoch)}" + "    # within the stored epochs" * bool(self.stored_ms),
            f"  min_trials: {self.min_trials}"
            + "    # nobody has 10, and RIDE needs many more" * (self.min_trials < _MIN_TRIALS),
            *(f"  {comment(line)}" for line in self._too_few()),
            "ride:",
            f"  windows_ms: {flow(clusters)}    # the level `preview` helps to choose them",
            "contrasts:    # name: [first condition, second condition]; the difference is first minus second",
            f"  {self._contrast_line()}",
            *self._measure_lines(),
            "validation:",
            "  permutations: 100000    # 0 turns validation off",
            "seed: 0",
        ]
        return "\n".join(lines) + "\n"

    def _condition_lines(self) -> list[str]:
        def line(one: Condition) -> str:
            remark = f"{len(one.events)} events" + (f": {one.meaning}" if one.meaning else "")
            return f"{flow(one.name)}: {flow(one.selector)}    {comment(remark)}"

        lines = [
            "conditions:    # name: selector. A guess: rename, remove or add.",
            *(f"  {line(one)}" for one in self.conditions),
        ]
        for alternative in self.alternatives:
            lines += ["  # Or, in their place:", *(f"  # {line(one)}" for one in alternative)]
        return lines

    def _response_lines(self) -> list[str]:
        response = self.roles.response
        if not response:
            return [
                "# No response was found. If there is one, give its events or its column, and add r to "
                "`ride`.",
                "# response: {events: {COLUMN: VALUE}}",
            ]
        remark = "a guess from timing alone: are these the presses?" if self.roles.by_timing else "a guess"
        body = [f"{key}: {flow(value)}" for key, value in response.items() if key != "correct"]
        body.append(f"window_ms: {flow(self.windows.rt)}    # trials with other RTs are dropped")
        if "correct" in response:
            body.append(
                f"correct: {flow(response['correct'])}    # a guess; it drops {len(self.roles.wrong)} trials"
            )
        else:
            body.append(
                "# correct: {COLUMN: VALUE}    # errors are kept until this says which responses are right"
            )
        if 0 < len(self.answered) < len(self.conditions):
            names = ", ".join(flow(one.name) for one in self.answered)
            body.append(
                f"conditions: [{names}]    # the others are seldom answered, and keep all their trials"
            )
        lines = [f"response:    # {remark}", *(f"  {line}" for line in body)]
        facts = self._rt_facts() or ["Most trials of each condition have no response, so none is used."]
        return [*map(comment, facts), *(lines if self.has_response else map(comment, lines))]

    def _source_lines(self) -> list[str]:
        lines = []
        if self.survey.onset_unit != "s":
            lines.append(
                f"onset_unit: {self.survey.onset_unit}    # a guess: the onsets are too large for seconds"
            )
        if self.survey.has_logs:
            stimuli = flow(selector_of(self.roles.stimuli, self.survey))
            lines.append(f"# log: {{events: {stimuli}}}    # adds the columns of each run's _beh.tsv")
        return lines

    def _signal_lines(self) -> list[str]:
        rates, untyped = self.survey.rates_hz, "eeg" not in self.survey.channels.values()
        return [
            *(["channels:", "  default_type: eeg    # no channel is typed EEG"] if untyped else []),
            "preprocess:    # each step is off unless set; RIDE expects clean data",
            "  # highpass_hz: 0.1",
            "  # lowpass_hz: 30",
            "  # bad_channels: auto",
            "  # ocular: ica    # or regression: corrects blinks",
            "  # reference: average",
            f"  resample_hz: {min(rates):g}    # the rates differ"
            if len(rates) > 1
            else "  # resample_hz: 250",
            "  # reject_uv: 150",
        ]

    def _contrast_line(self) -> str:
        pair = self.conditions if len(self.conditions) == 2 else self.answered
        if len(pair) != 2:
            names = [one.name for one in self.conditions] if len(self.conditions) > 2 else ["first", "second"]
            return f"# effect: {flow(names[:2])}"
        # By custom, the rarer less the commoner.
        first, second = pair if len(pair[0].events) < 0.7 * len(pair[1].events) else pair[::-1]
        return f"effect: {flow([first.name, second.name])}"

    def _measure_lines(self) -> list[str]:
        def line(name: str, channels: list[str], window_ms: list[int]) -> str:
            return f"  {name}: {{channels: [{', '.join(map(flow, channels))}], window_ms: {flow(window_ms)}}}"

        if not self.waves:
            names, last = self.channels, self.windows.epoch[1]
            central = (name for wanted in _CENTRAL for name in names if channel_key(name) == wanted)
            return [
                "measures:    # an example: choose channels and a window for your component",
                line("late", [next(central, names[0])], [min(300, last // 2), min(600, last)]),
            ]
        return [
            "measures:    # name: the mean amplitude at these channels, in this window",
            *(
                f"{line(wave.name.lower(), wave.channels, list(wave.window_ms))}    {comment(wave.remark)}"
                for wave in self.waves
            ),
            *[f"joint_polarity: {self.waves[0].polarity}    # the sign of the {self.waves[0].name}"]
            * self._chosen,
        ]

    @property
    def channels(self) -> list[str]:
        """The brain channels that most recordings have."""
        counts, brain = self.survey.channel_counts, self.survey.brain
        return [name for name in brain if counts[name] > max(counts[other] for other in brain) / 2]


def _rts_ms(conditions: list[Condition], roles: Roles) -> list[float]:
    return [roles.rts_ms[event] for one in conditions for event in one.events if event in roles.rts_ms]


def _segment_ms(survey: Survey, roles: Roles) -> tuple[float, float] | None:
    """Where a recording is segments laid end to end: the span around a stimulus that nearly all
    of them hold.
    """
    seams_s = defaultdict(list)
    for event in survey.events:
        if is_boundary(event.cells.get("trial_type", "")):
            seams_s[event.recording].append(event.onset_s)
    if sum(map(len, seams_s.values())) < len(roles.stimuli) / 2:
        return None
    spans_s = [
        (own[place - 1] - event.onset_s, own[place] - event.onset_s)
        for event in roles.stimuli
        if 0 < (place := bisect_right(own := seams_s[event.recording], event.onset_s)) < len(own)
    ]
    if not spans_s:
        return None
    starts_ms, stops_ms = 1000 * np.transpose(spans_s)
    return round(np.quantile(starts_ms, 0.9), 3), round(
        np.quantile(stops_ms, 0.1) - 1000 / min(survey.rates_hz), 3
    )
