"""One problem each: settings, variables, metrics and exports."""

from typing import Any

from hpcopt.problems.base import Problem
from hpcopt.problems.benchmark import Benchmark
from hpcopt.problems.command.problem import Command
from hpcopt.problems.nearfield.problem import NearField
from hpcopt.problems.python import PythonFunction

PROBLEMS: dict[str, type[Problem[Any]]] = {
    "nearfield": NearField,
    "python": PythonFunction,
    "command": Command,
    "benchmark": Benchmark,
}
