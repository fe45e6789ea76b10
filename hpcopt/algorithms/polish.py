"""The local search (Pérez 2005, section 4.5): L-BFGS where there is a gradient, else Nelder-Mead.

Where the curvature is known too, a short L-BFGS finds the valley, and Levenberg-Marquardt follows it to the end.
A problem's own sharpener takes the place of them all.

Each runs in rounds, from the best point so far, until a round gains nothing. scipy's L-BFGS-B cannot be saved, so what
its round has evaluated is kept on a tape. Playing that back brings it to where it paused, and evaluates nothing again.
"""

import contextlib
from collections.abc import Callable, Sequence

import numpy as np

from hpcopt.algorithms import ranking
from hpcopt.algorithms.marquardt import Curvature, Marquardt
from hpcopt.algorithms.simplex import Simplex
from hpcopt.arrays import Floats, NamedArrays, under_prefix, with_prefix
from hpcopt.errors import InterruptedEvaluationError
from hpcopt.space import Leg, Space

# One point to its score.
Scorer = Callable[[Floats], Floats]
# One point to its score, a smooth merit that rises and falls with its cost, and the merit's gradient.
Descent = Callable[[Floats], tuple[Floats, float, Floats]]

_LBFGS, _SIMPLEX, _DONE, _MARQUARDT, _SHARPENER = range(5)
_LBFGS_ROUND = 500
_LBFGS_PRELUDE = 100
_SIMPLEX_ROUND_PER_VARIABLE = 200
_SIMPLEX_MOST_VARIABLES = 2000  # its memory goes as the square
_NO_PROGRESS = 1e-9


class _PauseError(Exception):
    """Leaves a round before an evaluation."""


