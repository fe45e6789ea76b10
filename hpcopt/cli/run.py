"""`hpcopt run`, and `hpcopt evaluate`, which is a run with no search."""

import argparse
import contextlib
import shutil
from pathlib import Path

from hpcopt.cli import exits
from hpcopt.cli.arguments import assignments
from hpcopt.cli.log import Log
from hpcopt.cli.report import ReportCrew, report_after_run
from hpcopt.cli.summary import summarise
from hpcopt.cli.sweep import sweep_command
from hpcopt.islands.clock import Clock
from hpcopt.job.load import load_job
from hpcopt.job.reporter import Reporter
from hpcopt.job.run import run
from hpcopt.job.sweep import read_sweep
from hpcopt.parallel import launcher
from hpcopt.parallel.world import World


def run_command(arguments: argparse.Namespace, world: World, clock: Clock) -> int:
    if sweep := world.on_root(lambda: read_sweep(arguments.job, assignments(arguments))):
        if arguments.command == "evaluate":
            world.refuse("A job of several frequencies gives no design to evaluate. Use hpcopt run.")
        out = arguments.out or Path("runs", sweep.name)
        interrupted = not sweep_command(sweep, out, world, clock, arguments.fresh)
    else:
        out, interrupted = _run_one(arguments, world, clock)
    report_after_run(world, arguments, out, interrupted)
    return exits.STOPPED_EARLY if interrupted else exits.FINISHED


def _run_one(arguments: argparse.Namespace, world: World, clock: Clock) -> tuple[Path, bool]:
    crew = ReportCrew(world, arguments)
    job = world.on_root(lambda: load_job(arguments.job, assignments(arguments)))
    out = arguments.out or Path("runs", job.name)
    with contextlib.closing(_reporter(arguments.progress, clock) if world.is_root else _Idler(crew)) as reporter:
        outcome = run(world, job, out, clock, reporter, arguments.fresh, arguments.command == "evaluate")
    reporter.note(summarise(outcome, out, clock.elapsed))
    return out, outcome.interrupted


class _Idler(Reporter):
    def __init__(self, crew: ReportCrew) -> None:
        self._crew = crew

    def idle(self) -> None:
        self._crew.get_ready()


def _reporter(choice: str, clock: Clock) -> Reporter:
    width = launcher.terminal_width() if choice != "plain" else None
    if width is None and choice != "live":
        return Log(clock)
    from hpcopt.cli.live import LiveDisplay

    return LiveDisplay(clock, width or shutil.get_terminal_size().columns)
