"""The Jacobi-Fourier series of a surface over a disc (Ávila 2002, equations 3.7 and 3.8).

z = Σ (C cos nφ + D sin nφ) sqrt(2(n + 2m + 1)) t^n P_m^(n,0)(1 - 2t²), where t is 1 on the rim.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.em.reflector.dish import Dish


class Term(NamedTuple):
    n: int
    m: int
    sine: bool = False  # its coefficient is D, not C

    @property
    def degree(self) -> int:
        return self.n + 2 * self.m


PISTON = Term(0, 0)


def terms_up_to(degree: int) -> list[Term]:
    """In order of degree, starting with the piston."""
    pairs = [(total - 2 * m, m) for total in range(degree + 1) for m in range(total // 2 + 1)]
    return [Term(n, m, sine) for n, m in pairs for sine in (False, True) if n or not sine]


def paraboloid(dish: Dish) -> dict[Term, float]:
    """Its three coefficients."""
    a, f, h = dish.radius, dish.focal_length, dish.offset
    return {
        PISTON: ((2 * h**2 + a**2) / (8 * f) - f) / math.sqrt(2),
        Term(1, 0): a * h / (4 * f),
        Term(0, 1): -(a**2) / (8 * math.sqrt(6) * f),
    }


def basis(terms: Sequence[Term], t: Floats, phi: Floats, radius: float) -> Floats:
    """Each term's z, ∂z/∂x and ∂z/∂y at the polar coordinates (n,): shape (terms, 3, n)."""
    from scipy.special import eval_jacobi

    table, argument, place = np.empty((len(terms), 3, len(t))), 1 - 2 * t**2, t * np.exp(1j * phi)
    for row, (n, m, sine) in zip(table, terms, strict=True):
        # t^n exp(jnφ) is (x + jy)^n, whose slopes have no pole at the centre.
        scale = math.sqrt(2 * (n + 2 * m + 1)) * (-1j if sine else 1)
        harmonic, turning = (scale * place**n).real, scale * n * place ** max(n - 1, 0)
        radial = eval_jacobi(m, n, 0, argument)
        rising = -2 * (n + m + 1) * eval_jacobi(m - 1, n + 1, 1, argument) * harmonic if m else 0.0
        row[0] = radial * harmonic
        row[1] = (radial * turning.real + rising * place.real) / radius
        row[2] = (rising * place.imag - radial * turning.imag) / radius
    return table


def summed(terms: Sequence[Term], coefficients: Floats, t: Floats, phi: Floats, radius: float) -> Floats:
    """The series and its slopes, shape (3, n), without a table of all the terms."""
    total = np.zeros((3, len(t)))
    for term, coefficient in zip(terms, coefficients, strict=True):
        if coefficient:
            total += coefficient * basis([term], t, phi, radius)[0]
    return total
