"""A few free emitters: where they are, which way they point, and how strong they are."""

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from hpcopt.arrays import Complexes, Floats
from hpcopt.report.canvas import COLOURS, Picture, decibels, new_figure
from hpcopt.report.nearfield.currents import read_currents
from hpcopt.report.nearfield.geometry import AXES, source_region, unit_name
from hpcopt.report.record import Record

_RANGE_DB = 40
_MOST_NUMBERED = 24
_VIEWS = ((0, 1), (2, 1), (0, 2))
_KINDS = {"ηJ": "Electric", "M": "Magnetic"}


def draw_dipoles(record: Record) -> Picture:
    points, parts = read_currents(record)
    (center, size), unit, zero = source_region(record), unit_name(record), np.zeros(len(points), complex)
    moments = {symbol: np.column_stack([parts.get(symbol + axis, zero) for axis in AXES]) for symbol in _KINDS}
    moments = {symbol: moment for symbol, moment in moments.items() if moment.any()}
    peak = max(np.linalg.norm(moment, axis=1).max() for moment in moments.values())
    span = max(size.max(), np.ptp(points, axis=0).max()) or 1.0
    figure = new_figure(7.6)
    *views, bars = figure.subplots(2, 2).flat
    numbers, handles = np.arange(1, len(points) + 1), []
    for k, (symbol, moment) in enumerate(moments.items()):
        colour, level = COLOURS[list(_KINDS).index(symbol)], decibels(np.linalg.norm(moment, axis=1), peak)
        height = np.maximum(level + _RANGE_DB, 0)
        reach = major_axis(moment) * (0.11 * span * height / _RANGE_DB)[:, None]
        for axes, view in zip(views, _VIEWS, strict=True):
            ends = np.stack([points - reach, points + reach])
            axes.plot(ends[..., view[0]], ends[..., view[1]], color=colour, linewidth=2.5 - k)
        width = 0.8 / len(moments)
        bars.bar(numbers + (k + 0.5) * width - 0.4, height, width, bottom=-_RANGE_DB, color=colour)
        handles.append(Line2D([], [], color=colour, linewidth=2.5, label=f"{_KINDS[symbol]} moment ({symbol})"))
    for axes, (a, b) in zip(views, _VIEWS, strict=True):
        corner = center - size / 2
        axes.add_patch(Rectangle((corner[a], corner[b]), size[a], size[b], fc="0.96", ec="0.5", ls="--", zorder=0))
        axes.plot(points[:, a], points[:, b], "k.", markersize=6)
        for number, point in zip(numbers[:_MOST_NUMBERED], points, strict=False):
            axes.annotate(str(number), (point[a], point[b]), (5, 5), textcoords="offset points")
        limits = center[:, None] + 0.62 * span * np.array([-1, 1])
        axes.set(xlabel=f"{AXES[a]} ({unit})", ylabel=f"{AXES[b]} ({unit})", xlim=limits[a], ylim=limits[b])
        axes.set_aspect("equal")
    bars.set(xlabel="Emitter (row of currents.csv)", ylabel="Moment (dB)", ylim=(-_RANGE_DB, 2))
    bars.set_xticks(numbers[:: len(numbers) // 13 + 1])
    bars.grid(axis="y")
    figure.legend(handles=handles, loc="outside upper center", ncols=2)
    return Picture(
        figure,
        "The emitters in three views of the dashed search region: each stroke lies along a moment's major axis, and "
        f"grows with its strength in dB of {peak:.4g} V·m.",
    )


def major_axis(moments: Complexes) -> Floats:
    """Unit vectors (n, 3) along which the complex moments (n, 3) swing furthest."""
    turned = (moments * np.exp(-0.5j * np.angle(np.sum(moments**2, axis=1, keepdims=True)))).real
    lengths = np.linalg.norm(turned, axis=1, keepdims=True)
    return np.asarray(turned / np.where(lengths > 0, lengths, 1))
