"""`hpcopt report`, and the report that ends a run. Only the rank that draws imports matplotlib."""

import argparse
import logging
import os
import shlex
from collections.abc import Callable
from pathlib import Path

from hpcopt.cli import exits
from hpcopt.cli.text import say
from hpcopt.errors import InputError
from hpcopt.parallel.world import World
from hpcopt.storage.folder import RunFolder


def report_command(arguments: argparse.Namespace) -> int:
    _write(arguments.folder, say)
    return exits.FINISHED


def report_after_run(world: World, arguments: argparse.Namespace, out: Path, interrupted: bool) -> None:
    """Collective. Whatever goes wrong in drawing is only a warning, since the result is already safe."""
    # The root decides, since a launcher need not hand the environment to every rank.
    if not world.on_root(lambda: not arguments.no_report and os.environ.get("HPCOPT_REPORT") != "0"):
        return
    command = f"hpcopt report {shlex.quote(str(out))}"
    lines: list[str] = []
    # The root needs the most memory, and the last rank compiled the kernels.
    if world.rank == (world.size // 2 if world.size > 2 else 0):
        if interrupted:
            lines.append(f"For a report of the run so far: {command}")
        else:
            try:
                _write(out, lines.append)
            except Exception as error:
                reason = str(error) if isinstance(error, InputError) else f"{error!r}."
                lines.append(f"Warning: the result is saved, but has no new report: {reason} To try again: {command}")
    for told in world.gather(lines):
        for line in told:
            say(line)


def _write(folder: Path, tell: Callable[[str], None]) -> None:
    # It would otherwise talk of its font cache, and of a matplotlibrc that the report does not use.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    from hpcopt.report.page import write_report

    write_report(folder, lambda text: tell(f"Warning: {text}"))
    tell(f"Report: {RunFolder(folder).report}")