class Polish:
    """Improves the real variables of `x`, and never makes it worse. An evaluation with its gradient counts as one."""

    def __init__(
        self,
        space: Space,
        x: Floats,
        scorer: Scorer,
        descent: Descent | None,
        constrained: bool,
        curvature: Curvature | None = None,
        detour: Sequence[Leg] = (),
        sharpener: Leg | None = None,
    ) -> None:
        self._sharpener = sharpener
        self._detour = list(detour)  # the legs that are left
        self._waypoint = x
        self._curvature = curvature
        self._marquardt: Marquardt | None = None
        self._space = space.with_integers_at(x)
        self._scorer = scorer
        self._descent = descent
        self._constrained = constrained
        self._stage = _LBFGS if descent and self._space.free.any() else _SIMPLEX
        if sharpener:
            self._stage = _SHARPENER
        self._origin, self._origin_score = x, ranking.worst()  # of this round
        self._tape: list[Floats] = []
        self._simplex: Simplex | None = None
        self._simplex_gained = False
        self.x, self.score = x, ranking.worst()
        self.evaluations = 0

    @property
    def converged(self) -> bool:
        return self._stage == _DONE

    @property
    def next_cost(self) -> int:
        """The evaluations that it makes before it can pause again."""
        if self._detour:
            return max(self._detour[0].cost, 1)
        return self._sharpener.cost + 1 if self._sharpener and self.evaluations else 1

    @property
    def method(self) -> str:
        if self._sharpener:
            return self._sharpener.name
        if self._descent and self._curvature and not self._simplex_gained:
            return "L-BFGS and Levenberg-Marquardt"
        return "Nelder-Mead" if not self._descent else "L-BFGS and Nelder-Mead" if self._simplex_gained else "L-BFGS"

    def advance(self, pause: Callable[[], bool]) -> None:
        """Go on until convergence, or until `pause`, which is asked before each evaluation, is true."""
        rounds = {
            _LBFGS: self._lbfgs_round,
            _MARQUARDT: self._marquardt_round,
            _SIMPLEX: self._simplex_round,
            _SHARPENER: self._sharpener_round,
        }
        with contextlib.suppress(_PauseError, InterruptedEvaluationError):
            while self._detour:
                self._take_a_leg(pause)
            while not self.converged:
                rounds[self._stage](pause)
                gained = ranking.clearly_better(self.score, self._origin_score, _NO_PROGRESS)
                if self._stage == _SHARPENER:
                    self._stage = _SHARPENER if gained else _DONE
                elif self._stage == _LBFGS and self._curvature:
                    self._stage = _MARQUARDT
                elif self._stage == _MARQUARDT or not gained:
                    # A descent is blind to constraints; the simplex is not.
                    self._stage = _SIMPLEX if self._stage != _SIMPLEX and self._constrained else _DONE
                self._origin, self._origin_score, self._tape = self.x, self.score, []
                self._simplex = self._marquardt = None

    def state(self) -> NamedArrays:
        stage = with_prefix("simplex", self._simplex.state() if self._simplex else {})
        stage |= with_prefix("marquardt", self._marquardt.state() if self._marquardt else {})
        if self._sharpener:
            stage["sharpened"] = np.array([self._sharpener.cost])
        if self._detour:
            stage |= {"detour.legs": np.array([len(self._detour)]), "detour.point": self._waypoint}
        return stage | {
            "counters": np.array([self._stage, self.evaluations, self._simplex_gained]),
            "points": np.array([self.x, self._origin]),
            "scores": np.array([self.score, self._origin_score]),
            "tape": np.reshape(self._tape, (len(self._tape), 3 + len(self.x))),
        }

    def restore(self, state: NamedArrays) -> None:
        """Into a polish whose start has the same integer variables."""
        self._stage, self.evaluations, self._simplex_gained = state["counters"].tolist()
        self.x, self._origin = state["points"]
        self.score, self._origin_score = state["scores"]
        self._tape = list(state["tape"])
        legs = int(state["detour.legs"][0]) if "detour.legs" in state else 0
        self._detour, self._waypoint = self._detour[len(self._detour) - legs :], state.get("detour.point", self.x)
        if simplex := under_prefix("simplex", state):
            self._simplex = Simplex(self._space, self._origin)
            self._simplex.restore(simplex)
        if (marquardt := under_prefix("marquardt", state)) and self._curvature:
            self._marquardt = Marquardt(self._space, self._origin, self._curvature)
            self._marquardt.restore(marquardt)

    def _take_a_leg(self, pause: Callable[[], bool]) -> None:
        if pause():
            raise _PauseError
        self._waypoint = self._detour[0].apply(self._waypoint)
        self.evaluations += self._detour.pop(0).cost
        if not self._detour:
            self.x = self._origin = self._space.clip(self._waypoint)

    def _evaluate(self, x: Floats, function: Callable[[Floats], Floats], pause: Callable[[], bool]) -> Floats:
        """What `function` gives, which begins with the score."""
        if pause():
            raise _PauseError
        x = self._space.wrap(np.where(np.isfinite(x), x, self._origin))
        row = function(x)
        if not self.evaluations:
            self._origin_score = row[:2].copy()
        self.evaluations += 1
        if ranking.better(row[:2], self.score):
            self.x, self.score = x, row[:2].copy()
            self._simplex_gained |= self._stage == _SIMPLEX
        return row

    def _lbfgs_round(self, pause: Callable[[], bool]) -> None:
        from scipy.optimize import Bounds, minimize

        space, descent, recorded, unit = self._space, self._descent, iter(list(self._tape)), 0.0
        assert descent
        scale = np.where(space.free, space.width, 1)

        def merit(step: Floats) -> tuple[float, Floats]:
            nonlocal unit
            row = next(recorded, None)
            if row is None:
                row = self._evaluate(self._origin + step * scale, lambda x: np.hstack(descent(x)), pause)
                self._tape.append(row)
            if not np.isfinite(row[2:]).all():
                return 1e30, np.zeros_like(step)
            unit = unit or abs(float(row[2])) or 1.0  # scipy's tolerance is absolute for merits below 1
            return row[2] / unit, row[3:] * scale / unit

        lower = np.where(space.periodic, -np.inf, (space.lower - self._origin) / scale)
        upper = np.where(space.periodic, np.inf, (space.upper - self._origin) / scale)
        steps = _LBFGS_PRELUDE if self._curvature else _LBFGS_ROUND
        options = {"maxfun": steps, "maxiter": steps, "maxcor": 20, "ftol": 1e-13, "gtol": 0}
        minimize(merit, np.zeros_like(scale), jac=True, method="L-BFGS-B", bounds=Bounds(lower, upper), options=options)

    def _marquardt_round(self, pause: Callable[[], bool]) -> None:
        descent = self._descent
        if descent and self._curvature:
            steps = self._marquardt = self._marquardt or Marquardt(self._space, self._origin, self._curvature)
            while not steps.converged:
                if pause():  # before the step is worked out, which costs more than its evaluation
                    raise _PauseError
                x = steps.ask()
                row = self._evaluate(x, lambda x: np.hstack(descent(x)), lambda: False)
                steps.tell(x, float(row[2]), row[3:])

    def _sharpener_round(self, pause: Callable[[], bool]) -> None:
        assert self._sharpener
        if not self.evaluations:
            self._evaluate(self.x, self._scorer, pause)
        if pause():
            raise _PauseError
        self._evaluate(self._space.clip(self._sharpener.apply(self.x)), self._scorer, lambda: False)
        self.evaluations += self._sharpener.cost

    def _simplex_round(self, pause: Callable[[], bool]) -> None:
        count = int(self._space.free.sum())
        if 0 < count <= _SIMPLEX_MOST_VARIABLES:
            simplex = self._simplex = self._simplex or Simplex(self._space, self._origin)
            while not simplex.collapsed and simplex.evaluations < _SIMPLEX_ROUND_PER_VARIABLE * count:
                simplex.tell(self._evaluate(simplex.ask(), self._scorer, pause))
