"""One problem each: settings, variables, metrics and exports."""

from typing import Any

from hpcopt.problems.base import Problem
from hpcopt.problems.nearfield.problem import NearField

PROBLEMS: dict[str, type[Problem[Any]]] = {"nearfield": NearField}
