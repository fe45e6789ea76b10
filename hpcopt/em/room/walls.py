"""A room, its losses, and how far its reflections are followed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.room.ewald import Ewald, grid_points
from hpcopt.em.room.images import image_fields

_NEGLIGIBLE = 1e-7  # of an image's weight


@dataclass(frozen=True)
class Room:
    size: tuple[float, float, float]
    wavelength: float
    order: int | None = None  # None for the infinite sum
    q: float = math.inf  # the wavenumber is k (1 - j / 2Q)
    reflection: float = 1.0  # a factor on the field at each bounce

    @property
    def wavenumber(self) -> complex:
        return 2 * math.pi / self.wavelength * complex(1, -0.5 / self.q)

    @property
    def lossless(self) -> bool:
        return self.q == math.inf and self.reflection == 1

    @property
    def free_path(self) -> float:
        """The mean distance between bounces: 4 V / S."""
        return 2 / sum(1 / side for side in self.size)

    @property
    def kept_a_bounce(self) -> float:
        """The share of the field that is left after a bounce and a free path."""
        return self.reflection * math.exp(self.wavenumber.imag * self.free_path)

    @property
    def summed_order(self) -> int | None:
        """To which images are added one by one. None where Ewald's method applies: a factor a bounce defeats it."""
        if self.order is not None or self.reflection == 1:
            return self.order
        return math.ceil(math.log(_NEGLIGIBLE) / math.log(self.reflection)) if self.reflection else 0

    @cached_property
    def ewald(self) -> Ewald:
        return Ewald(self.size, self.wavenumber)

    def fields(self, points: Floats, grid: Sequence[Floats], magnetic: bool = False) -> Complexes:
        """E, or else ηH, of unit dipoles at the nodes of `grid`, laid out as `dipole_fields` does."""
        if (order := self.summed_order) is None:
            return self.ewald.fields(points, grid, magnetic)
        return image_fields(self.size, self.wavenumber, self.reflection, order, points, grid_points(grid), magnetic)

    def nearest_resonance(self) -> tuple[tuple[int, int, int], float]:
        """The indices of the mode that is nearest in frequency, and its frequency as a multiple of this one."""
        cycles = 2 * np.array(self.size) / self.wavelength
        m, n = np.ix_(np.arange(int(cycles[0]) + 2), np.arange(int(cycles[1]) + 2))
        across = (m / cycles[0]) ** 2 + (n / cycles[1]) ** 2
        zeros = (m == 0).astype(int) + (n == 0)
        p = np.maximum(np.rint(cycles[2] * np.sqrt(np.maximum(1 - across, 0))), zeros)  # a mode has at most one zero
        ratios = np.where(zeros < 2, np.sqrt(across + (p / cycles[2]) ** 2), np.inf)
        i, j = np.unravel_index(np.argmin(np.abs(ratios - 1)), ratios.shape)
        return (int(i), int(j), int(p[i, j])), float(ratios[i, j])
