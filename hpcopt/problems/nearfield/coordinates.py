"""The two ways to search the currents.

Each maps real variables to complex coefficients that the field is linear in, and those to the patches' currents.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from hpcopt.arrays import Complexes, Floats, NamedArrays
from hpcopt.problems.nearfield.operator import column_norms, times
from hpcopt.space import Space


class Coordinates(ABC):
    space: Space

    @abstractmethod
    def coefficients(self, x: Floats) -> Complexes:
        """Shape (..., d) to (..., d / 2)."""

    @abstractmethod
    def columns(self, operator: Complexes) -> Complexes:
        """Rows of an operator on currents as rows of one on coefficients."""

    @abstractmethod
    def currents(self, x: Floats) -> Complexes: ...

    @abstractmethod
    def variables(self, currents: Complexes) -> Floats:
        """The inverse of `currents`, or the nearest to it."""

    @abstractmethod
    def chain(self, x: Floats, gradient: Complexes) -> Floats:
        """A gradient by the variables, from ∂/∂Re + j ∂/∂Im of the coefficients."""


class Singular(Coordinates):
    """Real and imaginary parts of the weights of the scaled singular modes. Least squares is a sphere in these."""

    def __init__(self, basis: Complexes) -> None:
        self._basis = basis
        # No mode can carry more than all of the data.
        self.space = Space(np.full(2 * basis.shape[1], -1.0), np.full(2 * basis.shape[1], 1.0))

    @cached_property
    def strengths(self) -> Floats:
        """Of each mode: its field for a unit current."""
        return 1 / column_norms(self._basis)

    def coefficients(self, x: Floats) -> Complexes:
        return np.ascontiguousarray(x, dtype=np.float64).view(np.complex128)

    def columns(self, operator: Complexes) -> Complexes:
        return times(operator, self._basis)

    def currents(self, x: Floats) -> Complexes:
        return self.coefficients(x) @ self._basis.T

    def variables(self, currents: Complexes) -> Floats:
        weights = (currents.conj() @ self._basis).conj() * self.strengths**2
        return np.ascontiguousarray(weights).view(np.float64)

    def chain(self, x: Floats, gradient: Complexes) -> Floats:
        return np.ascontiguousarray(gradient).view(np.float64)


class AmplitudePhase(Coordinates):
    """Each patch's amplitude in V/m and phase in degrees (Pérez 2005, equation 4.22)."""

    def __init__(self, unknowns: int, max_amplitude: float) -> None:
        self._unit = max_amplitude  # keeps coefficients near 1, and so within single precision's range
        self.space = Space([0, -180] * unknowns, [max_amplitude, 180] * unknowns, periodic=[False, True] * unknowns)

    def coefficients(self, x: Floats) -> Complexes:
        return self.currents(x) / self._unit

    def columns(self, operator: Complexes) -> Complexes:
        return operator * self._unit

    def currents(self, x: Floats) -> Complexes:
        return np.asarray(x[..., ::2] * np.exp(1j * np.radians(x[..., 1::2])))

    def variables(self, currents: Complexes) -> Floats:
        return amplitudes_and_phases(currents)

    def chain(self, x: Floats, gradient: Complexes) -> Floats:
        turned = gradient * np.exp(-1j * np.radians(x[1::2])) / self._unit
        return np.column_stack([turned.real, np.radians(turned.imag * x[::2])]).ravel()


def amplitudes_and_phases(currents: Complexes) -> Floats:
    pairs = np.stack([np.abs(currents), np.angle(currents, deg=True)], axis=-1)
    return pairs.reshape(*currents.shape[:-1], -1)


def coordinates_of(stored: NamedArrays) -> Coordinates:
    """The coordinates of the run that stored these arrays."""
    if "max_amplitude" in stored:
        return AmplitudePhase(len(stored["basis"]), float(stored["max_amplitude"]))
    return Singular(stored["basis"])
