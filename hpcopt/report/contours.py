"""Gain contours over the map, as the satellite sees it. North (u) is up and east (v) is to the right."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.contour import QuadContourSet
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from hpcopt.arrays import Floats, NamedArrays
from hpcopt.em.reflector.view import View

_HALO = [withStroke(linewidth=2.6, foreground="white")]
_BELOW_DB = 20, 15, 10, 6, 3


def contour_levels(edge_dbi: float, peak_dbi: float) -> Floats:
    """Whole decibels: close together from the edge of the coverage up to the peak, and wider apart below."""
    edge = np.floor(max(edge_dbi, peak_dbi - 20))
    step = max(np.ceil((peak_dbi - edge) / 7), 1)
    return np.concatenate([edge - np.array(_BELOW_DB), np.arange(edge, max(peak_dbi, edge + 1) + step, step)])


def degrees(sines: Floats) -> Floats:
    return np.asarray(np.degrees(np.arcsin(sines)))


def draw_contours(
    axes: Axes, u: Floats, v: Floats, gain_dbi: Floats, levels: Floats, chart: NamedArrays, labelled: bool = True
) -> QuadContourSet:
    """`gain_dbi` has the shape (len(u), len(v)), and `chart` holds `Coverage.map_arrays`.

    Returns what a colour bar needs.
    """
    east, north = degrees(v), degrees(u)
    colours = colormaps["Spectral_r"](np.linspace(0.08, 0.95, len(levels) + 1))
    colours[0] = 1
    filled = axes.contourf(east, north, gain_dbi, levels, colors=colours, extend="both")
    lines = axes.contour(east, north, gain_dbi, levels, colors="#333333", linewidths=0.35, linestyles="solid")
    if labelled:
        axes.clabel(lines, fmt="%g", fontsize=6.5, inline_spacing=1)
    _graticule(axes, u, v, chart["map_view"])
    draw_outline(axes, chart["map_outline"], "black")
    axes.set(xlim=east[[0, -1]], ylim=north[[0, -1]], aspect="equal")
    axes.set(xlabel="East of the aim (°)", ylabel="North of the aim (°)")
    return filled


def draw_outline(axes: Axes, outline: Floats, colour: str) -> None:
    axes.plot(degrees(outline[:, 1]), degrees(outline[:, 0]), color=colour, linewidth=1.1, path_effects=_HALO)


def _graticule(axes: Axes, u: Floats, v: Floats, numbers: Floats) -> None:
    """Meridians and parallels, which end at the Earth's limb."""
    view = View((numbers[0], numbers[1]), (numbers[2], numbers[3]), numbers[4])
    seen = view.ground(np.stack(np.meshgrid(u, v), axis=-1).reshape(-1, 2))
    seen = seen[np.isfinite(seen[:, 0])]
    if len(seen) < 2:
        return
    seen[:, 0] = (seen[:, 0] - view.aim[0] + 180) % 360 - 180 + view.aim[0]
    for axis, signs in enumerate(("EW", "NS")):
        low, high = np.percentile(seen[:, axis], [2, 98])
        for value in MaxNLocator(6, steps=[1, 2, 3, 5, 10]).tick_values(low, high):
            places = np.full((300, 2), value)
            places[:, 1 - axis] = np.linspace(seen[:, 1 - axis].min() - 1, seen[:, 1 - axis].max() + 1, len(places))
            line = view.directions(places)[:, :2]
            shown = (view.elevation_deg(places) > 0) & (np.abs(places[:, 1]) <= 90)
            north, east = degrees(np.where(shown[:, None], line, np.nan)).T
            axes.plot(east, north, color="#666666", linewidth=0.4, linestyle=":")
            share = (line - (u[0], v[0])) / (u[-1] - u[0], v[-1] - v[0])
            room = np.flatnonzero(shown & (np.abs(share - 0.5) < (0.47, 0.45)).all(axis=1))
            if room.size and share[room[0], axis] < 0.12:  # only at the bottom or the left, where they make a scale
                turned = (value + 180) % 360 - 180
                text = f"{abs(turned):g}°{signs[int(turned < 0)] * bool(turned % 180)}"
                label = axes.text(east[room[0]], north[room[0]], text, size=6.5, ha="center", va="center")
                label.set(color="#555555", path_effects=_HALO)
