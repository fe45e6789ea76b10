"""`hpcopt run`."""

import argparse
import contextlib
import math
import shutil
import signal
import sys
import time
import traceback
from typing import NoReturn

from hpcopt.cli import exits
from hpcopt.cli.arguments import assignments
from hpcopt.cli.log import Log, Silence
from hpcopt.cli.signals import StopFlag
from hpcopt.cli.summary import summarise
from hpcopt.errors import InputError
from hpcopt.islands.clock import Clock
from hpcopt.job.run import Request, run
from hpcopt.parallel import launcher
from hpcopt.parallel.connect import connect
from hpcopt.parallel.world import AbandonedError, World


def run_command(arguments: argparse.Namespace, started: float, stop: StopFlag) -> int:
    world = connect()
    stop.install()  # again: some MPI libraries put in handlers of their own
    clock = Clock(started, stop)
    request = Request(arguments.job, assignments(arguments), arguments.out, arguments.fresh)
    try:
        reporter = _reporter(arguments.progress, clock) if world.is_root else Silence()
        with contextlib.closing(reporter):
            outcome, seconds = run(world, request, clock, reporter)
        reporter.note(summarise(outcome, clock.elapsed, seconds))
        code = exits.STOPPED_EARLY if outcome.interrupted else exits.FINISHED
    except InputError as error:
        if world.size > 1 and error is not world.agreed_error:
            _abort(world, exits.BAD_INPUT, f"{error} (on rank {world.rank})")
        if world.is_root:
            exits.complain(str(error))
        code = exits.BAD_INPUT
    except AbandonedError:
        reporter.note("Stopped by a signal during the set-up. Nothing was lost; run the same command again to go on.")
        code = exits.STOPPED_EARLY
    except BaseException:  # sys.exit too: a rank that left quietly would hang the others
        where = f" on rank {world.rank}" if world.size > 1 else ""
        message = f"internal error{where}. Any checkpoint is unharmed, and the same command resumes from it."
        _abort(world, exits.INTERNAL_ERROR, message, traceback.format_exc())
    world.close()
    return code


def _reporter(choice: str, clock: Clock) -> Silence:
    width = launcher.terminal_width() if choice != "plain" else None
    if width is None and choice != "live":
        return Log(clock)
    from hpcopt.cli.live import LiveDisplay

    return LiveDisplay(clock, width or shutil.get_terminal_size().columns)


def _abort(world: World, code: int, message: str, details: str = "") -> NoReturn:
    """When many ranks meet the same fault, the lowest speaks first, and its abort silences the rest."""
    if not world.is_root:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)  # Open MPI's abort is a TERM, a second later
        time.sleep(2 + math.log2(world.rank) / 2)
    sys.stderr.write(details)
    exits.complain(message)
    world.abort(code)
