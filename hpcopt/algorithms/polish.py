"""The final local search (Pérez 2005, section 4.5): L-BFGS where there is a gradient, else Nelder-Mead.

scipy's minimisers cannot be saved, so they run in rounds, and what each round has evaluated is kept on a tape. Playing
the tape back brings a new minimiser to where the last one paused, without evaluating anything again.
"""

import contextlib
from collections.abc import Callable

import numpy as np

from hpcopt.algorithms import ranking
from hpcopt.arrays import Floats, NamedArrays
from hpcopt.space import Space

# One point to its score.
Scorer = Callable[[Floats], Floats]
# One point to its score, a smooth merit that rises and falls with its cost, and the merit's gradient.
Descent = Callable[[Floats], tuple[Floats, float, Floats]]

_LBFGS, _SIMPLEX, _DONE = range(3)
_LBFGS_ROUND = 500
_SIMPLEX_ROUND_PER_VARIABLE = 200
_SIMPLEX_STEP = 0.02
_SIMPLEX_MOST_VARIABLES = 2000  # its memory, and its time a step, go as the square
_NO_PROGRESS = 1e-9


class _PauseError(Exception):
    """Leaves a scipy minimiser from inside its objective."""


class Polish:
    """Improves `x`, and never makes it worse. An evaluation with its gradient counts as one."""

    def __init__(self, space: Space, x: Floats, scorer: Scorer, descent: Descent | None, constrained: bool) -> None:
        self._space = space
        self._scorer = scorer
        self._descent = descent
        self._constrained = constrained
        self._stage = _LBFGS if descent else _SIMPLEX
        self._origin, self._origin_score = x, ranking.worst()  # of this round
        self._tape: list[Floats] = []
        self.x, self.score = x, ranking.worst()
        self.evaluations = 0

    @property
    def converged(self) -> bool:
        return self._stage == _DONE

    @property
    def method(self) -> str:
        return "L-BFGS" if self._descent else "Nelder-Mead"

    def advance(self, pause: Callable[[], bool]) -> None:
        """Go on until convergence, or until `pause`, which is asked before each evaluation, is true."""
        with contextlib.suppress(_PauseError):
            while not self.converged:
                if self._stage == _LBFGS:
                    self._lbfgs_round(self._player(pause))
                else:
                    self._simplex_round(self._player(pause))
                self._end_round()

    def state(self) -> NamedArrays:
        return {
            "counters": np.array([self._stage, self.evaluations]),
            "points": np.array([self.x, self._origin]),
            "scores": np.array([self.score, self._origin_score]),
            "tape": np.array(self._tape),
        }

    def restore(self, state: NamedArrays) -> None:
        self._stage, self.evaluations = state["counters"].tolist()
        self.x, self._origin = state["points"]
        self.score, self._origin_score = state["scores"]
        self._tape = list(state["tape"])

    def _player(self, pause: Callable[[], bool]) -> Callable[[Floats], Floats]:
        """A function from a point to its row of the tape: the score, then for L-BFGS the merit and the gradient."""
        recorded = iter(list(self._tape))

        def play(x: Floats) -> Floats:
            row = next(recorded, None)
            if row is not None:
                return row
            if pause():
                raise _PauseError
            x = self._space.wrap(np.where(np.isfinite(x), x, self._origin))
            new = np.hstack(self._descent(x)) if self._descent and self._stage == _LBFGS else self._scorer(x)
            self.evaluations += 1
            self._tape.append(new)
            if ranking.better(new[:2], self.score):
                self.x, self.score = x, new[:2].copy()
            return new

        return play

    def _end_round(self) -> None:
        before = self._origin_score if np.isfinite(self._origin_score[0]) or not self._tape else self._tape[0][:2]
        if not ranking.better(self.score + _NO_PROGRESS * np.abs(self.score), before):
            # L-BFGS is blind to constraints; the simplex is not.
            self._stage = _SIMPLEX if self._stage == _LBFGS and self._constrained else _DONE
        self._origin, self._origin_score, self._tape = self.x, self.score, []

    def _limits(self, scale: Floats) -> tuple[Floats, Floats]:
        """The bounds of a step from the origin, in units of `scale`."""
        space = self._space
        return (
            np.where(space.periodic, -np.inf, (space.lower - self._origin) / scale),
            np.where(space.periodic, np.inf, (space.upper - self._origin) / scale),
        )

    def _lbfgs_round(self, play: Callable[[Floats], Floats]) -> None:
        from scipy.optimize import Bounds, minimize

        scale = np.where(self._space.width > 0, self._space.width, 1)
        unit = 0.0

        def merit(step: Floats) -> tuple[float, Floats]:
            nonlocal unit
            row = play(self._origin + step * scale)
            if not np.isfinite(row[2:]).all():
                return 1e30, np.zeros_like(step)
            unit = unit or abs(float(row[2])) or 1.0  # scipy's tolerance is absolute for merits below 1
            return row[2] / unit, row[3:] * scale / unit

        options = {"maxfun": _LBFGS_ROUND, "maxiter": _LBFGS_ROUND, "maxcor": 20, "ftol": 1e-13, "gtol": 0}
        bounds = Bounds(*self._limits(scale))
        minimize(merit, np.zeros_like(scale), jac=True, method="L-BFGS-B", bounds=bounds, options=options)

    def _simplex_round(self, play: Callable[[Floats], Floats]) -> None:
        from scipy.optimize import Bounds, minimize

        width, free = self._space.width, self._space.width > 0
        count = int(free.sum())
        start = play(self._origin)
        if not 0 < count <= _SIMPLEX_MOST_VARIABLES or not np.isfinite(start).all():
            return

        def merit(step: Floats) -> float:
            """Ranks as scores do, for every point that could beat the start. The simplex only compares."""
            x = self._origin.copy()
            x[free] += step * width[free]
            violation, cost = play(x).tolist()
            if start[0] > 0:
                return float(min(violation, 1e300))
            return float(min(cost if violation == 0 else start[1] + (1 + abs(start[1])) * (1 + violation), 1e300))

        lower, upper = (limit[free] for limit in self._limits(np.where(free, width, 1)))
        simplex = np.vstack([np.zeros(count), np.diag(np.where(upper > _SIMPLEX_STEP, _SIMPLEX_STEP, -_SIMPLEX_STEP))])
        options = {
            "maxfev": _SIMPLEX_ROUND_PER_VARIABLE * count,
            "initial_simplex": simplex,
            "adaptive": count > 2,
            "xatol": 1e-10,
            "fatol": np.inf,
        }
        minimize(merit, simplex[0], method="Nelder-Mead", bounds=Bounds(lower, upper), options=options)
