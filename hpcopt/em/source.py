"""What every model of a radiating source offers.

A source's field is linear in its unknowns. Electric currents are held as ηJ, so that they share the unit of M and
radiate as strongly, and magnetic fields as ηH. Duality then turns (ηJ, M, E) into (M, -ηJ, ηH).
"""

import itertools
import math
from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.directions import spherical_axes

_ENTRIES_AT_ONCE = 40_000


class Radiator(Protocol):
    """Whatever makes a field that is linear in some unknowns."""

    @property
    def unknowns(self) -> int: ...

    def operator(self, points: Floats, extra_nodes: int = 0, magnetic: bool = False) -> Complexes: ...


class Source(ABC):
    wavelength: float
    center: tuple[float, float, float]
    kinds: str  # "m" for magnetic currents, "j" for electric ones, or "mj"
    front_only = False  # it stands for the antenna only where z > center[2]

    @property
    def wavenumber(self) -> float:
        return 2 * math.pi / self.wavelength

    @property
    @abstractmethod
    def unknowns(self) -> int: ...

    @property
    @abstractmethod
    def extent(self) -> Floats:
        """The sides along x, y and z of the box about `center` that holds it."""

    @abstractmethod
    def operator(self, points: Floats, extra_nodes: int = 0, magnetic: bool = False) -> Complexes:
        """E, or else ηH, at `points` (n, 3) for a unit value of each unknown: shape (n, 3, unknowns)."""

    @abstractmethod
    def radiation(self, currents: Complexes, directions: Floats) -> Complexes:
        """∫ M exp(jk r̂·r') dS and the same of ηJ, towards the unit vectors `directions`: shape (2, n, 3)."""

    @abstractmethod
    def cells(self, currents: Complexes) -> tuple[Floats, Complexes]:
        """The centres of its elements (n, 3), and M and ηJ of each, shape (2, n, 3)."""

    def radiates(self) -> tuple[bool, bool, bool]:
        """Whether there is any Ex, Ey and Ez."""
        return True, True, True

    def corners(self) -> Floats:
        signs = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
        return np.unique(self.center + signs * self.extent, axis=0)

    def distance(self, points: Floats) -> Floats:
        """From each of `points` (n, 3) to the box that holds the source; zero inside it."""
        outside = np.maximum(np.abs(points - self.center) - self.extent / 2, 0)
        return np.asarray(np.linalg.norm(outside, axis=1))

    def near_field(self, currents: Complexes, points: Floats, extra_nodes: int = 0) -> Complexes:
        """E in V/m at `points` (n, 3), shape (n, 3)."""
        field = np.empty((len(points), 3), dtype=np.complex128)
        stride = max(1, _ENTRIES_AT_ONCE // self.unknowns)
        for start in range(0, len(points), stride):
            field[start : start + stride] = self.operator(points[start : start + stride], extra_nodes) @ currents
        return field

    def far_field(self, currents: Complexes, theta_deg: Floats, phi_deg: Floats) -> Complexes:
        """r·E in volts with exp(-jkr) removed and the phase centre at the origin: columns Eθ and Eφ, shape (n, 2)."""
        field = np.empty((len(theta_deg), 2), dtype=np.complex128)
        stride = max(_ENTRIES_AT_ONCE // max(math.isqrt(self.unknowns), 10), 1)
        for start in range(0, len(field), stride):
            part = slice(start, start + stride)
            axes = spherical_axes(theta_deg[part], phi_deg[part])
            (l_theta, l_phi), (n_theta, n_phi) = np.einsum(
                "knc,nac->kan", self.radiation(currents, axes[:, 0]), axes[:, 1:]
            )
            field[part, 0], field[part, 1] = -(l_phi + n_theta), l_theta - n_phi
        field *= 1j * self.wavenumber / (4 * np.pi)
        return field
