"""Which results no longer follow from the settings and the data, and which files are in a run's way."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

from ride_core.core.text import read_json
from ride_core.outputs.columns import TABLES
from ride_core.outputs.layout import Layout
from ride_core.outputs.ledger import GROUP, UNKNOWN
from ride_core.pipeline.plan import STEPS_OF, Plan
from ride_core.pipeline.records import digest, job_name, read_records
from ride_core.pipeline.step import request, step_named

# What no run of a study makes anew, and so none withdraws.
_APART = re.compile(r"sourcedata/.*|paper_simulation/.*|preview\.html|figures/[^/]+/preview/.*")
_WITHOUT_A_LEDGER = ("0.1.0", "0.2.0")
_THEIR_RESULTS = (
    r"sub-[^/]+/(ses-[^/]+/)?eeg/sub-[^/_]+(_ses-[^/_]+)?_task-TASK_((proc-\w+_)?desc-[A-Za-z0-9]+_"
    r"(ave\.fif|epo(-\d+)?\.fif|results\.mat)|desc-ride_(events\.(tsv|json)|provenance\.json))"
    rf"|group/task-TASK_(({'|'.join((*TABLES, 'truth'))})\.(tsv|json)|(ses-[^_]+_)?desc-[A-Za-z0-9]+_ave\.fif"
    r"|wide\.(csv|json)|methods\.(md|bib)|provenance\.json|OUTDATED\.txt)"
    r"|figures/task-TASK/(report|sub-[^/]+)/[^/]+\.svg"
)


def digests(plan: Plan, steps: Iterable[str]) -> dict[str, str]:
    """What each job of these steps would be told, by the job's name."""
    return {
        job_name(step, wildcards): digest(request(plan, step, wildcards))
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


def are_done(layout: Layout, participants: Iterable[str], expected: dict[str, str]) -> bool:
    """Whether each of these jobs, with its digest, has run, and nothing has changed since."""
    records = (one for one in read_records(layout, participants) if one.digest == expected.get(one.job))
    return {one.job for one in records if one.is_newer_than_inputs and one.results_are_intact} == set(
        expected
    )


def is_up_to_date(plan: Plan, target: str) -> bool:
    """It takes a fraction of the time that Snakemake needs to find the same."""
    ending = {"ending": plan.ending(target)}
    if not plan.layout.closing_words(ending["ending"]).exists():
        return False
    expected = digests(plan, STEPS_OF[target]) | {
        job_name("finish", ending): digest(request(plan, "finish", ending))
    }
    return are_done(plan.layout, plan.participants.names, expected)


def make_way(plan: Plan, targets: Collection[str]) -> list[Path]:
    """Snakemake deletes a rule's outputs before its job, so those that are not ours go first.
    Returns them.
    """
    layout = plan.layout
    _take_over(layout)
    results = {target: plan.results(target) for target in ("participants", "tables", "all")}
    results["all"] += [layout.group_file(name) for name in ("methods.md", "methods.bib")]
    results["preview"] = [layout.page("preview")]
    results["paper_simulation"] = [layout.paper_simulation(name) for name in ("figure5.svg", "grid.tsv")]
    wanted = (targets or ["all"]) if set(targets) <= set(results) else results
    paths = dict.fromkeys(path for target in wanted for path in results[target])
    return [path for path in paths if not path.is_relative_to(layout.work) and layout.ledger.make_way(path)]


def _take_over(layout: Layout) -> None:
    """Enter the results of the releases that kept no ledger: by their jobs' records, or else by
    their names.
    """
    ledger, described = layout.ledger, layout.output / "dataset_description.json"
    if any(task == layout.task for owner in ledger.owners() for task, *_ in ledger.entries(owner)):
        return
    everyone = [folder.name for folder in layout.records(None).parent.glob("sub-*")]
    recorded = {path: own[1] for one in read_records(layout, everyone) for path, own in one.published.items()}
    for written, checksum in recorded.items():
        if name := ledger.name_of(Path(written)):
            ledger.enter(name, checksum)
    made_by = str(read_json(described).get("GeneratedBy")) if described.exists() else ""
    if recorded or not any(release in made_by for release in _WITHOUT_A_LEDGER):
        return
    theirs = re.compile(_THEIR_RESULTS.replace("TASK", re.escape(layout.task)))
    for path in chain(*(layout.output.glob(f"{top}/**/*") for top in ("sub-*", "group", "figures"))):
        if theirs.fullmatch(name := path.relative_to(layout.output).as_posix()):
            ledger.enter(name, UNKNOWN)
    for path in layout.output.glob("*.html"):
        # Tasks share the pages' names, so a page is this task's only if its title says so.
        with suppress(OSError):
            if re.search(rf"<title>[^<]*, task {re.escape(layout.task)}<".encode(), path.read_bytes()):
                ledger.enter(path.name, UNKNOWN)


def withdraw_outdated(layout: Layout, current: set[Path], owners: Iterable[str], scratch: Path) -> None:
    """Take out this task's results that are not `current`, of these participants or of the GROUP."""
    ledger = layout.ledger
    names = set(map(ledger.name_of, current))
    for owner in sorted(owners, key=lambda owner: owner == GROUP):
        written = {name for task, name, _ in ledger.entries(owner) if task == layout.task}
        outdated = sorted(name for name in written - names if not _APART.fullmatch(name))
        for name in outdated:
            ledger.withdraw(name)
        ledger.tidy(owner, outdated, scratch)
