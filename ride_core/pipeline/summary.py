"""What a run prints when it ends."""

from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from ride_core.core.text import MISSING, format_p
from ride_core.outputs.layout import Layout
from ride_core.outputs.writing import read_tsv
from ride_core.pipeline.runner import ERROR_MARK

_MOST_EXCLUSIONS, _MOST_VERDICTS = 12, 8


def _test_row(row: dict[str, str], truth: dict[tuple[str, str], str]) -> list[str]:
    def shown(column: str, form: str = "+.2f") -> str:
        text = row.get(column, MISSING)
        return (
            text if text == MISSING else format_p(float(text)) if form == "p" else format(float(text), form)
        )

    contrast = row["contrast"] + (
        f" (ses-{row['session']})" if row.get("session", MISSING) != MISSING else ""
    )
    cells = [contrast, row["measure"], row["waveform"], row["n"], f"{shown('mean_difference')} {row['unit']}"]
    cells += [f"[{shown('ci_low')}, {shown('ci_high')}]", shown("t", ".2f"), shown("p", "p")]
    cells += [shown("p_permutation", "p")] if "p_permutation" in row else []
    true_difference = truth.get((row["contrast"], row["measure"]))
    return cells + ([f"{float(true_difference):+.2f} uV" if true_difference else ""] if truth else [])


def _tests(layout: Layout) -> list[str]:
    stats = read_tsv(layout.table("stats"))
    amplitudes = {row["measure"] for row in read_tsv(layout.table("measures"))}
    rows = [
        row
        for row in stats
        if row["measure"] == "jitter"
        or row["waveform"] == "joint_c"
        or (row["measure"] in amplitudes and row["waveform"].endswith(("standard", "reconstructed")))
    ]
    if not rows:
        return []
    truth_rows = read_tsv(layout.table("truth")) if layout.table("truth").exists() else []
    truth = {(row["contrast"], row["measure"]): row["true_difference_uv"] for row in truth_rows}
    header = ["contrast", "measure", "waveform", "n", "difference", "95% CI", "t", "p"]
    header += ["p_permutation"] * ("p_permutation" in rows[0]) + ["truth"] * bool(truth)
    table = [header, *(_test_row(row, truth) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip()
        for line in table
    ]


def _verdicts(layout: Layout) -> list[str]:
    if not layout.table("verdict").exists():
        return []
    sentences = [f"- {row['sentence']}" for row in read_tsv(layout.table("verdict"))[:_MOST_VERDICTS]]
    return ["By the joint fit, ride-bids's own method (p is corrected for the three tests):", *sentences, ""]


def _exclusions(layout: Layout) -> list[str]:
    lines: dict[str, list[str]] = {}
    for row in read_tsv(layout.table("exclusions")):
        where = row["condition"] if row["left_out_of"] == "condition" else row["left_out_of"]
        if not where.startswith("contrast ") or row["participant_id"] not in lines:
            lines.setdefault(row["participant_id"], []).append(f"{where} ({row['reason']})")
    shown = [f"Left out: {participant} from {'; '.join(reasons)}" for participant, reasons in lines.items()]
    rest = len(shown) - _MOST_EXCLUSIONS
    return shown[:_MOST_EXCLUSIONS] + [f"and {rest} more in {layout.table('exclusions').name}"] * (rest > 0)


def group_summary(layout: Layout, subset: str | None) -> str:
    lines = ["", *([f"SUBSET: {subset}. These are not the results of the whole study."] if subset else [])]
    lines += [*_tests(layout), "", *_verdicts(layout)]
    counts = read_tsv(layout.table("counts"))
    kept, selected = (sum(int(row[column]) for row in counts) for column in ("kept", "selected"))
    lines += [
        f"Kept {kept} of {selected} selected trials; {layout.table('counts').name} gives the reasons.",
        *_exclusions(layout),
    ]
    warnings = read_tsv(layout.table("warnings"))
    of_the_study = [row for row in warnings if row["participant_id"] == MISSING]
    lines += [
        row["message"] if row["kind"] in ("no_test", "no_joint_fit") else f"Warning: {row['message']}"
        for row in of_the_study
    ]
    if kinds := Counter(
        row["kind"].replace("_", " ") for row in warnings if row["participant_id"] != MISSING
    ):
        lines.append(
            f"Warnings about participants, in {layout.table('warnings').name}: "
            + ", ".join(f"{kind} ({n})" for kind, n in kinds.items())
        )
    return "\n".join([*lines, "", f"Tables: {layout.table('stats').resolve().parent}"])


def closing_words(layout: Layout, target: str, subset: str | None) -> str:
    output = layout.output.resolve()
    if target == "preview":
        return f"\nPreview: {layout.page('preview').resolve()}"
    if target == "paper_simulation":
        return f"\nThe simulation: {layout.paper_simulation('figure5.svg').resolve()}"
    if target == "participants":
        return (
            f"\nEach participant's results and report are in {output}. Run the level `group` for the tests."
        )
    if target not in ("all", "tables"):
        return f"\nResults: {output}"
    return group_summary(layout, subset) + (
        f"\nReport: {layout.page('report').resolve()}" if target == "all" else ""
    )


def error_in(log: Path) -> str | None:
    with suppress(OSError):
        _, mark, message = log.read_text("utf-8", "replace").partition(ERROR_MARK)
        return (mark + message).strip() or None
    return None


def errors_since(work: Path, started: float, shown: Collection[str] = ()) -> str:
    """The messages of the jobs that failed, which Snakemake's own output buries or, on a cluster, lacks."""
    logs = [log for log in sorted(work.glob("logs/**/*.log")) if log.stat().st_mtime >= started - 2]
    messages = [text for text in dict.fromkeys(map(error_in, logs)) if text and text not in shown]
    return "\n".join(["", *messages, "Finished work is kept: mend the cause and run the same command again."])
