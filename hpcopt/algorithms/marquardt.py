"""Levenberg-Marquardt steps inside a box, for merits that offer a Gauss-Newton Hessian.

A long step leaves a curved valley. So each is followed by a few more with the same factorisation, which cost only a
gradient and lead back to the valley's floor. The best point of such a stride is the one that is judged.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from hpcopt.arrays import Array, Floats, NamedArrays
from hpcopt.space import Space

# One point to a positive semi-definite stand-in for the merit's Hessian.
Curvature = Callable[[Floats], Floats]

_FIRST, _LEAST, _MOST = 1e-4, 1e-13, 1e5  # damping, as a share of the mean curvature
_STRIDE = 4
_SMALL_GAIN = 1e-3


class Marquardt:
    """Driven from outside: `ask`, evaluate, `tell`."""

    def __init__(self, space: Space, x: Floats, curvature: Curvature) -> None:
        self._space = space
        self._curvature = curvature
        self._damping = _FIRST
        # Rows of merit, point and gradient: where the stride began, and then each of its steps.
        self._trail = np.concatenate([[np.inf], x, np.zeros_like(x)])[None]
        self._hessian: Floats | None = None
        self._factor: tuple[Array, Any] | None = None  # the free variables, and the Cholesky factor for them

    @property
    def converged(self) -> bool:
        return self._damping > _MOST

    def ask(self) -> Floats:
        from scipy.linalg import LinAlgError, cho_solve

        x, gradient = np.split(self._trail[-1, 1:], 2)
        if not gradient.any():
            return x
        try:
            free, factor = self._factor = self._factor or self._factorise()
        except (LinAlgError, ValueError):  # gains nothing, and so raises the damping
            return x
        step, width = np.zeros_like(x), self._space.width[free]
        step[free] = width * cho_solve(factor, gradient[free] * width, check_finite=False)
        return self._space.wrap(x - step)

    def tell(self, x: Floats, merit: float, gradient: Floats) -> None:
        row = np.concatenate([[merit], x, gradient])
        sound, before = bool(np.isfinite(row).all()), self._trail[0, 0]
        if sound:
            self._trail = np.vstack([self._trail, row])
        diverging = len(self._trail) > 2 and merit >= self._trail[-2, 0]
        if sound and before < np.inf and len(self._trail) <= _STRIDE and not diverging:
            return
        best = int(np.argmin(self._trail[:, 0]))
        self._trail, self._factor = self._trail[best][None], None
        if not best:
            self._damping *= 8
            return
        gain = before - self._trail[0, 0]
        settled = gain < _SMALL_GAIN * abs(self._trail[0, 0]) and self._damping < _FIRST / 100
        self._damping, self._hessian = np.inf if settled else max(self._damping / 8, _LEAST), None

    def state(self) -> NamedArrays:
        return {"trail": self._trail, "damping": np.array([self._damping])}

    def restore(self, state: NamedArrays) -> None:
        self._trail, self._damping = state["trail"], float(state["damping"][0])

    def _factorise(self) -> tuple[Array, Any]:
        from scipy.linalg import cho_factor

        space, (x, gradient) = self._space, np.split(self._trail[0, 1:], 2)
        held = ((x <= space.lower) & (gradient > 0)) | ((x >= space.upper) & (gradient < 0))
        free = space.free & (space.periodic | ~held)
        if self._hessian is None:
            self._hessian = self._curvature(x)
        width = space.width[free]
        matrix = self._hessian[np.ix_(free, free)] * np.outer(width, width)
        if not matrix.size:
            raise ValueError("every variable is at a bound")
        matrix[np.diag_indices(len(width))] += self._damping * np.trace(matrix) / len(width)
        return free, cho_factor(matrix, overwrite_a=True)
