"""The group steps that write the tables of measures and tests."""

from collections.abc import Iterator

from ride_core.core.text import read_json
from ride_core.group.values import GroupValues, Test, observed_values
from ride_core.jobs.job import Job, load
from ride_core.jobs.summaries import load_summaries
from ride_core.outputs.columns import describe
from ride_core.outputs.derivative import provenance
from ride_core.outputs.writing import Row, json_text, read_tsv
from ride_core.participant.measure_values import SessionSummary


def statistics(job: Job) -> None:
    from ride_core.group import comparison_warnings as cautions
    from ride_core.group.amplitude_jitter_confound import confounded_effects
    from ride_core.group.anova import anovas
    from ride_core.group.ttests import change_tests, paired_tests, welch_tests

    settings, groups, summaries = job.settings, job.details["groups"], load_summaries(job)
    sample = observed_values(summaries, settings)
    participants = list(dict.fromkeys(unit.participant_id for unit in job.units))
    tables = _cell_tables(job, summaries)
    tables["stats"], tables["change"] = paired_tests(sample, settings), change_tests(sample, settings)
    tables["anova"], incomplete = anovas(sample, groups, settings)
    tables["groups"] = welch_tests(sample, groups, settings)
    tables["exclusions"] = [
        *job.details["left_out"],
        *(row for summary in summaries for row in summary.exclusions),
        *cautions.missing_from_tests(sample, participants, settings),
        *(
            {"participant_id": name, "left_out_of": "ANOVA", "reason": "no value in a cell of the design"}
            for name in incomplete
        ),
    ]
    tables["warnings"] = [
        *cautions.impossible_tests(sample, participants, settings),
        *cautions.unfair_comparisons(summaries, groups, settings),
        *confounded_effects(sample, tables["stats"], tables["groups"], settings),
        *cautions.uncommon_channels(summaries),
        *cautions.values_never_selected(summaries),
        *_add_validation(job, tables["stats"]),
        *_designs_without_a_test(job, sample, tables),
        *(row for summary in summaries for row in summary.warnings),
    ]
    reasons = sorted({key for row in tables["counts"] for key in row if key.startswith("dropped_")})
    tables["counts"] = [dict.fromkeys(reasons, 0) | row for row in tables["counts"]]
    further = {"counts": reasons, "stats": ["p_permutation"] * job.details["validated"]}
    for name, rows in tables.items():
        if rows or name in ("measures", "stats", "exclusions", "warnings"):
            job.publish_group_table(name, rows, further.get(name, ()))
        else:
            job.withdraw_table(name)
    optional = {
        "validation": "validated",
        "validationbins": "validated",
        "sensitivity": "varied",
        "truth": "built_in",
    }
    for name, wanted in optional.items():
        if not job.details[wanted]:
            job.withdraw_table(name)
    _withdraw_what_follows(job)
    job.store(job.layout.step_result("statistics"), tables)


def _withdraw_what_follows(job: Job) -> None:
    """A run that stops at the tables must not leave an earlier report beside them."""
    job.withdraw_table("clusters")
    for path in (job.layout.page("report"), *map(job.layout.group_file, ("methods.md", "methods.bib"))):
        path.unlink(missing_ok=True)
    job.withdraw_others(job.layout.figures("report").glob("*.svg"))


def _cell_tables(job: Job, summaries: list[SessionSummary]) -> dict[str, list[Row]]:
    tables: dict[str, list[Row]] = {
        name: [] for name in ("measures", "jitter", "counts", "latencies", "latencygrid", "timing")
    }
    for summary in summaries:
        tables["counts"] += summary.counts
        for condition, cell in summary.conditions.items():
            about = {**summary.session.identity, "condition": condition, "n_trials": cell.n_trials}
            for (measure, waveform), value in cell.scores.evaluate(
                job.settings.measures, summary.session.times_ms
            ).items():
                if measure in job.settings.measures:
                    count = cell.checks.averaged_trials.get(waveform, cell.n_trials)
                    tables["measures"].append(
                        {
                            **about,
                            "measure": measure,
                            "waveform": waveform,
                            "n_trials": count,
                            "amplitude_uv": value,
                        }
                    )
                elif measure == "jitter":
                    tables["jitter"].append({**about, "waveform": waveform, "jitter_ms": value})
            tables["latencies"] += [about | row for row in cell.checks.latency_rows()]
            tables["timing"] += [about | row for row in cell.checks.timing_rows()]
            tables["latencygrid"] += [about | row for row in cell.checks.grid_rows]
    return tables


def _add_validation(job: Job, stats: list[Row]) -> list[Row]:
    """Give the tests their permutation p, and warn of what the validation found."""
    if not job.details["validated"]:
        return []
    validation = load(job.layout.step_result("summarise_validation"))
    for row in stats:
        row["p_permutation"] = validation["p_values"].get(
            Test(row["contrast"], row["measure"], row["waveform"], row["session"])
        )
    warnings = {}
    for row in validation["rows"]:
        if row.get("inflated"):
            message = (
                f"Under the {row['null']} null, the t-test of {row['contrast']} in {row['measure']} "
                f"({row['waveform']}) is significant in {row['false_positive_rate']:.1%} of draws. Do not "
                "trust its p; p_permutation allows for such a bias."
            )
            warnings[message] = "inflated_false_positives"
        elif not row["draws"]:
            warnings[f"{row['contrast']} has no permutation p. {row['note']}"] = "no_permutation_test"
    return [{"kind": kind, "message": message} for message, kind in warnings.items()]


def _designs_without_a_test(job: Job, sample: GroupValues, tables: dict[str, list[Row]]) -> Iterator[Row]:
    design = job.settings.design
    if design.session_factor and len(sample.sessions) < 2:
        yield {"kind": "no_test", "message": "Sessions are a factor in the settings, but there is only one."}
    if design.factors and not tables["anova"]:
        yield {
            "kind": "no_test",
            "message": "No ANOVA is possible: fewer than three participants have every cell of the design.",
        }
    if design.group_column and not tables["groups"]:
        yield {
            "kind": "no_test",
            "message": (
                f"No test of {design.group_column} is possible: it takes two groups of at least two "
                "participants."
            ),
        }


def collect(job: Job) -> None:
    """The long table of single trials, and the study's provenance."""
    layout, groups, summaries = job.layout, job.details["groups"], load_summaries(job)
    columns = {name: describe(name) for name in ("participant_id", "session", *(["group"] if groups else []))}
    for unit in job.units:
        columns |= read_json(layout.events(unit).with_suffix(".json"))
    del columns["kept"], columns["drop_reason"]
    rows = (
        {**row, **summary.session.identity, "group": groups.get(unit.participant_id)}
        for unit, summary in zip(job.units, summaries, strict=True)
        for row in read_tsv(layout.events(unit))
        if row["kept"] == "true" and row["condition"] in summary.conditions
    )
    job.publish_marked("trials", columns, rows)
    checksums = {
        path: checksum for summary in summaries for path, checksum in summary.session.checksums.items()
    }
    record = provenance(job.details["resolved"], checksums | job.details["checksums"])
    record["Participants"] = list(dict.fromkeys(unit.participant_id for unit in job.units))
    record["Subset"] = job.details["subset"]
    job.publish_text(layout.provenance, json_text(record))
    layout.outdated_notice.unlink(missing_ok=True)
