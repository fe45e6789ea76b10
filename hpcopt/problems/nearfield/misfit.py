"""How far the field of some coefficients is from the samples: quickly for a population, exactly for one design."""

from abc import ABC, abstractmethod

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.problems.base import Metrics, Team
from hpcopt.problems.nearfield import losses
from hpcopt.problems.nearfield.coordinates import Coordinates, Singular
from hpcopt.problems.nearfield.decomposition import triangular_factor
from hpcopt.problems.nearfield.equations import Equations

_ROWS_AT_ONCE = 256
_SINGLE_LIMIT = 1e15  # squares, and sums of them, stay finite in single precision
_FLOOR = 1e-32  # a perfect fit is -320 dB, not -inf


def decibels(power_ratio: Floats) -> Floats:
    return 10 * np.log10(np.maximum(power_ratio, _FLOOR))


class Misfit(ABC):
    """Works in sums, shape (n, width): the squared error, and for a robust fit the loss."""

    blocks = 1
    width = 1
    block_type: type = np.complex128  # of the coefficients that `block_sums` takes

    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        self._energy = float(equations.squared_errors(equations.data).sum())

    @abstractmethod
    def sums(self, coefficients: Complexes) -> Floats:
        """In double precision."""

    def block_sums(self, coefficients: Complexes, block: int) -> Floats:
        """One block's share of `sums`, as fast as can be."""
        return self.sums(coefficients)

    def sums_of_errors(self, error: Complexes) -> Floats:
        """The sums of one design, from its error in each row."""
        return np.array([self._equations.squared_errors(error).sum()])

    @abstractmethod
    def descent(self, coefficients: Complexes, column: int) -> tuple[Floats, Complexes]:
        """One design's sums, and the gradient of one of them as ∂/∂Re + j ∂/∂Im."""

    def agreement(self, coefficients: Complexes) -> tuple[float, float]:
        """For one design: the residual in dB of the samples that the fit heeds, and the share that it does not."""
        return float(self.metrics(self.sums(coefficients[None]))["residual_db"][0]), 0.0

    def metrics(self, sums: Floats) -> Metrics:
        return {"residual_db": decibels(sums[:, 0] / self._energy)}


class LeastSquares(Misfit):
    """After one factorisation the cost no longer depends on the number of samples."""

    def __init__(self, team: Team, operator: Complexes, equations: Equations, coordinates: Coordinates) -> None:
        super().__init__(equations)

        def factorise() -> dict[str, Complexes]:
            triangle = triangular_factor(coordinates.columns(operator), equations.data)
            matrix, target = triangle[:, :-1], triangle[:, -1]
            if not isinstance(coordinates, Singular):
                return {"matrix": np.ascontiguousarray(matrix), "target": target, "floor": np.zeros(1, complex)}
            # The modes are orthogonal, so the matrix is diagonal, and a last row holds what no mode can fit.
            modes = matrix.shape[1]
            return {"matrix": np.diag(matrix).copy(), "target": target[:modes], "floor": target[modes:]}

        factors = team.once(factorise)
        self._matrix, self._target = factors["matrix"], factors["target"]
        self._floor = float(np.sum(np.abs(factors["floor"]) ** 2) + equations.rest.sum())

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


class Robust(Misfit):
    """F1, F2 or F3. A population is one single-precision GEMM, taken in slabs of samples."""

    width = 2
    block_type = np.complex64

    def __init__(
        self, team: Team, operator: Complexes, equations: Equations, coordinates: Coordinates, scale: float, fit: str
    ) -> None:
        super().__init__(equations)
        self._scale, self._absolute = scale, fit == "f3"
        self.blocks = len(equations.slabs)
        shape = len(operator), coordinates.space.size // 2
        self._double = team.build(shape, np.complex128, _ROWS_AT_ONCE, lambda rows: coordinates.columns(operator[rows]))
        self._single = team.build(shape, np.complex64, _ROWS_AT_ONCE, lambda rows: self._double[rows] / scale)
        self._data = np.clip((equations.data / scale).view(np.float64), -_SINGLE_LIMIT, _SINGLE_LIMIT).astype(
            np.float32
        )
        self._rest = (np.minimum(np.sqrt(equations.rest) / scale, _SINGLE_LIMIT) ** 2).astype(np.float32)
        self._units = np.array([scale**2, scale if self._absolute else 1.0])
        self._loss_of_nothing = float(self.sums_of_errors(equations.data)[1])

    def block_sums(self, coefficients: Complexes, block: int) -> Floats:
        slab = self._equations.slabs[block]
        fields = self._single[slab.rows] @ coefficients.T  # BLAS is a fifth faster this way round
        data = self._data[2 * slab.rows.start : 2 * slab.rows.stop]
        sums = losses.slab_sums(fields.view(np.float32), data, self._rest[slab.terms], self._absolute)
        sums *= self._units
        return sums

    def sums(self, coefficients: Complexes) -> Floats:
        return np.array([self.sums_of_errors(error) for error in coefficients @ self._double.T - self._equations.data])

    def sums_of_errors(self, error: Complexes) -> Floats:
        squared = self._equations.squared_errors(error)
        return np.array([squared.sum(), losses.term_losses(squared, self._scale, self._absolute).sum()])

    def descent(self, coefficients: Complexes, column: int) -> tuple[Floats, Complexes]:
        equations = self._equations
        pull = error = self._double @ coefficients - equations.data
        if column == 1:
            pull = (
                error * losses.term_slopes(equations.squared_errors(error), self._scale, self._absolute)[equations.term]
            )
        return self.sums_of_errors(error), 2 * (pull.conj() @ self._double).conj()

    def agreement(self, coefficients: Complexes) -> tuple[float, float]:
        equations = self._equations
        squared = equations.squared_errors(self._double @ coefficients - equations.data)
        heeded = squared <= self._scale**2
        energy = equations.squared_errors(equations.data)[heeded].sum()
        return float(decibels(squared[heeded].sum() / energy)) if energy else 0.0, 1 - float(heeded.mean())

    def metrics(self, sums: Floats) -> Metrics:
        loss = sums[:, 1]
        share = loss / self._loss_of_nothing
        return super().metrics(sums) | {
            "loss_db": decibels(share**2 if self._absolute else share),
            "fitness": loss if self._absolute else len(self._equations.rest) - loss,
        }
