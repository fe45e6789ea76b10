"""The array's own local search, cut into legs. Each is charged its whole budget, even if it ends early."""

import math
from functools import partial

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.problems.array import shifters
from hpcopt.problems.array.controls import Controls, weights_of
from hpcopt.problems.array.merit import Goal, Point
from hpcopt.problems.array.newton import BLUNTEST, SHARPEST, Newton, step_cost
from hpcopt.space import Leg

_STEPS = 60  # of a descent
_SHARPENING_STEPS = 20
_FEWEST_STEPS = 5  # of a leg
_WORK_A_LEG = 1e9  # steps × elements² × wavelengths: a second or two
_SOFT = 100.0  # a sharpness beyond which rounding the phases would undo the gain
_ROUNDINGS = (0.3, 0.5, 0.65, 0.8, 0.9, 0.96)  # the shares of the phases that are on their levels after each round
_STEPS_A_ROUNDING = 5


class Legs:
    def __init__(self, goal: Goal, controls: Controls) -> None:
        self._goal, self._controls, line = goal, controls, goal.survey.line
        self._step = step_cost(line.count)
        work = line.count**2 * max(line.length_wl, line.count / 2) * (1 if controls.fixed else 3)
        self._steps = int(np.clip(_WORK_A_LEG / work, _FEWEST_STEPS, _STEPS))  # of one leg
        self._switches = bool(controls.states) and any(name.startswith("mask") for name in goal.names)
        if self._switches:
            shifters.walk.demand()

    def descent(self) -> list[Leg]:
        """From any start. With shifters it finds free phases first, and then rounds them a few at a time."""
        states, count = self._controls.states, math.ceil(_STEPS / self._steps)
        cost = self._step * math.ceil((_STEPS // 2 if states else _STEPS) / count)
        # Each leg of a long descent goes on at the sharpness that the last one left.
        top = _SOFT if states else SHARPEST
        legs = [Leg(partial(self._descend, cost, None if i else BLUNTEST, top), cost) for i in range(count)]
        if states:
            cost = self._step * _STEPS_A_ROUNDING
            legs += [*(Leg(partial(self._round, cost, share), cost) for share in _ROUNDINGS), self.sharpener()]
        return legs

    def sharpener(self) -> Leg:
        cost = self._step * min(self._steps, _SHARPENING_STEPS)
        if not self._controls.states:
            return Leg(partial(self._descend, cost, None, SHARPEST), cost, "Newton's method on the worst case")
        cost *= not self._controls.fixed
        moves = shifters.move_count(self._goal.survey) * self._switches
        return Leg(partial(self._settle, cost), cost + moves + 2, "a search of the shifters' states")

    def _descend(self, cost: int, first: float | None, last: float, x: Floats) -> Floats:
        return Newton(self._goal, self._controls, self._lit(x)).descend(cost, first, last)

    def _round(self, cost: int, share: float, x: Floats) -> Floats:
        """The phases that are nearest to a level go onto it, and the other variables make up for that."""
        x, levels = x.copy(), self._controls.rounded(x[1::2])
        turning = np.ones(len(levels), dtype=bool)
        turning[np.argsort(np.abs(levels - x[1::2]), kind="stable")[: math.ceil(share * len(levels))]] = False
        x[1::2] = np.where(turning, x[1::2], levels % 360)
        return Newton(self._goal, self._controls, x, turning).descend(cost, _SOFT / 5, _SOFT)

    def _settle(self, cost: int, x: Floats) -> Floats:
        """The best states nearby, and the best amplitudes for them."""
        designs = [self._controls.realised(x)]
        if self._switches:
            designs.append(shifters.switch(self._goal.survey, self._controls, designs[0]))
        x = min(designs, key=lambda design: Point(self._goal, weights_of(design)).rank)
        return (
            Newton(self._goal, self._controls, x, np.zeros(len(x) // 2, dtype=bool)).descend(cost, None) if cost else x
        )

    def _lit(self, x: Floats) -> Floats:
        return x if x[0::2].any() else self._controls.realised(x)
