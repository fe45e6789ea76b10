"""`hpcopt example`."""

import argparse
import shlex
from pathlib import Path

from hpcopt.cli import exits
from hpcopt.cli.text import aligned, say
from hpcopt.examples import copy_example, examples, summary


def example_command(arguments: argparse.Namespace) -> int:
    if arguments.name is None:
        say(aligned({name: summary(job) for name, job in examples().items()}))
    else:
        job = copy_example(arguments.name, arguments.folder or Path(arguments.name))
        say(f"Copied to {job.parent}. Run it with: hpcopt run {shlex.quote(str(job))}")
    return exits.FINISHED
