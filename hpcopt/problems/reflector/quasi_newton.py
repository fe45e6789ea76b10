"""BFGS with a full matrix, which it keeps while the merit is sharpened, and a fixed number of evaluations.

A worst case is curved sharply in as many directions as it has variables. L-BFGS forgets most of them.
"""

from collections.abc import Callable

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.space import Space

# One point to its merit and gradient, and perhaps more.
Function = Callable[[Floats], tuple[float, Floats, Floats]]

_SUFFICIENT = 1e-4
_WALL = 1e3  # the stiffness of the bounds, for an overshoot of their whole width
_MOST_SHRINKS = 8


class QuasiNewton:
    def __init__(self, space: Space, x: Floats, inverse: Floats) -> None:
        """`inverse` is a first guess of the inverse Hessian."""
        self._space, self._x, self._inverse = space, x, inverse.copy()

    @property
    def x(self) -> Floats:
        return self._space.clip(self._x)

    def descend(self, function: Function, evaluations: int) -> None:
        """It ends sooner only where rounding hides any further gain."""
        merit, slope = self._walled(function, self._x)
        length, shrinks = 1.0, 0
        for _ in range(evaluations - 1):
            step = -length * (self._inverse @ slope)
            promise = float(step @ slope)
            if not promise < 0 or shrinks > _MOST_SHRINKS:
                return
            new_merit, new_slope = self._walled(function, self._x + step)
            if new_merit <= merit + _SUFFICIENT * promise:
                self._update(step, new_slope - slope)
                # A slope that has hardly eased calls for a longer step.
                length = max(2 * length, 1) if step @ new_slope < 0.9 * promise else 1.0
                self._x, merit, slope, shrinks = self._x + step, new_merit, new_slope, 0
            else:
                length *= max(0.1, promise / (2 * (promise + merit - new_merit)))  # to the least of a parabola
                shrinks += 1

    def _walled(self, function: Function, x: Floats) -> tuple[float, Floats]:
        merit, slope, _ = function(x)
        outside = (x - self._space.clip(x)) / self._space.width
        return merit + _WALL * float(outside @ outside), slope + 2 * _WALL * outside / self._space.width

    def _update(self, step: Floats, change: Floats) -> None:
        curvature = float(step @ change)
        if curvature > 0:
            moved = self._inverse @ change / curvature
            partner = (1 + change @ moved) / (2 * curvature) * step - moved
            self._inverse += np.array([step, partner]).T @ np.array([partner, step])
