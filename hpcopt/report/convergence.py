"""The best value of each island, against its evaluations."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullFormatter

from hpcopt.arrays import Floats
from hpcopt.report import labels
from hpcopt.report.canvas import COLOURS, LeftOutError, Picture, new_figure, short
from hpcopt.report.history import History
from hpcopt.report.record import Record

_MOST_LINES = 24  # with more islands, each algorithm is a band
_BAND_POINTS = 256
_FAR = 3  # a final value this many times the islands' range from them gets an axis of its own


def draw(record: Record) -> Picture | None:
    history = record.history
    if record.job["search"]["method"] != "islands":
        return None
    if not history:
        raise LeftOutError("the folder has no checkpoint that can be read.")
    rows, sign = np.concatenate(history.tracks), -1 if record.maximised else 1
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        raise LeftOutError("no evaluation has given a finite value yet.")
    final, final_name = _final(record, history, sign)
    values, violations = sign * rows[:, 2], rows[rows[:, 1] > 0, 1]
    both = np.append(values, [final] if math.isfinite(final) else [])
    logarithmic = not labels.unit(record.objective).startswith("dB") and _spans_decades(both)
    apart = not logarithmic and np.ptp(both) > (1 + _FAR) * np.ptp(values) > 0

    panels = ["islands", "final"] if apart else ["islands"]
    panels = (panels[::-1] if final > values.max() else panels) + ["violation"] * bool(len(violations))
    heights = [{"islands": 3.2, "final": 0.55, "violation": 1.5}[name] for name in panels]
    figure = new_figure(sum(heights) + 0.9)
    axes = figure.subplot_mosaic([[name] for name in panels], height_ratios=heights, sharex=True)
    main, names = axes["islands"], list(dict.fromkeys(history.algorithms))
    banded, handles = len(history.tracks) > _MOST_LINES, []
    for number, name in enumerate(names):
        colour = COLOURS[number % len(COLOURS)]
        tracks = [t for t, algorithm in zip(history.tracks, history.algorithms, strict=True) if algorithm == name]
        (_band if banded else _lines)(main, axes.get("violation"), tracks, sign, colour)
        handles.append(Line2D([], [], color=colour, label=f"{short(name)} ({len(tracks):,})"))
    if math.isfinite(final):
        text = f"{final_name}: {labels.reading(record.objective, final)}"
        handles += axes.get("final", main).plot(rows[:, 0].max(), final, "k*", markersize=11, label=text, zorder=5)
    if apart:
        axes["final"].set_yticks([final], [f"{final:.4g}".replace("-", "−")])
    if logarithmic:
        _log_scale(main, both)
    main.set_ylabel(short(labels.axis_label(record.objective)))
    if len(violations):
        axes["violation"].set_ylabel("Violation")
        if _spans_decades(violations):
            _log_scale(axes["violation"], np.append(violations, 0))
    for panel in axes.values():
        panel.grid()
    last = axes[panels[-1]]
    last.set(xlabel="Evaluations of each island", xlim=(0, 1.03 * max(rows[:, 0].max(), 1)))
    last.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    last.xaxis.set_major_formatter("{x:,.0f}")
    figure.legend(handles=handles, loc="outside upper center", ncols=min(len(handles), 4))

    shown = "The best (line), median (dashes) and range of each algorithm's" if banded else "The best value of each of"
    caption = f"{shown} {'' if banded else 'the '}islands, where {'higher' if record.maximised else 'lower'} is better"
    if len(violations):
        caption += "; only feasible ones count" if banded else "; a dotted stretch breaks a constraint"
        caption += ", and the lowest panel has the violation"
    if all(len(np.unique(track[:, 0])) == 1 for track in history.tracks):
        caption += "; each is a single point, since the search has had only one epoch"
    return Picture(figure, caption + "; the star has a scale of its own" * bool(apart) + ".")


def _final(record: Record, history: History, sign: int) -> tuple[float, str]:
    if record.outcome.get("status") == "finished" and not record.outdated:
        polished = record.outcome.get("polish_evaluations", history.polish_evaluations)
        name = "After the polish" if polished else "Result"
        return record.metrics.get(record.objective, math.nan), name
    return sign * history.best[1], "Best so far"


def _lines(main: Axes, below: Axes | None, tracks: list[Floats], sign: int, colour: str) -> None:
    for track in tracks:
        count, violation, cost = track[np.isfinite(track).all(axis=1)].T
        feasible = violation == 0
        if feasible.any():
            main.plot(count[feasible], sign * cost[feasible], color=colour, alpha=0.85, marker=".", markevery=[-1])
        if not feasible.all():
            until = np.count_nonzero(~feasible) + 1  # an island's best never turns infeasible again
            main.plot(count[:until], sign * cost[:until], ":", color=colour, marker=".", markevery=[0])
            if below:
                below.plot(count[:until], violation[:until], color=colour, alpha=0.85, marker=".", markevery=[-1])


def _band(main: Axes, below: Axes | None, tracks: list[Floats], sign: int, colour: str) -> None:
    counts = np.unique(np.concatenate([track[:, 0] for track in tracks]))
    counts = counts[np.unique(np.linspace(0, len(counts) - 1, _BAND_POINTS).round().astype(int))]
    scores = np.full((len(tracks), len(counts), 2), np.inf)
    for row, track in zip(scores, tracks, strict=True):
        latest = np.searchsorted(track[:, 0], counts, side="right") - 1
        row[latest >= 0] = track[latest[latest >= 0], 1:]
    violation, cost = scores[..., 0], scores[..., 1]
    for axes, values, factor in ((main, np.where(violation == 0, cost, np.inf), sign), (below, violation, 1)):
        known = np.isfinite(values).any(axis=0)
        if axes and known.any():
            finite = np.where(np.isfinite(values), values, np.nan)[:, known]
            best, median, worst = factor * np.nanpercentile(finite, [0, 50, 100], axis=0)
            axes.fill_between(counts[known], best, worst, color=colour, alpha=0.13, linewidth=0)
            axes.plot(counts[known], best, color=colour, marker=".", markevery=[-1])
            axes.plot(counts[known], median, "--", color=colour, linewidth=1)


def _spans_decades(values: Floats) -> bool:
    positive = values[values > 0]
    return bool(values.min() >= 0 and len(positive) and positive.max() > 100 * positive.min())


def _log_scale(axes: Axes, values: Floats) -> None:
    """With a linear foot where a value is zero."""
    if values.min() > 0:
        axes.set_yscale("log")
    else:
        foot = 10 ** math.floor(math.log10(max(values[values > 0].min(), values.max() * 1e-40)))
        axes.set_yscale("symlog", linthresh=foot, linscale=max(math.log10(values.max() / foot) / 6, 1))
        axes.yaxis.get_major_locator().set_params(numticks=6)  # type: ignore[call-arg]
        axes.set_ylim(-foot / 2, values.max() * 3)
    axes.yaxis.set_major_formatter("{x:g}")  # the usual one writes mathtext
    axes.yaxis.set_minor_formatter(NullFormatter())
