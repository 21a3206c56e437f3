"""Figure 5 of Ouyang, Sommer and Zhou (2016), drawn from the rows of `simulation.jitter_grid`."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ride_core.core.errors import RideError
from ride_core.core.signals import Floats
from ride_core.simulation import jitter_grid as grid
from ride_core.simulation.noise import pink_noise

EXAMPLE_JITTER_MS, EXAMPLE_NOISE_SD = 80, 10
# From Okabe and Ito's palette, which readers with any colour vision can tell apart.
BLUE, ORANGE, PALE = "#0072B2", "#E69F00", "#EEEEEE"
AMPLITUDE_LABEL = "Amplitude (arbitrary units)"
EFFECT_TICKS = (0, 0.5, 1, 2, 5, 10)


def draw(rows: Sequence[Mapping[str, Any]], seed: int) -> Figure:
    """Panels A to I. `rows` is the whole grid in any order; `seed` draws the examples in B and C."""
    table = _table(rows)
    figure = Figure(figsize=(13, 11), layout="constrained")
    panels = figure.subplot_mosaic("ABC;DFH;EGI")
    _draw_examples(panels, np.random.default_rng(seed))

    # Effects near the threshold and those without noise differ twentyfold.
    effect_scale = SymLogNorm(linthresh=1, vmin=0, vmax=EFFECT_TICKS[-1])
    for letters, when, title in (("DE", "before", "stimulus-locked"), ("FG", "after", "resynchronised")):
        effects, tests = (panels[letter] for letter in letters)
        _title(effects, f"Effect size, {title}")
        mesh = _draw_map(effects, table[f"dz_{when}"], cmap="viridis", norm=effect_scale)
        figure.colorbar(
            mesh, label="Cohen's dz", ticks=EFFECT_TICKS, format="%g", extend="both"
        ).minorticks_off()
        _title(tests, f"Paired t-test, {title}")
        classes = {f"p ≥ {grid.ALPHA}": PALE, f"p < {grid.ALPHA}": BLUE}
        _draw_classes(tests, table[f"p_{when}"] < grid.ALPHA, classes)

    _title(panels["H"], "Change in effect size, F − D")
    mesh = _draw_map(panels["H"], table["dz_after"] - table["dz_before"], cmap="PuOr", norm=Normalize(-1, 1))
    figure.colorbar(mesh, label="Change in Cohen's dz", extend="both")
    _title(panels["I"], "Effects restored by resynchronising")
    classes = {"unchanged": PALE, "restored": "black", "lost": ORANGE}
    _draw_classes(panels["I"], table["restored"] + 2 * table["lost"], classes)
    return figure


def _table(rows: Sequence[Mapping[str, Any]]) -> dict[str, Floats]:
    """Each column as (noise levels, jitters)."""
    cells = {(row["noise_sd"], row["jitter_ms"]): row for row in rows}
    wanted = list(product(grid.NOISE_SDS, grid.JITTERS_MS))
    if len(rows) != len(wanted) or set(cells) != set(wanted):
        raise RideError(f"Figure 5 needs each of its {len(wanted)} cells once. Simulate every jitter's row.")
    return {
        column: np.reshape([float(cells[cell][column]) for cell in wanted], (len(grid.NOISE_SDS), -1))
        for column in ("dz_before", "dz_after", "p_before", "p_after", "restored", "lost")
    }


def _draw_examples(panels: Mapping[str, Axes], rng: np.random.Generator) -> None:
    for number, (amplitude, colour, line) in enumerate(
        zip(grid.AMPLITUDES, (BLUE, ORANGE), ("-", "--"), strict=True)
    ):
        component = amplitude * grid.half_sine(grid.PEAK_MS)
        panels["A"].plot(component, line, color=colour, label=f"Condition {number + 1}")
    panels["A"].axvspan(*grid.MEASURE_MS, color=PALE, label="Measured window")
    panels["A"].set(xlabel="Time (ms)", ylabel=AMPLITUDE_LABEL, xlim=(0, grid.N_SAMPLES), ylim=(-0.5, 16.5))
    panels["A"].legend(loc="upper left", framealpha=1)
    _title(panels["A"], "The component")

    panels["B"].plot(EXAMPLE_NOISE_SD * pink_noise(rng, (grid.N_SAMPLES,)), color="black", linewidth=0.7)
    panels["B"].set(xlabel="Time (ms)", ylabel=AMPLITUDE_LABEL, xlim=(0, grid.N_SAMPLES))
    _title(panels["B"], f"1/f noise, SD {EXAMPLE_NOISE_SD}")

    trials = grid.condition_trials(rng, grid.AMPLITUDES[0], EXAMPLE_JITTER_MS, EXAMPLE_NOISE_SD)
    extent, limit = (0, grid.N_SAMPLES, 0.5, grid.N_TRIALS + 0.5), 3 * EXAMPLE_NOISE_SD
    image = panels["C"].imshow(
        trials, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto", origin="lower", extent=extent
    )
    panels["C"].figure.colorbar(image, label=AMPLITUDE_LABEL, extend="both")
    panels["C"].set(xlabel="Time (ms)", ylabel="Trial")
    _title(panels["C"], f"Trials: jitter {EXAMPLE_JITTER_MS} ms, noise SD {EXAMPLE_NOISE_SD}")


def _title(panel: Axes, text: str) -> None:
    panel.set_title(f"$\\bf{{{panel.get_label()}}}$  {text}", loc="left", fontsize=11)


def _draw_map(panel: Axes, values: Floats, **style: Any) -> ScalarMappable:
    panel.set(xlabel="Jitter, SD (ms)", ylabel="Noise, SD (arbitrary units)", xticks=grid.JITTERS_MS[::2])
    return panel.pcolormesh(grid.JITTERS_MS, grid.NOISE_SDS, values, shading="nearest", **style)


def _draw_classes(panel: Axes, classes: Any, colours: dict[str, str]) -> None:
    palette = ListedColormap(list(colours.values()))
    _draw_map(panel, classes, cmap=palette, vmin=0, vmax=len(colours) - 1, edgecolors="white", linewidth=0.5)
    handles = [Patch(facecolor=colour, edgecolor="grey", label=label) for label, colour in colours.items()]
    panel.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=3, frameon=False)
