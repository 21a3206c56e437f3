"""What a run prints when it ends."""

from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from ride_core.core.text import MISSING, p_text
from ride_core.outputs.layout import Layout
from ride_core.outputs.warning_kinds import first_cautions
from ride_core.outputs.writing import read_tsv
from ride_core.pipeline.runner import ERROR_MARK

_MOST_EXCLUSIONS, _MOST_SENTENCES = 12, 8


def _sentences(layout: Layout) -> list[str]:
    """The answers, and the standard test of each measure that has none."""
    answers = read_tsv(layout.table("answers")) if layout.table("answers").exists() else []
    sentences = [row["sentence"] for row in answers if row["question"] == "effect"]
    unanswered = {row["measure"] for row in read_tsv(layout.table("measures"))} - {
        row["measure"] for row in answers
    }
    for row in read_tsv(layout.table("stats")):
        if row["waveform"] == "standard" and row["measure"] in unanswered and row["p"] != MISSING:
            value, low, high = (
                f"{float(row[key]):+z.2f}" for key in ("mean_difference", "ci_low", "ci_high")
            )
            where = f", session {row['session']}" if row.get("session", MISSING) != MISSING else ""
            sentences.append(
                f"{row['contrast']}, {row['measure']}{where}: the standard ERP differs by {value} "
                f"{row['unit']} "
                f"(95% CI {low} to {high}), {p_text({'p': float(row['p'])})}."
            )
    rest = len(sentences) - _MOST_SENTENCES
    return sentences[:_MOST_SENTENCES] + [f"The report has {rest} more."] * (rest > 0)


def _exclusions(layout: Layout) -> list[str]:
    lines: dict[str, list[str]] = {}
    rows = read_tsv(layout.table("exclusions"))
    in_part = {row["participant_id"] for row in rows if row["left_out_of"].startswith("tests of ")}
    for row in (row for row in rows if not row["left_out_of"].startswith("tests of ")):
        where = row["condition"] if row["left_out_of"] == "condition" else row["left_out_of"]
        if not where.startswith("contrast ") or row["participant_id"] not in lines:
            lines.setdefault(row["participant_id"], []).append(f"{where} ({row['reason']})")
    shown = [f"Left out: {participant} from {'; '.join(reasons)}" for participant, reasons in lines.items()]
    rest = len(shown) - _MOST_EXCLUSIONS
    name = layout.table("exclusions").name
    shown = shown[:_MOST_EXCLUSIONS] + [f"and {rest} more in {name}"] * (rest > 0)
    return shown + [
        f"Participants who have no value in some test: {len(in_part)}; {name} says which."
    ] * bool(in_part)


def group_summary(layout: Layout, subset: str | None) -> str:
    counts, warnings = read_tsv(layout.table("counts")), read_tsv(layout.table("warnings"))
    kept, selected = (sum(int(row[column]) for row in counts) for column in ("kept", "selected"))
    lines = [
        "",
        f"Kept {kept} of {selected} selected trials; {layout.table('counts').name} gives the reasons.",
        *_exclusions(layout),
    ]
    if kinds := Counter(row["kind"].replace("_", " ") for row in warnings):
        listed = ", ".join(f"{kind} ({n})" for kind, n in kinds.items())
        lines.append(f"Warnings and notes, in {layout.table('warnings').name}: {listed}")
    people = len({row["participant_id"] for row in counts})
    lines += [
        f"Caution: {text}" for text in first_cautions(warnings, people, layout.table("answers").exists())
    ]
    if subset:
        lines += ["", f"SUBSET: {subset}. These are not the results of the whole study."]
    lines += [f"\n{sentence}" for sentence in _sentences(layout)]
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
