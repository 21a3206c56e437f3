"""The steps that simulate: the built-in study's data, and Figure 5 of the 2016 paper."""

import shutil
from pathlib import Path

from ride_core.jobs.job import Job, load
from ride_core.outputs.columns import describe, described
from ride_core.simulation.jitter_grid import JITTERS_MS, simulate_row

_GRID_COLUMNS = {
    "jitter_ms": described("The SD of the component's latency.", "ms"),
    "noise_sd": described("The SD of the 1/f noise, in the unit of the amplitudes 10 and 11."),
    "dz_before": described("The paired effect size in stimulus-locked averages."),
    "p_before": described("Its p value."),
    "dz_after": described("The paired effect size after resynchronising the trials."),
    "p_after": described("Its p value."),
    "restored": described("Whether the effect is significant only after resynchronising."),
    "lost": described("Whether the effect is significant only before."),
}


def simulate(job: Job) -> None:
    from ride_core.simulation.study import simulate_study

    root, draft = Path(job.details["bids_dir"]), job.scratch / "simulated"
    study = simulate_study(draft, n_participants=job.details["participants"], seed=job.settings.seed)
    shutil.rmtree(root, ignore_errors=True)
    root.parent.mkdir(parents=True, exist_ok=True)
    shutil.move(draft, root)
    job.published += [path for path in root.rglob("*") if path.is_file()]
    job.store(job.layout.step_result("simulate"), study)


def measure_truth(job: Job) -> None:
    study, rows = load(job.layout.step_result("simulate")), []
    included = [name in {unit.participant_id for unit in job.units} for name in study.erps]
    for contrast, sides in job.settings.contrasts.items():
        # Conditions of the user's own making have no known truth.
        known = all(job.settings.trials.conditions[side] == {"trial_type": side} for side in sides)
        for name, measure in job.settings.measures.items() if known else ():
            first, second = (study.amplitudes_uv(side, measure.channels, measure.window_ms) for side in sides)
            rows.append(
                {
                    "contrast": contrast,
                    "measure": name,
                    "true_difference_uv": (first - second)[included].mean(),
                }
            )
    columns = {name: describe(name) for name in ("contrast", "measure", "true_difference_uv")}
    job.publish_table(job.layout.table("truth"), columns, rows)


def simulate_jitter_row(job: Job) -> None:
    jitter_ms = int(job.wildcards["row"])
    job.store(job.layout.simulation_row(jitter_ms), simulate_row(jitter_ms, job.settings.seed))


def draw_jitter_grid(job: Job) -> None:
    from ride_core.plots.style import as_svg
    from ride_core.report.jitter_grid import draw

    rows = [row for jitter_ms in JITTERS_MS for row in load(job.layout.simulation_row(jitter_ms))]
    job.publish_table(job.layout.paper_simulation("grid.tsv"), _GRID_COLUMNS, rows)
    job.publish_text(job.layout.paper_simulation("figure5.svg"), as_svg(draw(rows, job.settings.seed)))
