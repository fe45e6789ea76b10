"""The field at every point, beside the bound and the weights that prove it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hpcopt.report.canvas import COLOURS, Picture, new_figure
from hpcopt.report.record import Record

_CLOSED_DB = 1e-3


def bound_of(record: Record) -> tuple[str, float]:
    side = "upper" if record.maximised else "lower"
    return f"{side.capitalize()} bound", record.metrics[f"{side}_bound"]


def draw_illumination(record: Record) -> Picture:
    count, figure = 1 + ("sidelobes" in record.design), new_figure(4.8)
    grid = figure.subplots(2, count, sharex="col", squeeze=False, height_ratios=(3, 1), width_ratios=(2, 1)[:count])
    for region, (top, bottom) in enumerate(grid.T):
        _draw_region(record, region, top, bottom)
    caption = "The field at each point and, below, the weights that prove the bound. The points with weight set it."
    return Picture(figure, f"{caption} {_verdict(record)}")


def _draw_region(record: Record, region: int, top: Axes, bottom: Axes) -> None:
    field = np.abs(record.design["sidelobes" if region else "illumination"])
    points, size = np.arange(1, len(field) + 1), float(np.clip(30 / np.sqrt(len(field)), 1.2, 5))
    top.plot(points, field, "o", color=COLOURS[0], markersize=size)
    worst = "sidelobe_field" if region else "max_field" if record.objective == "max_field" else "min_field"
    _line(top, record.metrics[worst], "Lowest" if worst == "min_field" else "Highest", COLOURS[1], "-")
    if worst == record.objective:
        name, bound = bound_of(record)
        _line(top, bound, name, COLOURS[2], "--")
    top.set(title="Side lobes" if region else "Coverage", ylabel="Field at unit power")
    top.set_ylim(0, 1.25 * top.get_ylim()[1])
    top.legend(loc="upper center", ncols=1 if region else 2)
    bottom.vlines(points, 0, record.design[f"weights.{region}"], color=COLOURS[2], linewidth=max(size / 2, 0.8))
    bottom.set(xlabel="Point", ylabel="Weight", ylim=(0, None))
    bottom.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    top.grid()
    bottom.grid()


def _line(axes: Axes, value: float, name: str, colour: str, style: str) -> None:
    axes.axhline(value, color=colour, linestyle=style, linewidth=1.1, label=f"{name}: {value:.5g}")


def _verdict(record: Record) -> str:
    gap = record.metric("gap_db")
    if gap is None:
        return "The bound holds for designs that meet the constraints."
    if gap < _CLOSED_DB:
        return "The design meets the bound, so no excitation is better."
    return (
        f"No excitation is more than {gap:.3g} dB better. That gap need not mean a poor design: the bound also covers "
        "a sum of the powers of several excitations, which one excitation may be unable to match."
    )
