"""Topographic maps, seen from above as MNE shows them.

MNE's own function needs an axes and a triangulation for each map, and takes longer to import than a
participant's whole page takes to draw. Here a map is one product with a matrix that all maps share.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.patches import Circle

from ride_core.core.records.session import Session
from ride_core.core.signals import Floats, Ints
from ride_core.plots.style import SIGNED_IMAGE

LEAST_CHANNELS_FOR_TOPOGRAPHY = 8
_HEAD_RADIUS_M = 0.095
_PIXELS = 56
# A ring of points around the map, each the mean of its nearest channels, keeps the rim from running wild.
_RING_POINTS, _RING_RADII, _RING_NEIGHBOURS = 24, 1.3, 3


@dataclass(frozen=True)
class Scalp:
    """Lengths are in head radii."""

    channels: Ints  # those of the data that are mapped
    sensors: Floats  # (channels, 2)
    radius: float  # of the map, which reaches past the head where channels lie low
    weights: Floats  # (pixels, pixels, channels), in the unit of the colour bar
    unit: str

    @classmethod
    def of(cls, channels: Ints, positions_m: Floats, scale: float = 1, unit: str = "µV") -> "Scalp":
        """Positions are (channels, 3), in MNE's head frame."""
        x, y, z = positions_m.T
        from_vertex = np.arctan2(np.hypot(x, y), z) / (np.pi / 2) * np.linalg.norm(positions_m, axis=1)
        spots = from_vertex / _HEAD_RADIUS_M * np.exp(1j * np.arctan2(y, x))
        radius = max(1.0, 1.03 * float(np.abs(spots).max()))
        sensors = np.column_stack([spots.real, spots.imag])
        return cls(channels, sensors, radius, scale * _spline_weights(spots / radius), unit)


def _spline_weights(spots: Any) -> Floats:
    """A thin-plate spline through complex points in the unit disc. Channels on one spot are averaged."""
    ring = _RING_RADII * np.exp(2j * np.pi * np.arange(_RING_POINTS) / _RING_POINTS)
    ranks = np.abs(ring[:, None] - spots).argsort(axis=1).argsort(axis=1)
    values = np.vstack([np.eye(len(spots)), (ranks < _RING_NEIGHBOURS) / _RING_NEIGHBOURS])
    knots = np.concatenate([spots, ring])

    def basis(points: Any) -> Floats:
        distances = np.abs(points[:, None] - knots)
        bending = distances**2 * np.log(np.maximum(distances, 1e-12))
        return np.column_stack([bending, np.ones(len(points)), points.real, points.imag])

    at_knots = basis(knots)
    system = np.vstack([at_knots, np.hstack([at_knots[:, -3:].T, np.zeros((3, 3))])])
    centres = (2 * np.arange(_PIXELS) + 1) / _PIXELS - 1
    pixels = basis((centres + 1j * centres[:, None]).ravel())
    solution = np.linalg.pinv(system, hermitian=True, rtol=1e-10)[:, : len(knots)] @ values
    return np.asarray(pixels @ solution).reshape(_PIXELS, _PIXELS, -1)


def _outline() -> Any:
    """The head, nose and ears as one complex path, with NaN between them."""
    nose = np.array([-0.17 + 0.985j, 1.15j, 0.17 + 0.985j])
    turn = np.linspace(-2, 2, 12)
    ear = 1.01 + 0.075 * np.cos(turn) + 0.19j * np.sin(turn)
    gap = [complex(np.nan, np.nan)]
    return np.concatenate([np.exp(1j * np.linspace(0, 2 * np.pi, 61)), gap, nose, gap, ear, gap, -ear, gap])


def draw_maps(
    axes: Sequence[Axes], maps: Sequence[tuple[str, Floats]], scalp: Scalp, spacing: float = 1
) -> AxesImage:
    """Titled maps on one colour scale, shared out among the axes in rows. Returns one, for a colour bar."""
    # The weights carry the unit's scale, and those of a pixel sum to it.
    scale = scalp.weights[0, 0].sum()
    limit = scale * max(np.abs(values[scalp.channels]).max() for _, values in maps) or 1
    each, radius = len(maps) // len(axes), scalp.radius
    reach = max(radius, 1.15) + 0.05
    centres = 2 * reach * spacing * np.arange(each)
    outlines = (centres[:, None] + _outline()).ravel()
    sensors = (centres[:, None] + scalp.sensors @ [1, 1j]).ravel()
    for index, ax in enumerate(axes):
        for centre, (title, values) in zip(centres, maps[index * each : (index + 1) * each], strict=True):
            image = ax.imshow(
                scalp.weights @ values[scalp.channels],
                origin="lower",
                extent=(centre - radius, centre + radius, -radius, radius),
                vmin=-limit,
                vmax=limit,
                **SIGNED_IMAGE,
            )
            image.set_clip_path(Circle((centre, 0), radius, transform=ax.transData))
            if each == 1:
                ax.set_title(title)
            else:
                ax.text(centre, reach, title, ha="center", va="bottom")
        ax.plot(outlines.real, outlines.imag, color="black", linewidth=0.8)
        ax.plot(sensors.real, sensors.imag, ".", color="black", markersize=2, markeredgewidth=0)
        ax.set(xlim=(-reach, centres[-1] + reach), ylim=(-reach, reach + 0.4 * (each > 1)), aspect="equal")
        ax.set_axis_off()
    return image


def why_no_topography(session: Session) -> str | None:
    placed = sum(name in session.positions_m for name in session.ch_names)
    if placed >= LEAST_CHANNELS_FOR_TOPOGRAPHY:
        return None
    if len(session.ch_names) >= LEAST_CHANNELS_FOR_TOPOGRAPHY:
        return (
            f"Topographies are left out: only {placed} channels have positions. The setting "
            "channels.montage gives them by name."
        )
    return (
        f"Topographies are left out: they need at least {LEAST_CHANNELS_FOR_TOPOGRAPHY} channels, and there "
        f"are {len(session.ch_names)}."
    )


def session_scalp(session: Session, among: Sequence[int] | None = None) -> Scalp | None:
    """For a report: None where too few of the channels have positions."""
    names = session.ch_names
    placed = [index for index in among or range(len(names)) if names[index] in session.positions_m]
    if len(placed) < LEAST_CHANNELS_FOR_TOPOGRAPHY:
        return None
    return Scalp.of(np.array(placed), np.array([session.positions_m[names[index]] for index in placed]))


def topographies(
    figure: Any, axes: Sequence[Axes], maps: dict[str, Floats], session: Session, unit: str
) -> None:
    """A report's maps by title, with their colour bar. `why_no_topography` must have no objection."""
    scalp = session_scalp(session)
    assert scalp
    figure.colorbar(draw_maps(axes, list(maps.items()), scalp), ax=list(axes), label=unit, shrink=0.7)
