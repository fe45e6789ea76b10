"""The pattern of a linear array along z, without coupling (Pérez 2005, equations 4.16 and 4.17).

    F(θ) = g(θ) Σ w_n exp(+j 2π z_n cos θ)

with θ from the array's axis and z in wavelengths. Angles are in radians, and levels in nepers: ln |F|.
"""

import math
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Complexes, Floats

DB = 20 / math.log(10)  # in a neper
TINY = 1e-150  # stands for a null's amplitude, and can be squared
_ELEMENT_FLOOR = -200 / DB


@dataclass(frozen=True)
class Element:
    """g(θ), the same all round the axis. It is sin θ to the `exponent`, unless it is a dipole's or a table's."""

    exponent: float = 0.0
    dipole: bool = False  # half a wavelength long, and along the axis
    table: tuple[Floats, Floats] | None = None  # θ and levels, joined by straight lines

    def level(self, theta: Floats) -> Floats:
        if self.table:
            return np.asarray(np.interp(theta, *self.table))
        sine = np.maximum(np.sin(theta), TINY)
        if self.dipole:
            # cos(π/2 cos θ), in a form that keeps its digits near the axis
            lobe = np.sin(np.pi / 2 * sine**2 / (1 + np.abs(np.cos(theta))))
            return np.asarray(np.maximum(np.log(lobe / sine), _ELEMENT_FLOOR))
        return np.asarray(np.maximum(self.exponent * np.log(np.where(sine < 1e-15, TINY, sine)), _ELEMENT_FLOOR))


class Line:
    """Like elements at `positions_wl`. Phases are referred to the middle of the array, which leaves |F| as it is."""

    def __init__(self, positions_wl: Floats, element: Element) -> None:
        self.positions_wl = positions_wl
        self.element = element
        self.count = len(positions_wl)
        self.length_wl = float(np.ptp(positions_wl))
        self.kz = 2 * np.pi * (positions_wl - positions_wl.min() - self.length_wl / 2)

    def steering(self, theta: Floats) -> Complexes:
        """Each element's term of the array factor, shape (*theta.shape, elements)."""
        phase = np.cos(theta)[..., None] * self.kz
        terms = np.empty(phase.shape, dtype=np.complex128)
        terms.real, terms.imag = np.cos(phase), np.sin(phase)
        return terms

    def level(self, weights: Complexes, theta: Floats) -> Floats:
        """By the sum itself, for designs `weights` (n, elements), each at its own angles `theta` (n, k)."""
        factor = (self.steering(theta) @ weights[:, :, None])[..., 0]
        return np.asarray(np.log(np.maximum(np.abs(factor), TINY)) + self.element.level(theta))

    def step(self, samples_a_lobe: float, longest_deg: float) -> float:
        """An angle that puts that many samples on the narrowest side lobe of a uniform array."""
        return min(1 / (samples_a_lobe * self.length_wl), math.radians(longest_deg))
