"""The entry point. Signal handlers and the BLAS thread count must be in place before the heavy imports."""

import argparse
import gc
import io
import sys
import time
import traceback

from hpcopt.cli import arguments, exits
from hpcopt.cli.signals import StopFlag
from hpcopt.errors import InputError
from hpcopt.parallel import launcher, machine

_COLLECTIVE = ("run", "evaluate", "study", "doctor")


def main(words: list[str] | None = None) -> int:
    started = time.monotonic()
    words = sys.argv[1:] if words is None else words
    speaks = launcher.detect().rank == 0
    machine.start_blas_with_one_thread()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # batch jobs often have an ASCII locale
    if not speaks and {"-h", "--help", "--version"} & set(words):
        return exits.FINISHED
    try:
        parsed = arguments.parse(words)
        return _dispatch(parsed, started) if speaks or parsed.command in _COLLECTIVE else exits.FINISHED
    except InputError as error:
        if not speaks:
            return exits.FINISHED  # had this rank failed, the launcher might kill the first before it has spoken
        exits.complain(str(error))
        return exits.BAD_INPUT
    except KeyboardInterrupt:
        return 130
    except Exception:
        traceback.print_exc()
        return exits.INTERNAL_ERROR


def _dispatch(parsed: argparse.Namespace, started: float) -> int:
    if parsed.command in ("run", "evaluate", "study"):
        stop = StopFlag()
        stop.install()
        from hpcopt.cli.together import Command, run_together

        command: Command
        if parsed.command != "study":
            from hpcopt.cli.run import run_command as command
        else:
            from hpcopt.cli.study import study_command as command
        try:
            return run_together(command, parsed, started, stop)
        finally:
            stop.retire()
            gc.freeze()  # spares each rank a last collection over numba's objects, which is most of its exit time
    if parsed.command == "check":
        from hpcopt.cli.check import check_command

        return check_command(parsed)
    if parsed.command == "report":
        from hpcopt.cli.report import report_command

        return report_command(parsed)
    if parsed.command == "doctor":
        from hpcopt.cli.doctor import doctor_command

        return doctor_command()
    from hpcopt.cli.example import example_command

    return example_command(parsed)
