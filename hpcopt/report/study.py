"""The statistics of a study, in the manner of Pérez 2005, tables 4.3-4.7: as rows, as CSV and as a plot."""

import csv
import io
import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

_MOST_PLOTTED = 60


@dataclass(frozen=True)
class Trial:
    seed: int
    success: bool
    evaluations: int
    objective: float
    metrics: dict[str, float | None]


@dataclass(frozen=True)
class Cell:
    """The finished runs of one combination of settings."""

    settings: dict[str, str]
    trials: list[Trial]

    @property
    def efforts(self) -> list[int]:
        """The evaluations of the runs that succeeded."""
        return [trial.evaluations for trial in self.trials if trial.success]

    @property
    def objectives(self) -> list[float]:
        """Of the runs that found anything finite."""
        return [trial.objective for trial in self.trials if not math.isnan(trial.objective)]

    def statistics(self) -> dict[str, float]:
        """NaN where there are too few runs to say."""
        efforts, objectives = self.efforts, self.objectives
        return {
            "runs": len(self.trials),
            "success_percent": 100 * len(efforts) / len(self.trials) if self.trials else math.nan,
            "evaluations_mean": statistics.fmean(efforts) if efforts else math.nan,
            "evaluations_sd": statistics.stdev(efforts) if len(efforts) > 1 else math.nan,
            "objective_median": statistics.median(objectives) if objectives else math.nan,
            "objective_mean": statistics.fmean(objectives) if objectives else math.nan,
            "objective_sd": statistics.stdev(objectives) if len(objectives) > 1 else math.nan,
        }


def write_study(cells: list[Cell], objective: str) -> tuple[bytes, bytes, bytes]:
    """A CSV of the combinations, a CSV of the runs, and a PNG."""
    keys = list(cells[0].settings)
    summary: list[list[object]] = [[*keys, *cells[0].statistics()]]
    summary += [[*cell.settings.values(), *cell.statistics().values()] for cell in cells]
    metrics = list(dict.fromkeys(name for cell in cells for trial in cell.trials for name in trial.metrics))
    runs: list[list[object]] = [[*keys, "seed", "success", "evaluations", "objective", *metrics]]
    for cell in cells:
        for t in cell.trials:
            runs.append([*cell.settings.values(), t.seed, int(t.success), t.evaluations, t.objective])
            runs[-1] += [t.metrics.get(name) for name in metrics]
    return _csv(summary), _csv(runs), _plot(cells[:_MOST_PLOTTED], objective)


def _csv(rows: Iterable[Sequence[object]]) -> bytes:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([_cell(value) for value in row] for row in rows)
    return out.getvalue().encode(errors="backslashreplace")


def _cell(value: object) -> object:
    """NaN is empty, and text that a spreadsheet would take for a formula gets an apostrophe."""
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        try:
            float(value)
        except ValueError:
            return f"'{value}"
    return "" if isinstance(value, float) and math.isnan(value) else value


def _plot(cells: list[Cell], objective: str) -> bytes:
    from matplotlib.figure import Figure

    rows = range(len(cells))
    figure = Figure(figsize=(12, 1.4 + 0.4 * len(cells)), layout="constrained")
    success, effort, reached = figure.subplots(1, 3, sharey=True)
    labels = [", ".join(cell.settings.values())[:50] or "the job" for cell in cells]
    success.set_yticks(rows, labels, parse_math=False)
    success.set_ylabel(", ".join(key.rpartition(".")[2] for key in cells[0].settings)[:60], parse_math=False)
    success.set(xlabel="Success (%)", xlim=(0, 100), ylim=(len(cells) - 0.5, -0.5))
    stats = [cell.statistics() for cell in cells]
    success.barh(rows, [s["success_percent"] for s in stats], height=0.6)
    for row, (cell, s) in enumerate(zip(cells, stats, strict=True)):
        effort.plot(cell.efforts, [row] * len(cell.efforts), ".", color="C0", alpha=0.35)
        effort.errorbar(s["evaluations_mean"], row, xerr=s["evaluations_sd"], fmt="o", color="C1", capsize=4)
        reached.plot(cell.objectives, [row] * len(cell.objectives), ".", color="C0", alpha=0.35)
        reached.plot(s["objective_median"], row, "o", color="C1")
    effort.set(xlabel="Evaluations of the successes: mean and SD", xlim=(0, None))
    reached.set_xlabel(f"Final {objective}, and its median", parse_math=False)
    values = [value for cell in cells for value in cell.objectives]
    if values and 0 < min(values) < max(values) / 100:
        reached.set_xscale("log")
    for axes in (success, effort, reached):
        axes.grid(axis="x", alpha=0.3)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    return image.getvalue()
