"""The field at every point, beside the bound and the weights that prove it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hpcopt.arrays import Floats
from hpcopt.report.canvas import COLOURS, Picture, new_figure
from hpcopt.report.record import Record

_CLOSED_DB = 1e-3


def bound_of(record: Record) -> tuple[str, float]:
    side = "upper" if record.maximised else "lower"
    return f"{side.capitalize()} bound", record.metrics[f"{side}_bound"]


def draw_illumination(record: Record) -> Picture:
    design = record.design
    regions = {"Coverage": design["illumination"]} | (
        {"Side lobes": design["sidelobes"]} if "sidelobes" in design else {}
    )
    held = "Side lobes" if record.objective == "sidelobe_field" else "Coverage"
    figure = new_figure(4.8)
    grid = figure.subplots(
        2, len(regions), sharex="col", squeeze=False, height_ratios=(3, 1), width_ratios=(2, 1)[: len(regions)]
    )
    for (name, field), (top, bottom), worst in zip(regions.items(), grid.T, ("", "sidelobe_field"), strict=False):
        points, size = np.arange(1, len(field) + 1), float(np.clip(30 / np.sqrt(len(field)), 1.2, 5))
        top.plot(points, np.abs(field), "o", color=COLOURS[0], markersize=size)
        metric = record.objective if name == held else worst or "min_field"
        _line(top, record.metrics[metric], "Lowest" if metric == "min_field" else "Highest", COLOURS[1], "-")
        if name == held:
            _line(top, bound_of(record)[1], bound_of(record)[0], COLOURS[2], "--")
        weights: Floats = design["weights.1" if worst else "weights.0"]
        bottom.vlines(points, 0, weights, color=COLOURS[2], linewidth=max(size / 2, 0.8))
        top.set(title=name, ylabel="Field at unit power", ylim=(0, 1.25 * top.get_ylim()[1]))
        top.legend(loc="upper center", ncols=2)
        bottom.set(xlabel="Point", ylabel="Weight", ylim=(0, None))
        bottom.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        for axes in (top, bottom):
            axes.grid()
    caption = "The field at each point and, below, the weights that prove the bound. The points with weight set it."
    return Picture(figure, f"{caption} {_verdict(record)}")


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
