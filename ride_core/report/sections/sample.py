"""Methods text: who was in each test, who was left out, and why."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from ride_core.core.errors import listing
from ride_core.core.results import Row
from ride_core.core.text import MISSING
from ride_core.group.values import Test
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults
from ride_core.report.wording import in_range, in_session, score_name

PARAGRAPH = "data"
_MOST_NAMES = 20
_EXCLUDED = "excluded in the settings"


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    yield from _before_the_analysis(study)
    counts = study.rows("counts")
    yield (
        f"A participant's condition was analysed if it had at least {study.settings.epochs.min_trials} "
        f"trials; {sum(row['kept'] for row in counts if row['analysed'])} of "
        f"{sum(row['selected'] for row in counts)} trials were analysed."
    )
    kept = defaultdict[str, list[int]](list)
    for row in counts:
        kept[row["condition"]] += [row["kept"]] * row["analysed"]
    each = [
        f"{sum(own) / len(own):.1f} in {name} (range {min(own)} to {max(own)})"
        for name, own in kept.items()
        if own
    ]
    yield f"The mean number of trials kept for each participant and session was {listing(each, 99)}."
    if lost := study.rows("exclusions", left_out_of="condition"):
        reasons = ((_who(row), f"{row['condition']}: {row['reason'].partition(':')[0]}") for row in lost)
        yield f"Conditions were left out for {_by_reason(reasons)}."
    for contrast in study.settings.contrasts:
        for session in sorted(study.values.sessions, key=str):
            yield from _contrast_sample(study, contrast, session)
    yield from _design_samples(study)


def _before_the_analysis(study: StudyResults) -> Iterator[str]:
    absent = {
        row["participant_id"]: _short_reason(row) for row in study.rows("exclusions", left_out_of="study")
    }
    entered = len(study.participants)
    if absent:
        yield (
            f"Of {entered + len(absent)} participants, {entered} entered the analysis, which left out "
            f"{_by_reason(absent.items())}."
        )
    else:
        yield f"{'One participant' if entered == 1 else f'All {entered} participants'} entered the analysis."
    if parts := [pattern for pattern in study.settings.exclude if pattern not in absent]:
        yield f"The recordings of {listing(parts, 999)} were {_EXCLUDED}."
    recordings = study.rows("exclusions", left_out_of="recording")
    # A paper has no use for the names of files, or for a reader's error message.
    if unusable := dict.fromkeys(_who(row) for row in recordings if _short_reason(row) != _EXCLUDED):
        yield f"One or more recordings of {listing(unusable, _MOST_NAMES)} could not be used."


def _contrast_sample(study: StudyResults, contrast: str, session: str | None) -> Iterator[str]:
    sides, name = study.settings.contrasts[contrast], contrast + in_session(session)
    lacking = study.rows("exclusions", left_out_of=f"contrast {contrast}", session=session)
    n = len(study.participants) - len(lacking)
    without = (
        f", without {_by_reason((row['participant_id'], row['reason']) for row in lacking)}"
        if lacking
        else ""
    )
    yield f"The contrast {name} ({sides.formula()}) had n = {n}{without}."
    smaller = defaultdict(list)
    for row in filter(study.is_headline, study.rows("stats", contrast=contrast, session=session)):
        if row["n"] < n:
            test = Test(contrast, row["measure"], row["waveform"], session)
            reasons = study.values.missing(test.score, sides, session)
            present = {*study.values.differences(test, sides), *(one["participant_id"] for one in lacking)}
            gone = (
                (who, reasons.get(who, "a channel was missing"))
                for who in study.participants
                if who not in present
            )
            words = f"had n = {row['n']}, without {_by_reason(gone)}"
            if "mean_difference" not in row:
                words = f"was withheld, as {row['n']} of {n} participants had a value"
            smaller[words].append(score_name(row))
    for words, names in smaller.items():
        yield f"For {listing(names, 99)}, the test {words}."


def _design_samples(study: StudyResults) -> Iterator[str]:
    if sizes := [row["n"] for row in filter(study.is_headline, study.rows("anova")) if "F" in row]:
        yield f"The ANOVAs took the participants with a value in every cell (n = {in_range(sizes)})."
    if study.rows("groups"):
        analysed = {summary.session.participant_id for summary in study.summaries if summary.conditions}
        members = Counter(group for who, group in study.groups.items() if who in analysed)
        ungrouped = sorted(analysed - set(study.groups))
        rest = f"; no group was given for {listing(ungrouped, _MOST_NAMES)}" if ungrouped else ""
        yield (
            "The groups were "
            f"{listing((f'{name} (n = {n})' for name, n in sorted(members.items())), 99)}{rest}."
        )


def _who(row: Row) -> str:
    session = row.get("session")
    return row["participant_id"] + (f" in session {session}" if session not in (None, MISSING) else "")


def _short_reason(row: Row) -> str:
    return _EXCLUDED if "`exclude`" in row["reason"] else str(row["reason"])


def _by_reason(reasons: Iterable[tuple[str, str]]) -> str:
    named: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for who, reason in reasons:
        # A paper needs the cause, and not the advice that may follow it.
        named[reason.partition(". ")[0].rstrip(".")][who] = None
    return "; ".join(f"{listing(names, _MOST_NAMES)} ({reason})" for reason, names in named.items())
