"""How far a shaped surface departs from the paraboloid."""

import numpy as np
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from hpcopt.report.canvas import Picture, new_figure
from hpcopt.report.record import Record


def draw_surface(record: Record) -> Picture | None:
    axis, heights = record.design["surface_axis"], 1e3 * record.design["surface_departure"]
    if not (most := record.metrics["max_departure_mm"]):
        return None
    figure = new_figure(5.2, "compressed")
    axes = figure.subplots()
    levels = MaxNLocator(20, steps=[1, 2, 2.5, 5, 10], symmetric=True).tick_values(-most, most)
    heights = np.clip(heights, levels[0], levels[-1])
    filled = axes.contourf(axis, axis, heights, levels, cmap="RdBu_r")
    lines = axes.contour(axis, axis, heights, levels, colors="#333333", linewidths=0.3)
    rim = Circle((0, 0), axis[-1], fill=False, edgecolor="black")
    axes.add_patch(rim)
    filled.set_clip_path(rim)
    lines.set_clip_path(rim)
    ends = (-1.03 * axis[-1], 1.03 * axis[-1])
    axes.set(xlabel="y, east (m)", ylabel="x, north (m)", xlim=ends, ylim=ends, aspect="equal")
    figure.colorbar(filled, label="Departure from the paraboloid (mm)")
    caption = "The surface less the paraboloid, along z, seen from behind the dish as the maps are."
    return Picture(figure, f"{caption} Positive is towards the Earth. The feed is on the side of negative x.")
