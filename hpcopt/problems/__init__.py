"""One problem each: settings, variables, metrics and exports."""

from typing import Any

from hpcopt.problems.base import Problem
from hpcopt.registry import Registry

_PLACES = {
    "nearfield": "hpcopt.problems.nearfield.problem:NearField",
    "yagi": "hpcopt.problems.yagi.problem:Yagi",
    "reflector": "hpcopt.problems.reflector.problem:Reflector",
    "array": "hpcopt.problems.array.problem:LinearArray",
    "minimax": "hpcopt.problems.minimax.problem:Minimax",
    "python": "hpcopt.problems.python:PythonFunction",
    "command": "hpcopt.problems.command.problem:Command",
    "benchmark": "hpcopt.problems.benchmark:Benchmark",
}
PROBLEMS: Registry[type[Problem[Any]]] = Registry(_PLACES)


def __getattr__(name: str) -> type[Problem[Any]]:
    """Each class can be imported from here too."""
    for kind, place in _PLACES.items():
        if place.endswith(f":{name}"):
            return PROBLEMS[kind]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
