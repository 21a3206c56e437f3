"""Every kind of warning. The terminal, the pages, warnings.tsv and the manual are all made of this table."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ride_core.core.text import MISSING

ANSWER, TESTS, RIDE, JOINT, OTHER = "every result", "a test", "RIDE", "the joint fit's C", "another method"
_GO_BY_THE_ANSWER = "Go by the answer, which allows for it."
MOST_SHOWN_FIRST = 3


class WarningKind(NamedTuple):
    weight: int  # 3 can overturn the answer, 2 can move it or a test, 1 concerns one method, 0 is a note
    subject: str  # what it casts doubt on
    summary: str  # when it is raised
    remedy: str


KINDS = {
    "codes_differ": WarningKind(
        3,
        ANSWER,
        "a code that selects trials has other names in other files",
        "Select by the event's name, not by its number.",
    ),
    "unused_value": WarningKind(
        3, ANSWER, "no trial has a value that a condition's selector lists", "Check its spelling."
    ),
    "shared_epochs": WarningKind(
        3, ANSWER, "events on both sides of a contrast fall on one sample", "Check the selectors."
    ),
    "false_answers": WarningKind(
        3,
        "the answer",
        "with the study's trials mixed, a question gets false findings too often",
        "Report that finding as undecided.",
    ),
    "fragile_answer": WarningKind(
        2,
        "the answer",
        "a finding does not hold with the window moved or widened by 50 ms",
        "Report that with the finding, unless the other window misses the wave.",
    ),
    "blinks": WarningKind(
        2,
        ANSWER,
        "kept trials hold blinks",
        "Set or change `preprocess.ocular`, or drop those trials with `preprocess.reject_uv`.",
    ),
    "next_stimulus": WarningKind(
        2,
        ANSWER,
        "the next trial starts inside the epoch in over 10% of trials",
        "Shorten the epoch or, where the intervals vary, set `preprocess.overlap: true`.",
    ),
    "overlap_noise": WarningKind(
        2,
        ANSWER,
        "removing the overlap more than doubles the slow noise",
        "Distrust slow waves, or shorten the epoch instead.",
    ),
    "missing_channel": WarningKind(
        2,
        TESTS,
        "a measure's channel is missing",
        "Give it a position, so that it is interpolated, or accept the loss.",
    ),
    "no_test": WarningKind(
        2,
        TESTS,
        "a test is impossible",
        "See in exclusions.tsv who is missing, and in the settings what is compared.",
    ),
    "not_the_difference_wave": WarningKind(
        2,
        TESTS,
        "a lateralised peak, area or latency is weighted",
        "Use `kind: mean`, which alone is the same either way.",
    ),
    "inflated_standard_test": WarningKind(
        2,
        TESTS,
        "a test of the standard ERP is significant too often where there is nothing to find",
        "Report its p_permutation in place of its p.",
    ),
    "covariate_with_noise": WarningKind(
        2, TESTS, "a covariate goes with the noise", "Take a partial correlation from wide.csv."
    ),
    "covariate_with_trial_count": WarningKind(
        2, TESTS, "a covariate goes with the number of trials", "Take a partial correlation from wide.csv."
    ),
    "unequal_noise": WarningKind(
        1, RIDE, "two sides differ in noise, by over 10% with p < .05 or by over 50%", _GO_BY_THE_ANSWER
    ),
    "unequal_trial_counts": WarningKind(
        1, RIDE, "two sides differ in trial count by over 50%", _GO_BY_THE_ANSWER
    ),
    "amplitude_with_jitter": WarningKind(
        1,
        RIDE,
        "one side has both the larger reconstructed amplitude and the smaller jitter",
        _GO_BY_THE_ANSWER,
    ),
    "inflated_false_positives": WarningKind(
        1,
        RIDE,
        "a test of a decomposition is significant too often where there is nothing to find",
        "Do not report that test by itself.",
    ),
    "few_trials": WarningKind(
        1, RIDE, "a condition has fewer than 40 trials", "See in counts.tsv which rule drops them."
    ),
    "weak_late_component": WarningKind(
        1,
        RIDE,
        "in C's window the ERP is under twice its standard error, so C may be aligned noise",
        "Expect it for standards. Otherwise do not interpret RIDE's C.",
    ),
    "latencies_at_limit": WarningKind(
        1,
        RIDE,
        "over 10% of C's latencies lie in the outer tenth of the search range",
        "Widen C's window, if C is clear.",
    ),
    "no_peak": WarningKind(
        1,
        RIDE,
        "over 10% of trials have no peak, so that their latency was drawn at random",
        "Widen C's window, or check that there is a C.",
    ),
    "little_rt_spread": WarningKind(
        1, RIDE, "the SD of the RTs is under 30 ms", "Leave `r` out of ride.windows_ms."
    ),
    "ride_method": WarningKind(1, RIDE, "RIDE warns of its own result", "See the participant's page."),
    "shapes_differ": WarningKind(
        1,
        JOINT,
        "C has another shape or topography in one condition",
        "Compare the waveforms, and try a narrower window for C.",
    ),
    "slow_wave": WarningKind(
        1,
        JOINT,
        "the sides differ in a slow wave beside C, with p < .01",
        "Distrust a difference in C's latency or jitter that is under about 10 ms.",
    ),
    "c_elsewhere": WarningKind(
        1,
        JOINT,
        "in over a quarter of the people, C has under 40% of its largest size at `joint_channels`",
        "Go by the answer, which is about your measure, or narrow C's window to your wave.",
    ),
    "opposite_signs": WarningKind(
        1,
        JOINT,
        "C is positive in some people and negative in others",
        "Narrow C's window, or name in `joint_channels` the channels where C is clearest.",
    ),
    "regression_method": WarningKind(
        1, OTHER, "the regression warns of its own result", "See the participant's page."
    ),
    "marginal_method": WarningKind(
        1, OTHER, "the marginal method warns of its own result", "See the participant's page."
    ),
    "latency_method": WarningKind(
        1, OTHER, "an entry under `latencies` warns of its result", "See the participant's page."
    ),
    "no_joint_fit": WarningKind(
        0,
        JOINT,
        "there is no C, or there are several, or the fit failed for someone",
        "The answer does not need it.",
    ),
    "no_permutation_test": WarningKind(
        0, TESTS, "a contrast's trials cannot be mixed", "Go by the noise null."
    ),
    "uncommon_channels": WarningKind(
        0,
        "maps and cluster tests",
        "someone lacks a channel that others have",
        "Give it a position, so that it is interpolated, or accept the loss.",
    ),
    "input": WarningKind(
        0,
        "the files",
        "something was repaired, assumed or left out",
        "Read it once: it may be a fault in the files.",
    ),
}


def warning(kind: str, message: str, **identity: Any) -> dict[str, Any]:
    """A row of warnings.tsv."""
    weight, subject, _, remedy = KINDS[kind]
    return {
        **identity,
        "kind": kind,
        "message": message,
        "weight": weight,
        "subject": subject,
        "remedy": remedy,
    }


def cautions(rows: Iterable[Mapping[str, Any]], participants: int, least_weight: int = 0) -> list[str]:
    """One text for each kind, the weightiest first. What concerns few participants counts for less."""
    of_the_study, people = defaultdict[str, list[str]](list), defaultdict[str, set[str]](set)
    for row in rows:
        if row.get("participant_id") in (None, MISSING):
            of_the_study[row["kind"]].append(row["message"])
        else:
            people[row["kind"]].add(row["participant_id"])
    ranked = []
    for code, kind in KINDS.items():
        if messages := of_the_study[code]:
            more = f" The report lists {len(messages) - 1} more of this kind." * (len(messages) > 1)
            text, share = messages[0] + more, 1.0
        else:
            text = f"In {len(people[code])} of {participants} participants, {kind.summary}."
            share = len(people[code]) / participants
        if share and kind.weight >= least_weight:
            ranked.append((kind.weight + share, f"{text} {kind.remedy}"))
    return [text for _, text in sorted(ranked, key=lambda pair: -pair[0])]


def first_cautions(rows: Iterable[Mapping[str, Any]], participants: int, answered: bool) -> list[str]:
    """Those beside the answer. Where there is none, the reader has only RIDE to go by."""
    return cautions(rows, participants, 2 if answered else 1)[:MOST_SHOWN_FIRST]


def manual_table() -> str:
    lines = ["| `kind` | Weight | Casts doubt on | Raised when | What to do |", "|---|---|---|---|---|"]
    lines += [
        f"| `{code}` | {kind.weight} | {kind.subject} | {kind.summary} | {kind.remedy} |"
        for code, kind in KINDS.items()
    ]
    return "\n".join(lines) + "\n"
