"""Which results no longer follow from the settings and the data. The one place that removes any."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

from ride_core.outputs.columns import TABLES
from ride_core.outputs.layout import Layout, SessionId
from ride_core.pipeline.plan import STEPS_OF, Plan
from ride_core.pipeline.records import digest, job_name, read_records
from ride_core.pipeline.step import step_named

_OF_A_SESSION = (
    r"(proc-[A-Za-z0-9]+_)?desc-[A-Za-z0-9]+_(ave\.fif|epo(-\d+)?\.fif|results\.mat)"
    r"|desc-ride_(events\.(tsv|json)|provenance\.json)"
)
_OF_THE_GROUP = (
    rf"({'|'.join((*TABLES, 'truth'))})\.(tsv|json)|(ses-[^_]+_)?desc-[A-Za-z0-9]+_ave\.fif"
    r"|wide\.(csv|json)|methods\.(md|bib)|provenance\.json|OUTDATED\.txt"
)


def digests(plan: Plan, steps: Iterable[str]) -> dict[str, str]:
    """What each job of these steps would be told, by the job's name."""
    return {
        job_name(step, wildcards): digest(plan.request(step, wildcards))
        for step in steps
        for wildcards in step_named(step).jobs(plan)
    }


def outdated_outputs(plan: Plan) -> Iterator[str]:
    """Those of jobs that were told something else, or whose results have since been deleted or edited."""
    expected = digests(plan, {"finish", *chain(*STEPS_OF.values())})
    for record in read_records(plan.layout, plan.participants.names):
        if record.job in expected and not (
            record.digest == expected[record.job] and record.results_are_intact
        ):
            yield from record.outputs


def remove_outdated(layout: Layout, current: set[Path], *, spared: Collection[str], group: bool) -> None:
    """Remove this task's results that are not `current`, except those of the `spared` participants.

    Only files with our own names are touched.
    """
    found = list(_group_results(layout)) if group else []
    for participant in _participants_with_results(layout) - set(spared):
        found += _participant_results(layout, participant)
    for path in set(found) - current:
        path.unlink(missing_ok=True)
        with suppress(OSError):
            for folder in path.relative_to(layout.output).parents[:-1]:
                (layout.output / folder).rmdir()


def _participants_with_results(layout: Layout) -> set[str]:
    return {path.name.removesuffix(".html") for path in layout.output.glob("sub-*")}


def _named(folder: Path, start: str, endings: str) -> Iterator[Path]:
    pattern = re.compile(f"{re.escape(start)}({endings})")
    return (path for path in folder.glob("*") if pattern.fullmatch(path.name))


def _page(layout: Layout, name: str) -> Iterator[Path]:
    """Tasks share the pages' names, so a page is this task's only if its title says so."""
    yield from layout.figures(name).glob("*.svg")
    with suppress(OSError):
        if re.search(rf", task {re.escape(layout.task)}\s*<".encode(), layout.page(name).read_bytes()):
            yield layout.page(name)


def _group_results(layout: Layout) -> Iterator[Path]:
    start = layout.group_file("")
    yield from _named(start.parent, start.name, _OF_THE_GROUP)
    yield from _page(layout, "report")


def _participant_results(layout: Layout, participant: str) -> Iterator[Path]:
    sessions = [f"{participant}_{folder.name}" for folder in (layout.output / participant).glob("ses-*")]
    for name in (participant, *sessions):
        start = layout.session_file(SessionId.named(name), "")
        yield from _named(start.parent, start.name, _OF_A_SESSION)
    yield from _page(layout, participant)
