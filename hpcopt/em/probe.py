"""An open-ended rectangular waveguide as a receiver.

By reciprocity, its signal is the reaction of the incident field with the TE10 mode's currents on the opening. The
mode's reflection, and currents on the outer walls, are left out. A plane wave along the axis gives its own E.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.source import Radiator


@dataclass(frozen=True)
class Waveguide:
    """In the methods, `polarisations` and `axes` are unit vectors (n, 3): along its E, and the way that it looks."""

    wavelength: float
    size: tuple[float, float]  # the broad and the narrow side

    @property
    def admittance(self) -> float:
        """Of the mode, relative to free space: β / k."""
        return math.sqrt(1 - (self.wavelength / (2 * self.size[0])) ** 2)

    @cached_property
    def _rule(self) -> tuple[Floats, Floats, Floats]:
        """Places along the broad and the narrow side, and weights that hold the mode's cosine and add up to 1."""
        from scipy.special import roots_jacobi

        broad, narrow = (math.ceil(math.pi * side / self.wavelength / 1.5) + 2 for side in self.size)
        (u, along_u), (v, along_v) = roots_jacobi(broad, 1, 1), np.polynomial.legendre.leggauss(narrow)
        weights = np.outer(along_u * np.cos(np.pi * u / 2) / (1 - u**2), along_v).ravel()
        return np.repeat(u, narrow) * self.size[0] / 2, np.tile(v, broad) * self.size[1] / 2, weights / weights.sum()

    def nodes(self, points: Floats, polarisations: Floats, axes: Floats) -> Floats:
        """Where the field is taken on each opening: shape (nodes, n, 3)."""
        u, v, _ = self._rule
        return np.asarray(points + u[:, None, None] * np.cross(polarisations, axes) + v[:, None, None] * polarisations)

    def signals(
        self, source: Radiator, points: Floats, polarisations: Floats, axes: Floats, extra_nodes: int
    ) -> Complexes:
        """For a unit value of each of the source's unknowns: shape (n, unknowns)."""
        signals = np.zeros((len(points), 1, source.unknowns), dtype=np.complex128)
        electric, magnetic = self.admittance * polarisations[:, None], np.cross(polarisations, axes)[:, None]
        for places, weight in zip(self.nodes(points, polarisations, axes), self._rule[2], strict=True):
            signals += weight * electric @ source.operator(places, extra_nodes)
            signals += weight * magnetic @ source.operator(places, extra_nodes, magnetic=True)
        return signals[:, 0] / (1 + self.admittance)

    def response(self, travel: Floats, fields: Floats, polarisation: Floats, axis: Floats) -> Floats:
        """The signal of one probe at the origin, in plane waves that run along `travel` with E = `fields`."""
        broad, (a, b) = np.cross(polarisation, axis), self.size
        u, v = travel @ broad * a / self.wavelength, travel @ polarisation * b / self.wavelength
        opening = np.pi / 4 * (np.sinc(u - 0.5) + np.sinc(u + 0.5)) * np.sinc(v)
        reaction = self.admittance * (fields @ polarisation) + np.cross(travel, fields) @ broad
        return np.asarray(opening * reaction / (1 + self.admittance))
