"""One row for each participant, with names that JASP and SPSS accept."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ride_core.core.results import Row
from ride_core.group.behaviour import behaviour_values
from ride_core.group.tests.covariates import QUALITY_UNITS, Covariates, quality_values
from ride_core.group.values import Outcome, kind_and_unit, observed_values
from ride_core.outputs.columns import describe, described
from ride_core.participant.measure_values import JOINT_RECONSTRUCTED, SessionSummary
from ride_core.settings.study import Settings

# SPSS takes 64 characters; the rest is room for a number.
_LONGEST_NAME = 59
_KEYWORDS = "all and by eq ge gt le lt ne not or to with"
# The parts of its name, its entry in the sidecar, and its values by participant.
Column = tuple[Sequence[str | None], dict[str, str], Mapping[str, Any]]


def wide_table(
    summaries: list[SessionSummary], groups: dict[str, str], covariates: Covariates, settings: Settings
) -> tuple[dict[str, Any], list[Row]]:
    """The columns' descriptions, and the rows."""
    outcomes = [
        *observed_values(summaries, settings).outcomes(settings),
        *behaviour_values(summaries, settings).outcomes(settings),
        *quality_values(summaries, settings).outcomes(settings, contrasts=False),
    ]
    given = [*_participant_columns(groups, covariates), *_value_columns(outcomes, settings)]
    participants = dict.fromkeys(summary.session.participant_id for summary in summaries)
    columns: dict[str, Any] = {"participant_id": describe("participant_id")}
    rows: list[Row] = [{"participant_id": who} for who in participants]
    taken = {*_KEYWORDS.split(), "participant_id", "subset"}
    for parts, description, values in given:
        name = variable_name(parts, taken)
        taken.add(name.lower())
        columns[name] = description
        for row in rows:
            row[name] = values.get(row["participant_id"])
    return columns, rows


def variable_name(parts: Sequence[str | None], taken: set[str]) -> str:
    """Letters, digits and underscores, starting with a letter, and not in `taken` whatever its case."""
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", "_".join(filter(None, parts))))
    stem = re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")
    stem = (stem if stem[:1].isalpha() else f"v{stem}")[:_LONGEST_NAME].rstrip("_")
    names = (f"{stem}_{number}" if number > 1 else stem for number in range(1, len(taken) + 2))
    return next(name for name in names if name.lower() not in taken)


def _participant_columns(groups: dict[str, str], covariates: Covariates) -> Iterator[Column]:
    if groups:
        yield ["group"], describe("group"), groups
    for name, covariate in covariates.items():
        yield [name], described(f"The column {name} of participants.tsv."), covariate


def _value_columns(outcomes: Iterable[Outcome], settings: Settings) -> Iterator[Column]:
    """A measure's conditions and contrasts stand side by side, as a repeated-measures dialogue lists them."""
    by_score: dict[tuple[str, str], list[Outcome]] = {}
    for outcome in outcomes:
        if outcome[1] or outcome[2]:
            by_score.setdefault((outcome[0]["measure"], outcome[0]["waveform"]), []).append(outcome)
    # Release 0.2.0 had these columns. They stay, empty, since that waveform has one latency by construction.
    if any(waveform == JOINT_RECONSTRUCTED for _, waveform in by_score):
        for name in (name for name, one in settings.measures.items() if one.unit == "ms"):
            by_score[name, JOINT_RECONSTRUCTED] = [
                (about, {}, {}) for about, *_ in by_score.get((name, "standard"), [])
            ]
    for (measure, waveform), found in by_score.items():
        unit = kind_and_unit(measure, settings.measures, waveform)[1] if waveform else QUALITY_UNITS[measure]
        for about, values, _ in found:
            session = about["session"] and f"ses {about['session']}"
            words = ", ".join(filter(None, (measure, waveform, about["outcome"], session)))
            parts = [measure, waveform, about.get("contrast", about["outcome"]), session]
            yield parts, described(f"{words}.", unit), values
