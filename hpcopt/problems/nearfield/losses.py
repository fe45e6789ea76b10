"""Least squares and the robust fits of Pérez 2005, equations 4.23-4.25, as losses that are zero for a perfect fit.

With e the error of a term and s the scale, F1 and F2 are Σ 1/(1 + |e|²/s²). That is the number of terms less the loss
Σ |e|²/(s² + |e|²), which keeps its digits near the optimum. F3 is the loss Σ |e| itself.
"""

import math

import numpy as np

from hpcopt.arrays import Array, Complexes, Floats
from hpcopt.compiled import kernel
from hpcopt.problems.base import Metrics
from hpcopt.problems.nearfield.equations import Equations

_FLOOR = 1e-32  # a perfect fit is -320 dB, not -inf


def decibels(power_ratio: Floats | float) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power_ratio, _FLOOR)))


def term_losses(squared: Floats, scale: float, absolute: bool) -> Floats:
    return np.sqrt(squared) if absolute else squared / (scale**2 + squared)


def term_slopes(squared: Floats, scale: float, absolute: bool) -> Floats:
    """The derivative of each term's loss by its squared error."""
    if absolute:
        return 0.5 / np.sqrt(np.maximum(squared, (1e-15 * scale) ** 2))
    return (scale / (scale**2 + squared)) ** 2


class Loss:
    """Works in sums, shape (n, width): the squared error, and for a robust fit the loss."""

    def __init__(self, equations: Equations, fit: str, scale: float) -> None:
        self.equations = equations
        self.scale = scale
        self.robust, self.absolute = fit != "least-squares", fit == "f3"
        self.width = 1 + self.robust
        self._of_nothing = self.sums(equations.data)

    def sums(self, errors: Complexes) -> Floats:
        """Of one design, from its error in each row."""
        squared = self.equations.squared_errors(errors)
        losses = [term_losses(squared, self.scale, self.absolute).sum()] if self.robust else []
        return np.array([squared.sum(), *losses])

    def weights(self, errors: Complexes, column: int) -> Floats:
        """The derivative of one of the sums by each row's squared error."""
        if not column:
            return np.ones(len(errors))
        return term_slopes(self.equations.squared_errors(errors), self.scale, self.absolute)[self.equations.term]

    def heeded(self, errors: Complexes) -> Array:
        """The terms that are not outliers."""
        return np.asarray((self.equations.squared_errors(errors) <= self.scale**2) | (not self.robust))

    def level_db(self, errors: Complexes, heeded: Array) -> float:
        """Of those terms' errors, against their data."""
        error, energy = (self.equations.squared_errors(e)[heeded].sum() for e in (errors, self.equations.data))
        return float(decibels(error / energy)) if energy else 0.0

    def metrics(self, sums: Floats) -> Metrics:
        shares = sums / self._of_nothing
        metrics = {"residual_db": decibels(shares[:, 0])}
        if self.robust:
            metrics["loss_db"] = decibels(shares[:, 1] ** 2 if self.absolute else shares[:, 1])
            metrics["fitness"] = sums[:, 1] if self.absolute else len(self.equations.rest) - sums[:, 1]
        return metrics


@kernel("f8[:, ::1](f4[:, ::1], f4[::1], b1[::1], f4[::1], b1)", reorder=True)
def slab_sums(fields: Floats, data: Floats, phaseless: Array, rest: Floats, absolute: bool) -> Floats:
    """Each design's squared error and loss over one slab, shape (n, 2), for fields in units of the scale.

    `fields` (rows, 2 n) and `data` (2 rows) are complex numbers seen as floats. The inner loops run over the designs.
    """
    designs, rows_a_term = fields.shape[1] // 2, len(fields) // len(rest)
    squared = np.empty(designs, dtype=np.float32)
    error, loss = np.zeros_like(squared), np.zeros_like(squared)
    for term in range(len(rest)):
        squared[:] = rest[term]
        for row in range(term * rows_a_term, (term + 1) * rows_a_term):
            real, imaginary = data[2 * row], data[2 * row + 1]
            if phaseless[row]:
                for i in range(designs):
                    a, b = fields[row, 2 * i], fields[row, 2 * i + 1]
                    miss = np.float32(math.sqrt(a * a + b * b)) - real
                    squared[i] += miss * miss
            else:
                for i in range(designs):
                    a, b = fields[row, 2 * i] - real, fields[row, 2 * i + 1] - imaginary
                    squared[i] += a * a + b * b
        if absolute:
            for i in range(designs):
                error[i] += squared[i]
                loss[i] += np.float32(math.sqrt(squared[i]))
        else:
            for i in range(designs):
                error[i] += squared[i]
                loss[i] += squared[i] / (np.float32(1) + squared[i])
    sums = np.empty((designs, 2))
    for i in range(designs):
        sums[i, 0], sums[i, 1] = error[i], loss[i]
    return sums
