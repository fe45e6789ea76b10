"""`hpcopt check`."""

import argparse

from hpcopt.cli import exits
from hpcopt.cli.arguments import assignments
from hpcopt.cli.text import aligned, say
from hpcopt.formats.quantities import byte_size
from hpcopt.job.load import load_job
from hpcopt.job.plan import RANK_BYTES, describe, unused_settings
from hpcopt.job.run import check
from hpcopt.job.sweep import read_sweep


def check_command(arguments: argparse.Namespace) -> int:
    sweep = read_sweep(arguments.job, assignments(arguments))
    for frequency in sweep.frequencies[:-1] if sweep else ():
        assert sweep
        check(sweep.load(frequency))
    job = sweep.load(sweep.frequencies[-1]) if sweep else load_job(arguments.job, assignments(arguments))
    plan = check(job)
    facts = {"Job": job.name}
    if sweep:
        facts["Frequencies"] = f"{len(sweep.frequencies)}; the rest is of the highest"
    facts |= describe(job, plan)
    facts["Memory"] += f" with one rank, and {byte_size(RANK_BYTES)} more for each other rank"
    say(aligned(facts))
    for warning in (*job.problem.warnings, *unused_settings(job, plan)):
        say(f"Warning: {warning}")
    say("The job is valid.")
    return exits.FINISHED
