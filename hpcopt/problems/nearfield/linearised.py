"""A nonlinear fit near one design: its curvature, and how far each sample pulls the fit to itself."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Complexes, Floats, Integers
from hpcopt.problems.nearfield.equations import Equations
from hpcopt.problems.nearfield.phases import phasor

_ROWS_AT_ONCE = 512
_NEARLY_COMPLEX = 0.5


@dataclass(frozen=True)
class Linearised:
    equations: Equations
    fields: Complexes  # of each row
    weights: Floats  # of each row's squared error
    # Rows and a phasor for each, to the derivatives of the fields' parts along those by the variables: shape (rows, d).
    slopes: Callable[[Integers, Complexes], Floats]

    def hessian(self) -> Floats:
        """Of the weighted sum of squared errors, after Gauss and Newton."""
        return np.asarray(2 * sum(block.T @ block for _, block in self._blocks()))

    def leverage(self) -> Floats:
        """Of each row: the share of a change in its value that the fit would follow."""
        hessian = self.hessian() / 2
        size = np.sqrt(np.maximum(hessian.diagonal(), 1e-300))
        values, vectors = np.linalg.eigh(hessian / size / size[:, None])
        seen = values > 1e-12 * values[-1]  # no amplitude depends on the phase of the whole
        whitening = vectors[:, seen] / np.sqrt(values[seen]) / size[:, None]
        total, parts = np.zeros(len(self.fields)), np.zeros(len(self.fields))
        for rows, block in self._blocks():
            total[rows] += np.sum((block @ whitening) ** 2, axis=1)
            parts[rows] += 1
        return total / parts

    def _blocks(self) -> Iterator[tuple[Integers, Floats]]:
        """An amplitude holds a field only along itself, unless it is near zero. A complex value holds it across too."""
        equations, turns = self.equations, phasor(self.fields)
        across = 1 - equations.phaseless * np.abs(equations.data) / np.maximum(np.abs(self.fields), 1e-150)
        sides = (np.arange(len(turns)), turns, 1.0), (np.flatnonzero(across > _NEARLY_COMPLEX), 1j * turns, across)
        for chosen, along, share in sides:
            factors = along * np.sqrt(self.weights * np.maximum(share, 0))
            for start in range(0, len(chosen), _ROWS_AT_ONCE):
                rows = chosen[start : start + _ROWS_AT_ONCE]
                yield rows, self.slopes(rows, factors[rows])
