"""A damped Newton descent on the merit, which it sharpens as it closes in on the worst case."""

import numpy as np

from hpcopt.arrays import Array, Floats
from hpcopt.problems.array.controls import Controls, interleave, weights_of
from hpcopt.problems.array.merit import Goal, Point
from hpcopt.problems.array.model import Model

BLUNTEST, SHARPEST = 4.0, 1e5
_GROWTH = 2.0
_SETTLED = 0.05  # a gain, in units of 1 / sharpness, below which the merit is sharpened
_ENOUGH_MARGIN_DB = 0.1  # a met mask is left with this, where it can be had
_BACKTRACKS = 4
_LEAST_GROWTH = 1.1  # a step, taken over a whole descent
_MOST_BEND = 0.5  # of a step's length


def hessian_cost(elements: int) -> int:
    """In evaluations: the ratio of their arithmetic, which is about 36 N³ to 200 N²."""
    return 1 + elements // 5


def step_cost(elements: int) -> int:
    """With the usual two trials."""
    return hessian_cost(elements) + 2


class Newton:
    """Moves the amplitudes, unless they are fixed, and the phases that are `turning`, to any value."""

    def __init__(self, goal: Goal, controls: Controls, x: Floats, turning: Array | None = None) -> None:
        count = len(x) // 2
        self._goal, self._controls = goal, controls
        turning = np.ones(count, dtype=bool) if turning is None else turning
        self._moving = np.flatnonzero(interleave(np.full(count, not controls.fixed), turning))
        self._rounds_later = bool(controls.states and turning.any())  # and so needs all the margin it can get
        self._damping = 0.1
        self._x, self._point = x, Point(goal, weights_of(x))
        self.x, self.best = self._x, self._point
        self.spent = 1

    def descend(self, budget: int, first: float | None, last: float = SHARPEST) -> Floats:
        """The best design found within `budget` evaluations, from the sharpness `first`, or that of the start."""
        cost = hessian_cost(len(self._x) // 2)
        sharpness = first = first or float(np.clip(self._point.evenness(), 4 * BLUNTEST, last))
        rise = _LEAST_GROWTH ** (budget / step_cost(len(self._x) // 2))
        while len(self._moving) and self.spent + cost < budget and not self._satisfied():
            self.spent += cost
            if self._step(sharpness, budget) * sharpness < _SETTLED:
                if sharpness >= last:
                    break
                sharpness *= _GROWTH
            # However slow the progress, the last steps are sharp ones.
            sharpness = min(max(sharpness, first * rise ** (self.spent / budget) ** 2), last)
        return self.x

    def _satisfied(self) -> bool:
        met = self._goal.objective.metric == "mask_violation_db" and self.best.rank[:2] == (0, 0)
        return met and not self._rounds_later and self.best.margin_db >= _ENOUGH_MARGIN_DB

    def _step(self, sharpness: float, budget: int) -> float:
        """Returns the gain in the merit."""
        to_peak = self._point.peak_may_stay()
        self._point.refer(to_peak)
        merit = self._point.merit(sharpness)
        model = Model(self._goal.survey.line, self._controls, self._x, self._moving, self._point.reference, merit)
        step, bend, self._damping = model.solve(self._damping)
        if not step.any():
            return 0.0
        reach = min(1, _MOST_BEND * np.linalg.norm(step) / (np.linalg.norm(bend) or 1e-300))
        for _ in range(min(_BACKTRACKS, budget - self.spent)):
            x = model.moved(reach * step + reach**2 * bend)
            point = Point(self._goal, weights_of(x))
            point.refer(to_peak)
            self.spent += 1
            if point.rank < self.best.rank:
                self.x, self.best = x, point
            if (gain := merit.value - point.merit(sharpness).value) > 0:
                self._damping *= reach**-0.5 if reach < 1 else 0.2 if gain > model.foreseen(step) / 4 else 1
                self._x, self._point = x, point
                return gain / reach
            reach /= 4
        self._damping = min(self._damping * 100, 1e6)
        return 0.0
