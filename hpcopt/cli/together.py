"""Runs a command on all ranks, and sees that however it ends, it ends on all of them."""

import argparse
import traceback
from collections.abc import Callable

from hpcopt.cli import exits
from hpcopt.cli.signals import StopFlag
from hpcopt.cli.text import say
from hpcopt.errors import InputError
from hpcopt.islands.clock import Clock
from hpcopt.parallel.connect import connect
from hpcopt.parallel.world import AbandonedError, World

Command = Callable[[argparse.Namespace, World, Clock], int]


def run_together(command: Command, arguments: argparse.Namespace, started: float, stop: StopFlag) -> int:
    world = connect()
    stop.install()  # again: some MPI libraries put in handlers of their own
    where = f" on rank {world.rank}" if world.size > 1 else ""
    try:
        code = command(arguments, world, Clock(started, stop))
    except InputError as error:
        if world.size > 1 and error is not world.agreed_error:
            world.fail(exits.message(f"{error} ({where.strip()})"), exits.BAD_INPUT)
        if world.is_root:
            exits.complain(str(error))
        code = exits.BAD_INPUT
    except AbandonedError:
        if world.is_root:
            say("Stopped during the set-up, by a signal or stop.wall_time. Nothing was lost; run it again to go on.")
        code = exits.STOPPED_EARLY
    except BaseException:  # sys.exit too: a rank that left quietly would hang the others
        text = f"the exception above ended the run{where}. Any checkpoint is unharmed, and the same command resumes it."
        world.fail(traceback.format_exc() + exits.message(text), exits.INTERNAL_ERROR)
    world.close()
    return code
