"""`hpcopt report`, and the report that ends a run. Only the ranks that draw import matplotlib."""

import argparse
import contextlib
import gc
import logging
import os
import shlex
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from hpcopt.cli import exits
from hpcopt.cli.text import say
from hpcopt.errors import InputError
from hpcopt.parallel import machine
from hpcopt.parallel.world import World
from hpcopt.storage.folder import RunFolder

_MOST_DRAWING = 5  # ranks: no report has more figures


def report_command(arguments: argparse.Namespace) -> int:
    _write(arguments.folder, say, {})
    return exits.FINISHED


class ReportCrew:
    """The ranks that draw a run's figures side by side. The first of them writes the page."""

    def __init__(self, world: World, arguments: argparse.Namespace) -> None:
        """Collective. The root decides, since a launcher need not hand the environment to every rank."""
        self._world = world
        self._wanted = world.on_root(lambda: not arguments.no_report and os.environ.get("HPCOPT_REPORT") != "0")
        # Ranks that share cores gain nothing by drawing together. The root comes last, as it needs the most memory.
        cores = world.on_root(lambda: machine.cores() if 1 < machine.cores() < world.node_size else world.size)
        self._ranks = [*range(1, world.size), 0][: min(cores, _MOST_DRAWING)]

    def get_ready(self) -> None:
        """For a rank that would otherwise wait for the root."""
        if self._wanted and self._world.rank in self._ranks:
            with contextlib.suppress(Exception):
                _page()

    def report(self, out: Path, interrupted: bool) -> None:
        """Collective. Whatever goes wrong in drawing is only a warning, since the result is already safe."""
        if not self._wanted:
            return
        world, command = self._world, f"hpcopt report {shlex.quote(str(out))}"
        lines: list[str] = []
        ready = {} if interrupted else self._render(out)
        if world.rank == self._ranks[0]:
            if interrupted:
                lines.append(f"For a report of the run so far: {command}")
            else:
                try:
                    _write(out, lines.append, ready)
                except Exception as error:
                    reason = str(error) if isinstance(error, InputError) else f"{error!r}."
                    lines.append(
                        f"Warning: the result is saved, but has no new report: {reason} To try again: {command}"
                    )
        for told in world.gather(lines):
            for line in told:
                say(line)

    def _render(self, out: Path) -> dict[str, Any]:
        world, mine = self._world, {}
        if len(self._ranks) > 1 and world.rank in self._ranks:
            with contextlib.suppress(Exception):
                mine = _page().render_share(out, self._ranks.index(world.rank), len(self._ranks))
        # As plain values, which a rank can take in without importing the report.
        shares = world.gather({name: vars(rendering) for name, rendering in mine.items()})
        return world.broadcast({name: fields for share in shares for name, fields in share.items()})


def report_after_run(world: World, arguments: argparse.Namespace, out: Path, interrupted: bool) -> None:
    """Collective."""
    ReportCrew(world, arguments).report(out, interrupted)


def _page() -> ModuleType:
    # It would otherwise talk of its font cache, and of a matplotlibrc that the report does not use.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    from hpcopt.report import page

    gc.freeze()  # the collection after each figure then need not look through the libraries
    return page


def _write(folder: Path, tell: Callable[[str], None], ready: dict[str, Any]) -> None:
    page = _page()
    renderings = {name: page.Rendering(**fields) for name, fields in ready.items()}
    page.write_report(folder, lambda text: tell(f"Warning: {text}"), renderings)
    tell(f"Report: {RunFolder(folder).report}")
