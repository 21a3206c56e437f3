"""All the group tables that follow from the measured values."""

from collections.abc import Mapping
from typing import Any

from ride_core.group import comparison_warnings
from ride_core.group.amplitude_jitter_confound import confounded_effects
from ride_core.group.anova import anovas
from ride_core.group.between_groups import welch_tests
from ride_core.group.change import change_tests
from ride_core.group.event_codes import codes_with_several_meanings
from ride_core.group.paired import paired_tests
from ride_core.group.participant_rows import participant_tables
from ride_core.group.validation_results import add_permutation_p, validation_warnings
from ride_core.group.values import observed_values
from ride_core.outputs.writing import Row
from ride_core.participant.measure_values import SessionSummary
from ride_core.settings.study import Settings


def group_tables(
    summaries: list[SessionSummary],
    settings: Settings,
    participants: list[str],
    groups: dict[str, str],
    left_out: list[Row],
    validation: Mapping[str, Any] | None,
) -> dict[str, list[Row]]:
    """The rows of each table, by its name in `outputs.columns.TABLES`. A table may have none."""
    observed = observed_values(summaries, settings)
    tables = participant_tables(summaries, settings)
    tables["stats"] = paired_tests(observed, settings)
    tables["change"] = change_tests(observed, settings)
    tables["anova"], incomplete = anovas(observed, groups, settings)
    tables["groups"] = welch_tests(observed, groups, settings)
    if validation:
        add_permutation_p(tables["stats"], validation)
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
        *comparison_warnings.impossible_tests(observed, participants, settings),
        *comparison_warnings.unfair_comparisons(summaries, groups, settings),
        *confounded_effects(observed, tables["stats"], tables["groups"], settings),
        *codes_with_several_meanings(summaries),
        *comparison_warnings.uncommon_channels(summaries),
        *comparison_warnings.values_never_selected(summaries),
        *(validation_warnings(validation) if validation else ()),
        *comparison_warnings.designs_without_a_test(observed, tables, settings),
        *(row for summary in summaries for row in summary.warnings),
    ]
    return tables
