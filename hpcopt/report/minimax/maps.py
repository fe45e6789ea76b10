"""A cluster's gain and its feeds, on the map as the satellite sees it."""

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import EllipseCollection
from matplotlib.colors import Normalize
from matplotlib.ticker import MultipleLocator

from hpcopt.report.canvas import COLOURS, Picture, decibels, new_figure
from hpcopt.report.contours import contour_levels, degrees, draw_contours, draw_outline
from hpcopt.report.record import Record

_RANGE_DB = 25
_MOST_NUMBERED = 120


def draw_coverage(record: Record) -> Picture:
    design, metrics = record.design, record.metrics
    figure = new_figure(6.4, "compressed")
    axes, levels = figure.subplots(), contour_levels(metrics["min_gain_dbi"], metrics["peak_gain_dbi"])
    caption = "Co-polar gain, for the power that the feeds radiate. The black outline is the coverage."
    if "map_sidelobes" in design:
        lobe = np.ceil(metrics["sidelobe_gain_dbi"])
        levels = np.concatenate([[lobe], levels]) if lobe < levels[0] else levels
        caption += " The blue one is the side-lobe region."
    filled = draw_contours(axes, design["map_u"], design["map_v"], design["map_gain_dbi"], levels, design)
    if "map_sidelobes" in design:
        draw_outline(axes, design["map_sidelobes"], COLOURS[0])
    figure.colorbar(filled, label="Gain (dBi)", ticks=levels)
    return Picture(figure, caption)


def draw_feeds(record: Record) -> Picture:
    design = record.design
    weights, centres = design["excitations"], degrees(design["beams"])[:, ::-1]
    width, level = float(np.degrees(design["beam_spacing"][0])), decibels(weights, float(np.abs(weights).max()))
    figure = new_figure(4.6, "compressed")
    panels = (
        (level, "Level (dB)", "viridis", Normalize(-_RANGE_DB, 0), 5),
        (np.angle(weights, deg=True), "Phase (°)", "twilight_shifted", Normalize(-180, 180), 90),
    )
    for axes, (values, label, colours, scale, tick) in zip(figure.subplots(1, 2, sharey=True), panels, strict=True):
        discs = EllipseCollection(width, width, 0, units="xy", offsets=centres, offset_transform=axes.transData)
        discs.set(array=values, cmap=colours, norm=scale, edgecolor="#888888", linewidth=0.3)
        axes.add_collection(discs, autolim=False)
        draw_outline(axes, design["map_outline"], "black")
        for number, (centre, value) in enumerate(zip(centres, values, strict=True), start=1):
            if len(weights) <= _MOST_NUMBERED:
                dark = np.dot(colormaps[colours](float(scale(value)))[:3], (0.3, 0.6, 0.1)) < 0.5
                axes.text(*centre, str(number), size=6, ha="center", va="center", color="white" if dark else "black")
        axes.update_datalim([centres.min(axis=0) - width / 2, centres.max(axis=0) + width / 2])
        axes.autoscale_view()
        axes.set(aspect="equal", xlabel="East of the aim (°)")
        figure.colorbar(discs, label=label, location="top", shrink=0.85, ticks=MultipleLocator(tick))
    figure.axes[0].set_ylabel("North of the aim (°)")
    return Picture(figure, "Each feed at the direction of its own beam, with its number, level and phase.")
