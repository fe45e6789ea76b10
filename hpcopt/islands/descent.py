"""A problem and its objective, as the local search sees them."""

from typing import Any

import numpy as np

from hpcopt.algorithms.polish import Polish
from hpcopt.arrays import Floats
from hpcopt.problems.base import Problem
from hpcopt.problems.objective import Objective
from hpcopt.space import Leg


def make_polish(
    problem: Problem[Any],
    objective: Objective,
    start: Floats,
    constrained: bool,
    gradient: bool = True,
    detour: bool = False,
    sharpener: Leg | None = None,
) -> Polish:
    """It uses the problem's gradient, if there is one and `gradient` allows it."""
    smooth = problem.smooth(objective.metric, objective.maximize) if gradient else None

    def score(x: Floats) -> Floats:
        return np.asarray(objective.scores(problem.evaluate(x[None]))[0])

    def descend(x: Floats) -> tuple[Floats, float, Floats]:
        assert smooth
        metrics, merit, slope = smooth(x)
        return objective.scores(metrics)[0], merit, slope

    curvature = problem.curvature(objective.metric) if smooth else None
    return Polish(
        problem.space,
        start,
        score,
        descend if smooth else None,
        constrained,
        curvature,
        problem.detour() if detour else (),
        sharpener,
    )
