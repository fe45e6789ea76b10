"""An array's pattern against its mask, whole and close up."""

import numpy as np
from matplotlib.axes import Axes

from hpcopt.arrays import Floats
from hpcopt.report.canvas import COLOURS, Picture, new_figure
from hpcopt.report.columns import read_columns
from hpcopt.report.record import Record

_MOST_IN_THE_TABLE = 10
_HEADS = ("Violation (dB)", "At (°)", "From (°)", "To (°)", "Level (dB)", "Limit (dB)")
_NONE = np.empty((0, 6))


def draw_pattern(record: Record) -> Picture:
    columns = read_columns(record.folder / "pattern.csv", "theta_deg", "level_db")
    theta, level = columns["theta_deg"], columns["level_db"]
    upper, lower, breaches = (record.design.get(name, _NONE) for name in ("upper", "lower", "violations"))
    peak, ends, name = record.metric("peak_theta_deg") or 0.0, (0, 180), "θ from the array's axis"
    if record.job["problem"]["angles_from"] == "broadside":  # as the user's mask has them
        theta, peak, ends, name = 90 - theta, 90 - peak, (-90, 90), "Angle from broadside"
        upper, lower = (np.column_stack([90 - limit[::-1, 0], limit[::-1, 1]]) for limit in (upper, lower))
        breaches = np.column_stack([breaches[:, 0], 90 - breaches[:, [1, 3, 2]], breaches[:, 4:]])
    depths = [-30, record.metric("sidelobe_db") or 0, *upper[:, 1], *breaches[:, 4]]
    bottom = max(10 * np.floor(np.nanmin(depths) / 10 - 1), -220)

    figure = new_figure(6.2)
    whole, close = figure.subplots(2, height_ratios=(3, 2))
    for axes in (whole, close):
        axes.plot(theta, level, color=COLOURS[0], linewidth=1.3 if len(theta) < 2000 else 0.7, label="Pattern")
        _limit(axes, upper, 400, COLOURS[6], "Upper limit")
        _limit(axes, lower, -400, COLOURS[2], "Lower limit")
        if len(breaches):
            size = 4 if len(breaches) < 50 else 2
            axes.plot(*breaches[:, [1, 4]].T, "o", color=COLOURS[1], markersize=size, label="Outside the mask")
        axes.set(xlabel=f"{name} (°)", ylabel="Level (dB of the peak)")
        axes.grid()
    whole.set(xlim=ends, xticks=np.linspace(*ends, 13), ylim=(bottom, -0.06 * bottom))
    whole.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
    _close_in(close, theta, level, lower, peak, record.metric("hpbw_deg") or 180.0)

    caption = "The pattern over all angles, and its main beam."
    if (violation := record.metric("mask_violation_db")) is not None:
        verdict = f"fails by up to {violation:.3g} dB" if violation else "is met"
        caption += f" The mask forbids the shaded levels, and {verdict}."
    if len(breaches) > _MOST_IN_THE_TABLE:
        caption += f" The table has the worst of {len(breaches):,} places; violations.csv has them all."
    rows = [[f"{value:z.2f}".replace("-", "−") for value in row] for row in breaches[:_MOST_IN_THE_TABLE]]
    return Picture(figure, caption, [_HEADS, *rows] if rows else ())


def _limit(axes: Axes, outline: Floats, far_db: float, colour: str, label: str) -> None:
    """`outline` has rows of θ and level, and NaN at its gaps. A limit at one angle is a triangle."""
    if not len(outline):
        return
    theta, level = outline.T
    axes.fill_between(theta, level, far_db, color=colour, alpha=0.14, linewidth=0)
    axes.plot(theta, level, color=colour, linewidth=1.2, label=label)
    joined = np.diff(theta) > 0
    alone = ~np.append(joined, False) & ~np.append(False, joined)
    axes.plot(theta[alone], level[alone], "v" if far_db > 0 else "^", color=colour, markersize=5)


def _close_in(axes: Axes, theta: Floats, level: Floats, lower: Floats, peak: float, width: float) -> None:
    """On the half-power beam, and on whatever the lower limit asks for."""
    asked = lower[lower[:, 1] > -40]
    first, last = asked[:, 0].min(initial=peak), asked[:, 0].max(initial=peak)
    if not len(asked):
        beam = theta[(level > -3) & (np.abs(theta - peak) < width)]
        first, last = beam.min(initial=peak), beam.max(initial=peak)
    room = max(0.15 * (last - first), 1.3 * width - (last - first))
    depth = asked[:, 1].min(initial=0) if len(asked) else -3
    bottom = depth - float(np.clip(-2 * depth, 1, 6))
    axes.set(xlim=(max(first - room, theta.min()), min(last + room, theta.max())), ylim=(bottom, -0.12 * bottom))
