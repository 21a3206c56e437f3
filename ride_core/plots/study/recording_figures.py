"""Recordings at a glance."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ride_core.core.records.glance import sizes_uv
from ride_core.plots.style import COLOURS, GREY, short

_RANGE_UV = (20, 1000)
_ROW_INCHES = 0.8


def glances(recordings: Mapping[str, dict[str, Any]]) -> Figure:
    """A strip for each: its channels over time, above its trials. One axes holds them all, which is quick."""
    height = _ROW_INCHES * len(recordings) + 0.55
    figure = Figure(figsize=(11, height))
    ax = figure.add_axes((0.01, 0.55 / height, 0.98, 1 - 0.55 / height))
    ax.set_axis_off()
    for row, (name, glance) in enumerate(recordings.items()):
        sizes, drops = sizes_uv(glance), Counter(filter(None, glance["drops"]))
        image = ax.imshow(
            sizes.clip(1),
            cmap="magma_r",
            norm=LogNorm(*_RANGE_UV),
            aspect="auto",
            interpolation="none",
            extent=(0, 1, -row - 0.82, -row - 0.26),
        )
        for kept, colour in (True, GREY), (False, COLOURS[1]):
            places = [
                at
                for at, drop in zip(glance["trials"], glance["drops"], strict=True)
                if at is not None and kept != bool(drop)
            ]
            ax.plot(
                np.divide(places, glance["length"]),
                np.full(len(places), -row - 0.91),
                "|",
                color=colour,
                markersize=5,
            )
        typical = np.quantile(sizes, 0.9, axis=1)
        text = f"{short(name, 44)}: {glance['drops'].count(None)} trials kept"
        text += "".join(f", {count} dropped as {reason}" for reason, count in drops.most_common(3))
        ax.text(
            0,
            -row - 0.2,
            f"{text}. Largest: {short(glance['channels'][typical.argmax()], 14)}, {typical.max():.0f} µV",
            fontsize=8,
        )
    ax.set(xlim=(0, 1), ylim=(-len(recordings), 0))
    bar = figure.add_axes((0.35, 0.4 / height, 0.3, 0.08 / height))
    figure.colorbar(
        image, cax=bar, orientation="horizontal", ticks=[20, 50, 100, 200, 500, 1000], format="%g µV"
    ).minorticks_off()
    return figure
