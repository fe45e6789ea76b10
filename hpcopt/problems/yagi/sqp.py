"""Sequential quadratic programming by finite differences, which a population's speed makes cheap.

A metric comes in pieces, one for each frequency of a worst case, so that its corners are constraints like any other.
"""

import contextlib
import warnings
from collections.abc import Callable

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.problems.objective import Metrics, Objective
from hpcopt.space import Space

# Designs (n, d) to the pieces of each metric, shape (pieces, n).
Pieces = Callable[[Floats], Metrics]

_STEP = 1e-6  # of a variable's range
_MARGIN = 1e-7  # inside each constraint, as a share of its limit
_RESTORING = 6  # iterations


class _SpentError(Exception):
    """The budget allows no more."""


def cost(variables: int, iterations: int) -> int:
    return (iterations + _RESTORING) * (variables + 3)


def descend(space: Space, objective: Objective, rough: Pieces, exact: Pieces, start: Floats, iterations: int) -> Floats:
    """Descends on the `rough` pieces, and then moves just inside the `exact` constraints. See `cost`."""
    program = _Program(space, objective, rough, start, iterations * (space.size + 3))
    program.run(iterations, restoring=False)
    if not objective.constraints:
        return program.best
    # The iterates may lie outside the constraints until the very end, so the last is worth more than the best.
    last = space.from_unit(program.last[None])[0]
    restored = _Program(space, objective, exact, last, cost(space.size, 0))
    restored.consider(program.best)
    restored.run(_RESTORING, restoring=True)
    return restored.best


class _Program:
    """Its variables are the design's, scaled to their ranges, and a bound on the pieces of the cost."""

    def __init__(self, space: Space, objective: Objective, pieces: Pieces, start: Floats, budget: int) -> None:
        self._space, self._objective, self._pieces = space, objective, pieces
        self.best, self._best_score, self.last = start, (np.inf, np.inf), space.to_unit(start)
        self._left = budget
        self._known: tuple[bytes, Floats] = b"", np.empty(0)
        self._costs = 0  # how many of the rows

    def consider(self, design: Floats) -> None:
        self._at(self._space.to_unit(design))

    def run(self, iterations: int, restoring: bool) -> None:
        """Minimises the cost, or else the distance from the start."""
        from scipy.optimize import minimize

        anchor = self.last

        def merit(v: Floats) -> tuple[float, Floats]:
            away = (v[:-1] - anchor) * restoring
            return float(away @ away / 2 if restoring else v[-1]), np.append(away, not restoring)

        def slacks(v: Floats) -> Floats:
            rows = self._at(v[:-1])
            return np.asarray(v[-1] * (np.arange(len(rows)) < self._costs) - rows)

        def slopes(v: Floats) -> Floats:
            self.last, steps = v[:-1].copy(), np.where(v[:-1] > 0.5, -_STEP, _STEP)
            change = self._rows(self.last + np.diag(steps)) - self._at(self.last)[:, None]
            return np.column_stack([-change / steps, np.arange(len(change)) < self._costs])

        with contextlib.suppress(_SpentError), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            minimize(
                merit,
                np.append(self.last, self._at(self.last)[: self._costs].max()),
                jac=True,
                method="SLSQP",
                bounds=[(0, 1)] * len(self.last) + [(None, None)],
                constraints={"type": "ineq", "fun": slacks, "jac": slopes},
                options={"maxiter": iterations, "ftol": 1e-11},
            )

    def _at(self, unit: Floats) -> Floats:
        if unit.tobytes() != self._known[0]:
            rows = self._rows(unit[None])[:, 0]
            self._known = unit.tobytes(), rows
            score = float(np.maximum(rows[self._costs :] - _MARGIN / 2, 0).sum()), float(rows[: self._costs].max())
            if score < self._best_score:
                self.best, self._best_score = self._space.from_unit(unit[None])[0], score
        return self._known[1]

    def _rows(self, unit: Floats) -> Floats:
        """The pieces of the cost, and then those of the constraints, which are met where they are not positive."""
        if len(unit) > self._left:
            raise _SpentError
        self._left -= len(unit)
        found, objective = self._pieces(self._space.from_unit(unit)), self._objective
        rows = [objective.signed(1) * found[objective.metric]]
        rows += [constraint.excess(found[constraint.metric]) + _MARGIN for constraint in objective.constraints]
        self._costs = len(rows[0])
        return np.asarray(np.nan_to_num(np.concatenate(rows), nan=1e6, posinf=1e6, neginf=1e6))
