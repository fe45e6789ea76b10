"""How far the field of some coefficients is from the samples: quickly for a population, exactly for one design."""

from abc import ABC, abstractmethod

import numpy as np

from hpcopt.arrays import Complexes, Floats, Integers
from hpcopt.problems.base import Team
from hpcopt.problems.nearfield.linearised import Linearised
from hpcopt.problems.nearfield.losses import Loss, slab_sums

_ROWS_AT_ONCE = 256
_SINGLE_LIMIT = 1e15  # squares, and sums of them, stay finite in single precision


class Misfit(ABC):
    """Gives the sums of a `Loss`."""

    blocks = 1
    block_type: type = np.complex128  # of the coefficients that `block_sums` takes

    @abstractmethod
    def sums(self, coefficients: Complexes) -> Floats:
        """In double precision."""

    def block_sums(self, coefficients: Complexes, block: int) -> Floats:
        """One block's share of `sums`, as fast as can be."""
        return self.sums(coefficients)

    @abstractmethod
    def descent(self, coefficients: Complexes, column: int) -> tuple[Floats, Complexes]:
        """One design's sums, and the gradient of one of them as ∂/∂Re + j ∂/∂Im."""


class LeastSquares(Misfit):
    """‖matrix c - target‖² + floor, whose cost does not depend on the number of samples. A 1-D matrix is diagonal."""

    def __init__(self, matrix: Complexes, target: Complexes, floor: float) -> None:
        self._matrix, self._target, self._floor = matrix, target, floor

    def _errors(self, coefficients: Complexes) -> Complexes:
        fitted = coefficients * self._matrix if self._matrix.ndim == 1 else coefficients @ self._matrix.T
        return np.asarray(fitted - self._target)

    def sums(self, coefficients: Complexes) -> Floats:
        parts = self._errors(coefficients).view(np.float64)
        return np.asarray(np.einsum("ij,ij->i", parts, parts) + self._floor)[:, None]

    def descent(self, coefficients: Complexes, column: int) -> tuple[Floats, Complexes]:
        error = self._errors(coefficients).conj()
        gradient = error * self._matrix if self._matrix.ndim == 1 else error @ self._matrix
        return self.sums(coefficients[None])[0], 2 * gradient.conj()


class Sampled(Misfit):
    """A robust fit, or one of amplitudes. A population is one single-precision GEMM, taken in slabs of samples."""

    block_type = np.complex64

    def __init__(self, team: Team, matrix: Complexes, loss: Loss) -> None:
        """`matrix` takes coefficients to the field of each row."""
        self.matrix = matrix
        self._loss, equations = loss, loss.equations
        self._equations = equations
        self.blocks = len(equations.slabs)
        unit = loss.scale if loss.robust else float(np.abs(equations.data).max())
        self.single = team.build(
            (len(matrix), matrix.shape[1]), np.complex64, _ROWS_AT_ONCE, lambda r: matrix[r] / unit
        )
        self._data = np.clip((equations.data / unit).view(np.float64), -_SINGLE_LIMIT, _SINGLE_LIMIT).astype(np.float32)
        self._rest = (np.minimum(np.sqrt(equations.rest) / unit, _SINGLE_LIMIT) ** 2).astype(np.float32)
        self._units = np.array([unit**2, unit if loss.absolute else 1.0])

    def block_sums(self, coefficients: Complexes, block: int) -> Floats:
        slab = self._equations.slabs[block]
        fields = self.single[slab.rows] @ coefficients.T  # BLAS is a fifth faster this way round
        data, phaseless = self._data[2 * slab.rows.start : 2 * slab.rows.stop], self._equations.phaseless[slab.rows]
        sums = slab_sums(fields.view(np.float32), data, phaseless, self._rest[slab.terms], self._loss.absolute)
        sums *= self._units
        return sums[:, : self._loss.width]

    def sums(self, coefficients: Complexes) -> Floats:
        return np.array([self._loss.sums(self._equations.errors(fields)) for fields in coefficients @ self.matrix.T])

    def descent(self, coefficients: Complexes, column: int) -> tuple[Floats, Complexes]:
        errors = self._equations.errors(self.matrix @ coefficients)
        return self._loss.sums(errors), 2 * ((errors * self._loss.weights(errors, column)).conj() @ self.matrix).conj()

    def linearised(self, coefficients: Complexes, column: int, basis: Complexes | None = None) -> Linearised:
        """By the real and imaginary parts of the coefficients, or of the weights of `basis` if that is given."""

        def slopes(rows: Integers, along: Complexes) -> Floats:
            block = self.matrix[rows] if basis is None else self.matrix[rows] @ basis
            np.conjugate(block, out=block)
            block *= along[:, None]
            return block.view(np.float64)

        fields = self.matrix @ coefficients
        return Linearised(self._equations, fields, self._loss.weights(self._equations.errors(fields), column), slopes)
