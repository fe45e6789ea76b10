"""Where the fit misses the samples, beside the measured level."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from hpcopt.arrays import Floats, Integers
from hpcopt.report.canvas import LeftOutError, Picture, decibels, new_figure
from hpcopt.report.columns import read_columns
from hpcopt.report.labels import reading
from hpcopt.report.maps import direction_axes
from hpcopt.report.nearfield.geometry import AXES, cells, points_of, source_region, unit_name
from hpcopt.report.nearfield.planes import find_planes
from hpcopt.report.record import Record

_MOST_PLANES = 6
_MOST_DOTS = 5000
_MOST_CELLS = 200  # along a side, so that a lone outlier still has a pixel or two
_MEASURED_RANGE_DB = 60
_ERROR_RANGE_DB = 40


def draw_residuals(record: Record) -> Picture:
    columns = read_columns(record.folder / "residuals.csv", "file", *AXES, "measured", "error")
    points, values = points_of(columns), np.column_stack([columns["measured"], columns["error"]])
    known = np.isfinite(values).all(axis=1)
    points, values, files = points[known], values[known], columns["file"][known]
    if not values[:, 0].any():
        raise LeftOutError("residuals.csv has no sample above zero.")
    levels, unit = decibels(values, values[:, 0].max()), unit_name(record)
    top = 5 * math.ceil(levels[:, 1].max() / 5)
    scales = [
        {"cmap": "viridis", "vmin": -_MEASURED_RANGE_DB, "vmax": 0},
        {"cmap": "inferno", "vmin": top - _ERROR_RANGE_DB, "vmax": top},
    ]
    planes = sorted(find_planes(files, points), key=lambda plane: -_residual_db(values[plane.rows]))
    shown = planes[:_MOST_PLANES]
    figure = new_figure(0.9 + (4.1 if len(shown) < 3 else 3.0) * max(len(shown), 1))
    panels = figure.subplots(len(shown) or 1, 2, squeeze=False, sharey="row")
    for pair, plane in zip(panels, shown, strict=False):
        a, b = (axis for axis in range(3) if axis != plane.normal)
        flat, depth = points[plane.rows][:, [a, b]], np.median(points[plane.rows, plane.normal])
        painted = _paint(pair, flat, levels[plane.rows], scales)
        place = f"file {plane.file}, " * bool(np.ptp(files)) + f"{AXES[plane.normal]} = {depth:z.4g} {unit}"
        pair[0].set(title=f"Measured: {place}", ylabel=f"{AXES[b]} ({unit})")
        pair[1].set_title(_error_title(values[plane.rows]))
        width, height = np.ptp(flat, axis=0)
        for axes in pair:
            axes.set(xlabel=f"{AXES[a]} ({unit})", aspect="equal" if width / 5 < height < 5 * width else "auto")
    if planes:
        where = "on the scan plane" if len(planes) == 1 else "on each plane, worst first"
        where = f"on the {len(shown)} worst of {len(planes)} planes" if len(planes) > len(shown) else where
    else:
        painted = _by_direction(panels[0], points - source_region(record)[0], levels, scales)
        panels[0, 0].set_title("Measured")
        panels[0, 1].set(title=_error_title(values), ylabel="")
        where = "by direction from the source's centre"
    for mappable, column, label in zip(painted, panels.T, ("Measured (dB)", "Error (dB)"), strict=True):
        figure.colorbar(mappable, ax=column, label=label, location="bottom", pad=0.04 / len(panels), shrink=0.85)
    return Picture(
        figure,
        f"The samples and the fit's error {where}, in dB of the largest sample; noise is speckled, while a pattern "
        "in the error is field that the source does not explain.",
    )


def _by_direction(
    pair: list[Axes], offsets: Floats, levels: Floats, scales: list[dict[str, Any]]
) -> list[ScalarMappable]:
    """Points in front that are on no θ-φ grid go on a disc, where those near the axis are not torn apart."""
    x, y, z = offsets.T
    theta, phi = np.degrees(np.arctan2(np.hypot(x, y), z)).round(3), np.degrees(np.arctan2(y, x)).round(3) % 360
    front = theta.max() <= 90
    if front and len(np.unique(theta)) * len(np.unique(phi)) > 2 * len(theta):
        flat = theta[:, None] * np.column_stack([np.cos(np.radians(phi)), np.sin(np.radians(phi))])
        ticks = range(-90, 91, 30)
        for axes in pair:
            axes.set(xlabel="θ cos φ (°)", ylabel="θ sin φ (°)", xticks=ticks, yticks=ticks, aspect="equal")
            axes.set(xlim=(-93, 93), ylim=(-93, 93))
        return _paint(pair, flat, levels, scales)
    for axes in pair:
        direction_axes(axes, 90 if front else 180)
    return _paint(pair, np.column_stack([phi, theta]), levels, scales)


def _residual_db(values: Floats) -> float:
    """The norm of these errors over that of these samples."""
    measured, error = np.linalg.norm(values / (values.max() or 1), axis=0)
    return float(decibels(error, measured)) if measured else math.inf


def _error_title(values: Floats) -> str:
    return f"Error (residual {reading('residual_db', _residual_db(values))})"


def _paint(pair: list[Axes], flat: Floats, levels: Floats, scales: list[dict[str, Any]]) -> list[ScalarMappable]:
    """A grid is drawn as cells, and scattered points as dots. Where points share a place, the highest level shows."""
    (across, column), (up, row) = cells(flat[:, 0]), cells(flat[:, 1])
    gridded = (len(across) - 1) * (len(up) - 1) <= 2 * len(flat)
    painted: list[ScalarMappable] = []
    if not gridded and len(flat) <= _MOST_DOTS:
        for axes, level, scale in zip(pair, levels.T, scales, strict=True):
            order, area = np.argsort(level), float(np.clip(50_000 / len(flat), 6, 60))
            painted.append(axes.scatter(flat[order, 0], flat[order, 1], c=level[order], s=area, linewidths=0, **scale))
        return painted
    if gridded:
        (across, column), (up, row) = _merged(across, column), _merged(up, row)
    else:
        most = min(int(math.sqrt(len(flat) / 3)), _MOST_CELLS)
        (across, column), (up, row) = _binned(flat[:, 0], most), _binned(flat[:, 1], most)
    for axes, level, scale in zip(pair, levels.T, scales, strict=True):
        grid = np.full((len(up) - 1) * (len(across) - 1), -np.inf)
        np.maximum.at(grid, row * (len(across) - 1) + column, level)
        painted.append(axes.pcolormesh(across, up, np.ma.masked_invalid(grid).reshape(len(up) - 1, -1), **scale))
    return painted


def _merged(edges: Floats, index: Integers) -> tuple[Floats, Integers]:
    each = math.ceil((len(edges) - 1) / _MOST_CELLS)
    return np.append(edges[:-1:each], edges[-1]), index // each


def _binned(values: Floats, count: int) -> tuple[Floats, Integers]:
    edges = np.histogram_bin_edges(values, count)
    return edges, np.minimum(np.searchsorted(edges, values, side="right") - 1, count - 1)
