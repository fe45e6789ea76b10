"""The course of Tissi's algorithm, with the table of the 1985 paper."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from hpcopt.arrays import under_prefix
from hpcopt.report.canvas import COLOURS, Picture, new_figure
from hpcopt.report.minimax.illumination import bound_of
from hpcopt.report.record import Record

_MOST_ROWS = 24
_WORST = {"min_field": "Lowest field", "max_field": "Highest field", "sidelobe_field": "Highest side lobe"}


def draw_steps(record: Record) -> Picture:
    steps, worst = under_prefix("steps", record.design), _WORST[record.objective]
    modes = int(steps["mode"].max())
    figure = new_figure(3.4)
    course, shares = figure.subplots(1, 2, width_ratios=(3, 2))
    marker = "." if len(steps["step"]) < 100 else ""
    for name, label, colour in (("rms_field", "Mean field (rms)", COLOURS[0]), (record.objective, worst, COLOURS[1])):
        course.plot(steps["step"], steps[name], marker=marker, drawstyle="steps-post", color=colour, label=label)
    if record.job["search"]["method"] != "direct":
        course.axhline(record.metrics[record.objective], color=COLOURS[3], linewidth=2.5, label="This design")
    course.axhline(bound_of(record)[1], color=COLOURS[2], linestyle="--", linewidth=1, label=bound_of(record)[0])
    course.set(xlabel="Step", ylabel="Field at unit power", ylim=(0, 1.08 * course.get_ylim()[1]))
    figure.legend(loc="outside upper center", ncols=4)
    shares.bar(np.arange(1, modes + 1), steps["mode_power_percent"][:modes], color=COLOURS[0])
    shares.set(xlabel="Mode", ylabel="Power in Tissi's solution (%)")
    for axes in (course, shares):
        axes.grid()
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))

    table = [["Step", "Mode", worst, "Mean field (rms)", "The mode's mean field (rms)", "The mode's final power (%)"]]
    for row in dict.fromkeys([*range(min(modes, _MOST_ROWS)), len(steps["step"]) - 1]):
        fields = (f"{steps[name][row]:.5g}" for name in (record.objective, "rms_field", "mode_rms_field"))
        table.append(
            [str(steps["step"][row]), str(steps["mode"][row]), *fields, f"{steps['mode_power_percent'][row]:.2f}"]
        )
    caption = (
        "Each step finds the best mixture of the solution so far and the next mode. The table has the first steps and "
        "the last; tissi.csv has the whole first cycle and every later step that gained."
    )
    return Picture(figure, caption, table)
