"""The command line."""

import argparse
from pathlib import Path
from typing import NoReturn

import hpcopt
from hpcopt.errors import InputError, quote, suggest

DEFAULT_JOB = "horn"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def parse(words: list[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="hpcopt",
        description=f'Optimise antennas on MPI ranks. With no command, runs the example "{DEFAULT_JOB}".',
        epilog="Exit codes: 0 finished, 2 bad input, 70 internal error, 75 stopped early with a checkpoint.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"hpcopt {hpcopt.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=f"{purpose.capitalize()}.", allow_abbrev=False)

    run = command("run", "run a job, or resume it")
    evaluate = command("evaluate", "analyse the design that a job gives, with no search")
    check = command("check", "validate a job, and print its sizes and the memory it needs")
    report = command("report", "draw the figures and report.html of a run, finished or not")
    report.add_argument("folder", type=Path, metavar="DIR", help="the run folder")
    study = command("study", "run a job for several seeds and settings, and compare them")
    for sub in (run, evaluate, check, study):
        sub.add_argument("job", metavar="JOB", help="a TOML file, or the name of an example")
        sub.add_argument("--seed", type=int, metavar="N", help="use this seed, not the job's")
        sub.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="KEY=VALUE",
            help="change a key of the job, as in stop.evaluations=50000; KEY= unsets it",
        )
    for sub in (run, evaluate):
        sub.add_argument("--out", type=Path, metavar="DIR", help="the run folder (default: runs/<job name>)")
        sub.add_argument("--fresh", action="store_true", help="set the folder's earlier run aside, and start again")
        sub.add_argument("--no-report", action="store_true", help="do not draw report.html (or set HPCOPT_REPORT=0)")
    evaluate.set_defaults(progress="plain")
    run.add_argument(
        "--progress",
        choices=("auto", "live", "plain"),
        default="auto",
        help="a live display, or log lines (default: live on a terminal)",
    )
    study.add_argument("--seeds", type=int, required=True, metavar="N", help="how many, counting up from the job's")
    study.add_argument("--vary", action="append", default=[], metavar="KEY=A,B", help="the values of a key to try")
    study.add_argument(
        "--show", action="append", default=[], metavar="METRIC", help="also print the median of this metric"
    )
    study.add_argument("--out", type=Path, metavar="DIR", help="the study's folder (default: runs/<job name>-study)")
    example = command("example", "list the examples, or copy one out to edit")
    example.add_argument("name", nargs="?", metavar="NAME")
    example.add_argument("folder", nargs="?", type=Path, metavar="DIR", help="default: a folder named NAME")
    command("doctor", "check MPI, HDF5, BLAS and the launcher")

    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words = ["run", DEFAULT_JOB, *words]
    if words[0] not in commands.choices and not words[0].startswith("-"):
        is_job = words[0].endswith(".toml") or words[0] == DEFAULT_JOB
        offer = f"Did you mean: hpcopt run {words[0]}" if is_job else suggest(words[0], commands.choices)
        raise InputError(f"{quote(words[0])} is not a command. {offer}")
    return parser.parse_args(words)


def assignments(arguments: argparse.Namespace) -> list[str]:
    """The changes to the job, as KEY=VALUE."""
    return [*arguments.set, *([] if arguments.seed is None else [f"seed={arguments.seed}"])]
