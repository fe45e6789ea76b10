"""`hpcopt study`."""

import argparse
import math
import statistics

from hpcopt.cli import exits
from hpcopt.cli.arguments import assignments
from hpcopt.cli.text import say, table
from hpcopt.islands.clock import Clock
from hpcopt.job.study import FILES, Study, StudyRequest, run_study
from hpcopt.parallel.world import World
from hpcopt.report.study import Cell

_COLUMNS = {
    "runs": ("Runs", ",.0f"),
    "success_percent": ("Success %", ".0f"),
    "evaluations_mean": ("Evaluations", ",.0f"),
    "evaluations_sd": ("SD", ",.0f"),
    "objective_median": ("Median", ".5g"),
}


def study_command(arguments: argparse.Namespace, world: World, clock: Clock) -> int:
    tell = say if world.is_root else lambda text: None
    request = StudyRequest(arguments.job, assignments(arguments), arguments.vary, arguments.seeds, arguments.out)
    study = run_study(world, request, clock, tell)
    tell(f"\n{_table(study, arguments.show)}\n")
    tell(f"Evaluations are those of the successes. Files in {study.folder}: {', '.join(FILES)}")
    if study.unfinished:
        tell(f"{study.unfinished:,} runs are not finished. Run the same command again to go on.")
    return exits.STOPPED_EARLY if study.unfinished else exits.FINISHED


def _table(study: Study, shown: list[str]) -> str:
    rows = [[*study.cells[0].settings, *(heading for heading, _ in _COLUMNS.values())]]
    rows[0][-1] += f" {study.objective}"
    rows[0] += shown
    for cell in study.cells:
        stats = cell.statistics()
        figures = [
            "-" if math.isnan(stats[name]) else format(stats[name], form) for name, (_, form) in _COLUMNS.items()
        ]
        rows.append([*cell.settings.values(), *figures, *(_median(cell, name) for name in shown)])
    return table(rows, texts=len(study.cells[0].settings))


def _median(cell: Cell, metric: str) -> str:
    values = [value for trial in cell.trials if (value := trial.metrics.get(metric)) is not None]
    return f"{statistics.median(values):.5g}" if values else "-"
