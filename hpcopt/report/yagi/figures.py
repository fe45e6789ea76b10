"""A Yagi's drawing with its cutting table, its patterns, and its figures over frequency."""

import math

import numpy as np

from hpcopt.em import SPEED_OF_LIGHT
from hpcopt.report import labels
from hpcopt.report.canvas import COLOURS, Drawing, Picture, new_figure
from hpcopt.report.record import Record

_RANGE_DB = 40
_GAIN_RANGE_DB = 6
_MOST_VSWR = 5


def drawings(record: Record) -> list[Drawing]:
    return [
        Drawing("antenna", "Antenna", lambda: _antenna(record)),
        Drawing("cuts", "Patterns", lambda: _patterns(record)),
        Drawing("sweep", "Over frequency", lambda: _sweep(record)),
    ]


def _antenna(record: Record) -> Picture:
    design, problem = record.design, record.job["problem"]
    unit = problem["length_unit"] or ("m" if problem["frequency"] else "wl")
    scale, unit = {"m": (1e3, "mm"), "wl": (1, "λ")}.get(unit, (1, unit))
    length, position, spacing, diameter = (scale * design[k] for k in ("length", "position", "spacing", "diameter"))
    driven, tallest = int(design["driven"][0]), length.max()
    reach = max(tallest, 0.2 * position[-1])  # the scale of the arrow and the margins
    width = position[-1] + 0.5 * reach

    figure = new_figure(float(np.clip(8 * tallest / width + 0.9, 1.7, 4.2)), "compressed")
    axes = figure.add_subplot(aspect="equal", xlabel=f"Along the boom ({unit})", ylabel=unit)
    axes.plot(position[[0, -1]], [0, 0], color="#bbbbbb", linewidth=3, zorder=1)
    colours = [COLOURS[int(n == driven)] for n in range(len(length))]
    axes.vlines(position, -length / 2, length / 2, colours, linewidth=2)
    axes.plot(position[driven], 0, "o", color=COLOURS[1], markerfacecolor="white", markersize=5)
    arrow = {"arrowstyle": "->", "color": COLOURS[6]}
    axes.annotate("", (position[-1] + 0.3 * reach, 0), (position[-1] + 0.05 * reach, 0), arrowprops=arrow)
    axes.set(xlim=(-0.15 * reach, position[-1] + 0.35 * reach), ylim=(-0.6 * tallest, 0.6 * tallest))

    digits = max(3 - math.floor(math.log10(tallest / 3)), 0)
    rows = [["Element", *(f"{name} ({unit})" for name in ("Length", "Position", "Spacing", "Diameter"))]]
    for n, sizes in enumerate(zip(length, position, spacing, strict=True)):
        role = "Reflector" if n < driven else "Driven" if n == driven else f"Director {n - driven}"
        rows.append([role, *(f"{size:.{digits}f}" for size in sizes), f"{diameter[n]:.4g}"])
    caption = (
        "To scale, with the feed ringed and the beam to the right. Lengths are from tip to tip, and positions from "
        "centre to centre. They are for elements in free space: a metal boom through them needs a correction."
    )
    return Picture(figure, caption, rows)


def _patterns(record: Record) -> Picture:
    design, figure = record.design, new_figure(4.2)
    planes = {"e": "E-plane, that of the elements", "h": "H-plane, across them"}
    top = 5 * math.ceil(max(design[f"{plane}_plane_dbi"].max() for plane in planes) / 5)
    floor, angles = top - _RANGE_DB, np.radians(design["angle_deg"])
    for place, (plane, title) in enumerate(planes.items(), start=1):
        axes, level = figure.add_subplot(1, 2, place, projection="polar"), design[f"{plane}_plane_dbi"]
        axes.plot(angles, np.maximum(level, floor), color=COLOURS[0])
        axes.fill_between(angles, floor, np.maximum(level, floor), color=COLOURS[0], alpha=0.12, linewidth=0)
        width = record.metric(f"hpbw_{plane}_deg") or 360
        if width < 360:
            half = level[len(level) // 2] - 10 * math.log10(2)
            axes.plot(np.radians([-width / 2, width / 2]), [half] * 2, "o", color=COLOURS[1], markersize=4)
        axes.set(ylim=(floor, top), yticks=range(floor + 10, top + 1, 10), rlabel_position=100)
        axes.set_title(f"{title}: {width:.1f}°" if width < 360 else title, pad=24)
    return Picture(figure, "Gain in dBi, with the boom along 0°. The dots are the half-power points.")


def _sweep(record: Record) -> Picture:
    problem, figure = record.job["problem"], new_figure(5.6)
    swept = {name.removeprefix("sweep_"): values for name, values in record.design.items()}
    size, name = labels.frequency_unit(problem["frequency"]) if problem["frequency"] else (SPEED_OF_LIGHT, "")
    panels = {
        "Gain (dBi)": {"gain_dbi": "Gain", "realized_gain_dbi": "Less the mismatch"},
        "Ratio (dB)": {"front_to_back_db": "Front to back", "front_to_rear_db": "To the worst rear lobe"},
        f"VSWR on {problem['line_impedance']:g} Ω": {"vswr": ""},
        "Feed impedance (Ω)": {"resistance_ohm": "Resistance", "reactance_ohm": "Reactance"},
    }
    grid = figure.subplots(2, 2, sharex=True)
    for axes, (title, curves) in zip(grid.flat, panels.items(), strict=True):
        for colour, (metric, label) in zip(COLOURS, curves.items(), strict=False):
            axes.plot(swept["frequency_hz"] / size, swept[metric], color=colour, label=label)
        axes.axvline((problem["frequency"] or size) / size, color=COLOURS[6], linewidth=0.8, linestyle=":")
        if problem["band"]:
            axes.axvspan(*np.divide(problem["band"], size), color=COLOURS[2], alpha=0.12, linewidth=0)
        axes.set(ylabel=title, xmargin=0)
        axes.grid()
        if len(curves) > 1:
            axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, borderpad=0, borderaxespad=0.2)
    best, least = swept["gain_dbi"].max(), swept["realized_gain_dbi"].min()
    floor = min(best - _GAIN_RANGE_DB, swept["realized_gain_dbi"].max() - 1)
    grid[0, 0].set_ylim(max(floor, least - 0.2), best + 0.2)
    grid[1, 0].set_ylim(1, min(max(_MOST_VSWR, 2 * swept["vswr"].min()), 1.05 * swept["vswr"].max()))
    for axes in grid[1]:
        axes.set_xlabel(f"Frequency ({name})" if name else "Frequency over the design's")
    return Picture(figure, "The dotted line is the design frequency." + " The band is shaded." * bool(problem["band"]))
