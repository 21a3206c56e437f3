"""All the group tables that follow from the measured values."""

from collections.abc import Mapping, Sequence
from typing import Any

from ride_core.core.results import Row
from ride_core.group.answer.effect_parts import part_rows
from ride_core.group.answer.study_answers import StudyAnswer, answer_warnings, decide
from ride_core.group.answer.verdict import verdicts
from ride_core.group.behaviour import behaviour_values
from ride_core.group.cautions import comparison_warnings
from ride_core.group.cautions.amplitude_jitter_confound import confounded_effects
from ride_core.group.cautions.event_codes import codes_with_several_meanings
from ride_core.group.cautions.input_warnings import input_warnings
from ride_core.group.cautions.joint_warnings import joint_fit_warnings, slow_wave_warnings
from ride_core.group.cautions.unfair_comparisons import unfair_comparisons
from ride_core.group.participant_rows import participant_tables
from ride_core.group.reliability import reliabilities
from ride_core.group.slowing import slowing_rows
from ride_core.group.tests.anova import anovas
from ride_core.group.tests.between_groups import welch_tests
from ride_core.group.tests.change import change_tests
from ride_core.group.tests.covariates import Covariates, correlations, covariate_warnings, quality_values
from ride_core.group.tests.jackknife import jackknife_tests
from ride_core.group.tests.paired import paired_tests
from ride_core.group.validation_results import add_permutation_p, validation_warnings
from ride_core.group.values import GroupValues, observed_values
from ride_core.participant.measure_values import SessionSummary
from ride_core.settings.study import Settings


def group_tables(
    summaries: list[SessionSummary],
    settings: Settings,
    participants: list[str],
    groups: dict[str, str],
    left_out: list[Row],
    covariates: Covariates,
    answers: list[StudyAnswer],
    validation: Mapping[str, Any] | None = None,
    false_answers: Sequence[Row] = (),
) -> dict[str, list[Row]]:
    """The rows of each table, by its name in `outputs.columns.TABLES`. A table may have none."""
    observed = observed_values(summaries, settings)
    tables = participant_tables(summaries, settings)
    tables["answers"], tables["answervalidation"] = decide(answers, settings), list(false_answers)
    tables["stats"] = paired_tests(observed, settings)
    tables["change"] = change_tests(observed, settings)
    tables["anova"], incomplete = anovas(observed, groups, settings)
    tables["groups"] = welch_tests(observed, groups, settings)
    if validation:
        add_permutation_p(tables["stats"], validation)
    nulls = validation["rows"] if validation else []
    tables["verdict"] = verdicts([*tables["stats"], *tables["groups"]], nulls, observed, settings)
    tables["parts"] = part_rows(summaries, tables["stats"], settings)
    behaviour = behaviour_values(summaries, settings)
    _add_behaviour(tables, behaviour, groups, settings)
    tables["slowing"] = slowing_rows(observed, behaviour, settings)
    tables["jackknife"] = jackknife_tests(summaries, settings)
    tables["reliability"] = reliabilities(summaries, settings)
    tables["correlations"] = correlations([observed, behaviour], covariates, settings)
    tables["exclusions"] = [
        *left_out,
        *(row for summary in summaries for row in summary.exclusions),
        *comparison_warnings.missing_from_tests(observed, participants, settings),
        *(
            {"participant_id": name, "left_out_of": "ANOVA", "reason": "no value in a cell of the design"}
            for name in incomplete
        ),
    ]
    tables["warnings"] = [
        *answer_warnings(answers, tables["answervalidation"]),
        *comparison_warnings.impossible_tests(observed, participants, settings),
        *joint_fit_warnings(tables["joint"], settings),
        *slow_wave_warnings(summaries, groups, settings),
        *unfair_comparisons(summaries, groups, tables, settings),
        *confounded_effects(observed, tables, settings),
        *codes_with_several_meanings(summaries),
        *comparison_warnings.not_the_difference_wave(settings),
        *comparison_warnings.uncommon_channels(summaries),
        *comparison_warnings.values_never_selected(summaries),
        *validation_warnings(nulls, tables["stats"], settings),
        *comparison_warnings.designs_without_a_test(observed, tables, settings),
        *covariate_warnings(
            quality_values(summaries, settings), covariates, tables["correlations"], settings
        ),
        *input_warnings([summary.session for summary in summaries]),
        *(row for summary in summaries for row in summary.warnings if row["kind"] != "input"),
    ]
    return tables


def _add_behaviour(
    tables: dict[str, list[Row]], behaviour: GroupValues, groups: dict[str, str], settings: Settings
) -> None:
    tables["stats"] += paired_tests(behaviour, settings)
    tables["anova"] += anovas(behaviour, groups, settings)[0]
    tables["groups"] += welch_tests(behaviour, groups, settings)
