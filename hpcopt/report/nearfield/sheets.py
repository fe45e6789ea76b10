"""The amplitude and phase of the currents on an aperture, or on a box."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from hpcopt.arrays import Complexes, Floats
from hpcopt.report.canvas import Picture, decibels, new_figure
from hpcopt.report.nearfield.currents import read_currents
from hpcopt.report.nearfield.geometry import AXES, cells, source_region, unit_name
from hpcopt.report.record import Record

_RANGE_DB = 40
_PHASE_DOWN_TO_DB = -30
_AMPLITUDE: dict[str, Any] = {"cmap": "inferno", "vmin": -_RANGE_DB, "vmax": 0}
_PHASE: dict[str, Any] = {"cmap": "twilight_shifted", "vmin": -180, "vmax": 180}
_MASKED = f"phase is hatched out below {_PHASE_DOWN_TO_DB} dB".replace("-", "−")


def draw_aperture(record: Record) -> Picture:
    points, parts = read_currents(record)
    peak, size, unit = max(np.abs(part).max() for part in parts.values()), source_region(record)[1], unit_name(record)
    shape = size[1] / size[0]
    figure = new_figure(1.45 + len(parts) * (0.3 + 3.5 * np.clip(shape, 0.25, 1.2)))
    panels = figure.subplots(len(parts), 2, sharex=True, sharey=True, squeeze=False)
    for (left, right), (name, current) in zip(panels, parts.items(), strict=True):
        level = decibels(current, peak)
        meshes = (
            _mesh(left, points[:, :2], size, level, _AMPLITUDE),
            _mesh(right, points[:, :2], size, _phase(current, level), _PHASE),
        )
        left.set(title=f"{name}: amplitude", ylabel=f"y ({unit})")
        right.set_title(f"{name}: phase")
    for axes in panels.flat:
        axes.set_box_aspect(np.clip(shape, 0.25, 1.2) if not 0.1 < shape < 4 else shape)
    for axes in panels[-1]:
        axes.set_xlabel(f"x ({unit})")
    _colour_bars(figure, meshes, panels.T, "bottom")
    return Picture(figure, f"The equivalent currents on the aperture, in dB of {peak:.4g} V/m; {_MASKED}.")


def draw_box(record: Record) -> Picture:
    points, parts = read_currents(record)
    currents = np.column_stack(list(parts.values()))
    total = np.linalg.norm(currents, axis=1)
    level, size = decibels(total, total.max()), np.ptp(points, axis=0)
    points = points - (points.max(axis=0) + points.min(axis=0)) / 2
    width, height = 2 * (size[0] + size[2]), size[1] + 2 * size[2]
    figure = new_figure(0.8 + 2 * np.clip(6.6 * height / width, 1.5, 4.2), "compressed")
    upper, lower = panels = figure.subplots(2, 1)
    for axis in range(3):
        for side in (1, -1):
            on = side * points[:, axis] > size[axis] * (0.5 - 1e-6)
            flat = unfold(points[on], axis, side, size)
            corners = unfold(np.where(np.arange(3) == axis, side, [[-1], [1]]) * size / 2, axis, side, size)
            corner, sides = corners.min(axis=0), np.ptp(corners, axis=0)
            strongest = int(np.argmax(np.linalg.norm(currents[on], axis=0)))
            own = currents[on, strongest]
            meshes = (
                _mesh(upper, flat, sides, level[on], _AMPLITUDE),
                _mesh(lower, flat, sides, _phase(own, decibels(own, total.max())), _PHASE),
            )
            face = f"{'+' if side > 0 else '−'}{AXES[axis]}"
            for axes, text in ((upper, face), (lower, f"{face}: {list(parts)[strongest]}")):
                axes.add_patch(Rectangle(corner, *sides, fill=False, edgecolor="0.55", linewidth=1, zorder=3))
                tag = {"facecolor": "w", "alpha": 0.85, "linewidth": 0, "pad": 1.2}
                top_left = corner[0], corner[1] + sides[1]
                axes.annotate(text, top_left, (3, -3), textcoords="offset points", va="top", size=8, bbox=tag)
    upper.set_title("Amplitude of M and ηJ together")
    lower.set_title("Phase of each face's strongest component")
    for axes in panels:
        axes.set(aspect="equal", xlim=np.array([-0.005, 1.005]) * width - size[0] / 2 - size[2])
        axes.set_ylim(-0.505 * height, 0.505 * height)
        axes.set_axis_off()
    _colour_bars(figure, meshes, panels, "right")
    sizes = f"{' × '.join(f'{side:.4g}' for side in size)} {unit_name(record)}"
    return Picture(
        figure,
        f"The currents on the box of {sizes}, unfolded about its +z face and seen from outside, with x to the right "
        f"and y upwards there, in dB of {total.max():.4g} V/m; {_MASKED}.",
    )


def unfold(points: Floats, axis: int, side: int, size: Floats) -> Floats:
    """Where points (n, 3) on one face of a box about the origin lie in its net, shape (n, 2)."""
    flat = points[:, :2].copy()
    if axis < 2:
        flat[:, axis] = side * (size[axis] / 2 + size[2] / 2 - points[:, 2])
    elif side < 0:
        flat[:, 0] = size[0] + size[2] - points[:, 0]
    return flat


def _phase(current: Complexes, level: Floats) -> Floats:
    return np.where(level >= _PHASE_DOWN_TO_DB, np.angle(current, deg=True), np.nan)


def _mesh(axes: Axes, points: Floats, size: Floats, values: Floats, colours: dict[str, Any]) -> QuadMesh:
    (across, column), (up, row) = cells(points[:, 0], size[0]), cells(points[:, 1], size[1])
    grid = np.full((len(up) - 1, len(across) - 1), np.nan)
    grid[row, column] = values
    if np.isnan(grid).any():
        # Hatched, since any plain shade is also a colour of the cyclic scale.
        sides = float(np.ptp(across)), float(np.ptp(up))
        axes.add_patch(Rectangle((across[0], up[0]), *sides, fc="w", ec="0.75", lw=0, hatch="////", zorder=0))
    return axes.pcolormesh(across, up, grid, **colours)


def _colour_bars(figure: Figure, meshes: tuple[QuadMesh, QuadMesh], panels: Any, location: str) -> None:
    ticks = range(-_RANGE_DB, 1, 10), range(-180, 181, 90)
    for mesh, axes, label, marks in zip(meshes, panels, ("Amplitude (dB)", "Phase (°)"), ticks, strict=True):
        figure.colorbar(mesh, ax=axes, label=label, ticks=list(marks), location=location, pad=0.03)
