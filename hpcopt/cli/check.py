"""`hpcopt check`."""

import argparse

from hpcopt.cli import exits
from hpcopt.cli.arguments import assignments
from hpcopt.cli.text import aligned, say
from hpcopt.job.plan import describe
from hpcopt.job.run import Request, check
from hpcopt.parallel.world import World


def check_command(arguments: argparse.Namespace) -> int:
    job, plan = check(World(), Request(arguments.job, assignments(arguments)))
    facts = {"Job": job.name} | describe(job, plan)
    facts["Memory"] += " for one rank, and 130 MB for each rank more"
    say(aligned(facts))
    for warning in job.problem.warnings:
        say(f"Warning: {warning}")
    say("The job is valid.")
    return exits.FINISHED
