"""A reflector's beam: its gain over the map, before and after shaping, and cuts through it."""

import numpy as np
from matplotlib.axes import Axes

from hpcopt.arrays import Floats
from hpcopt.report import labels
from hpcopt.report.canvas import COLOURS, Picture, new_figure
from hpcopt.report.contours import contour_levels, degrees, draw_contours, draw_outline
from hpcopt.report.record import Record

_CAP_COLOUR = "#b000b0"
_CUTS = ((0, "South to north (φ = 0°)"), (2, "West to east (φ = 90°)"))
_RANGE_DB = 45


def draw_coverage(record: Record) -> Picture:
    design, metrics = record.design, record.metrics
    figure = new_figure(float(np.clip(6.4 * _aspect(record), 3, 7.5)), "compressed")
    axes = figure.subplots()
    levels = contour_levels(metrics["min_gain_dbi"], metrics["peak_gain_dbi"])
    caps = {cap["gain_dbi"] for cap in record.job["problem"].get("caps") or []}
    _map(axes, record, design["gain_dbi"][..., 0], np.union1d(levels, [cap for cap in caps if cap < levels[0]]))
    axes.plot(*degrees(design["worst_uv"])[::-1], "v", color="white", markeredgecolor="black", markersize=7)
    caption = "Co-polar gain as the satellite sees the ground. The triangle marks the lowest gain on the coverage."
    caption += " The gain is capped inside the purple outlines." * ("cap_outlines" in design)
    table = [
        [labels.label(name), labels.reading(name, float(design[key][0])), labels.reading(name, value)]
        for name, value in metrics.items()
        if (key := f"paraboloid.{name}") in design
    ]
    return Picture(figure, caption, [["", "Paraboloid", "This design"], *table])


def draw_comparison(record: Record) -> Picture:
    design, aspect = record.design, _aspect(record)
    stacked = aspect < 0.5
    figure = new_figure(float(np.clip(13 * aspect + 1 if stacked else 3 * aspect + 0.7, 2.5, 7.5)), "compressed")
    panels = figure.subplots(*((2, 1) if stacked else (1, 2)), sharex=True, sharey=True)
    maps = (
        (design["paraboloid_gain_dbi"], "Paraboloid: co-polar", 5),
        (design["gain_dbi"][..., 1], "This design: cross-polar", 3),
    )
    for axes, (gain, title, step) in zip(panels, maps, strict=True):
        _map(axes, record, gain, np.floor(gain.max()) - step * np.arange(6, -1, -1), crowded=True)
        axes.set_title(title)
        axes.label_outer()
    return Picture(figure, "The same dish and feed with no shaping, and the design's cross-polar gain (Ludwig 3).")


def draw_cuts(record: Record) -> Picture:
    theta, gains = record.design["cut_theta_deg"], record.design["cut_gain_dbi"]
    figure = new_figure(3.3)
    top = 5 * np.ceil(gains.max() / 5 + 0.1)
    for axes, (cut, title) in zip(figure.subplots(1, 2, sharey=True), _CUTS, strict=True):
        axes.plot(theta, gains[cut, :, 0], color=COLOURS[0], label="Co-polar")
        axes.plot(theta, gains[cut, :, 1], color=COLOURS[1], linestyle="--", label="Cross-polar")
        axes.axhline(
            record.metrics["min_gain_dbi"],
            color=COLOURS[6],
            linewidth=0.8,
            linestyle=":",
            label="Lowest on the coverage",
        )
        axes.set(title=title, xlabel="Angle from the aim (°)", ylabel="Gain (dBi)")
        axes.set(xlim=theta[[0, -1]], ylim=(top - _RANGE_DB, top))
        axes.grid()
        axes.label_outer()
    figure.legend(handles=list(axes.lines), loc="outside lower center", ncols=3)
    return Picture(figure, "Cuts through the aim.")


def _aspect(record: Record) -> float:
    return float(np.ptp(record.design["u"]) / np.ptp(record.design["v"]))


def _map(axes: Axes, record: Record, gain_dbi: Floats, levels: Floats, crowded: bool = False) -> None:
    design = record.design
    filled = draw_contours(axes, design["u"], design["v"], gain_dbi, levels, design, labelled=not crowded)
    if "cap_outlines" in design:
        draw_outline(axes, design["cap_outlines"], _CAP_COLOUR)
    axes.figure.colorbar(filled, ax=axes, ticks=levels, label="Gain (dBi)")
