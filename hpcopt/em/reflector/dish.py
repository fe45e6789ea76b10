"""The geometry of an offset paraboloid, and quadrature rules on its aperture.

The aperture is a disc about the z axis, the beam leaves along +z, and the focus is at (-offset, 0, 0).
"""

import math
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Floats


def _order(phase: float, degree: float) -> float:
    """The degree of a polynomial that follows the integrand. Bessel's J_n(phase) dies away past it."""
    return float(phase + 3 * phase ** (1 / 3) + degree + 6)


def chord_count(phase: float, degree: float) -> int:
    """For `Rule.chords` to do as well as `Rule.resolving`."""
    return math.ceil(_order(phase, degree) / 2)


@dataclass(frozen=True)
class Rule:
    """Nodes (n,) on the unit disc, in polar coordinates. The weights add up to π."""

    t: Floats
    phi: Floats
    weight: Floats

    @classmethod
    def resolving(cls, phase: float, degree: float = 0) -> "Rule":
        """For an integrand whose phase turns by up to `phase` radians a radius, times a polynomial of that degree.

        Gauss-Legendre in t², and equal steps in φ, of which the inner rings need fewer.
        """
        order = _order(phase, degree)
        roots, weights = np.polynomial.legendre.leggauss(math.ceil(order / 4) + 1)
        t = np.sqrt((roots + 1) / 2)
        counts = 2 * np.ceil(order * (0.25 + 0.75 * t) / 2).astype(int)
        phi = np.concatenate([(np.arange(count) + ring % 2 / 2) / count for ring, count in enumerate(counts)])
        return cls(np.repeat(t, counts), 2 * np.pi * phi, np.repeat(weights * np.pi / 2 / counts, counts))

    @classmethod
    def chords(cls, count: int) -> "Rule":
        """That many lines of constant x, at Chebyshev's points, each with that many of Gauss-Legendre's."""
        angles = np.pi * np.arange(1, count + 1)[:, None] / (count + 1)
        roots, weights = np.polynomial.legendre.leggauss(count)
        nodes = (np.cos(angles) + 1j * np.sin(angles) * roots).ravel()
        return cls(np.abs(nodes), np.angle(nodes), (np.pi / (count + 1) * np.sin(angles) ** 2 * weights).ravel())

    @classmethod
    def rim(cls, count: int) -> "Rule":
        """Equal steps round the edge. These weights add up to 2π."""
        return cls(np.ones(count), 2 * np.pi * np.arange(count) / count, np.full(count, 2 * np.pi / count))


@dataclass(frozen=True)
class Mirror:
    """A reflector at the nodes of a rule."""

    points: Floats  # (n, 3)
    normals: Floats  # (n, 3): (-∂z/∂x, -∂z/∂y, 1)
    areas: Floats  # (n,), projected on the aperture


@dataclass(frozen=True)
class Dish:
    diameter: float
    focal_length: float
    offset: float  # from the axis of the parent paraboloid to the centre of the aperture

    @property
    def radius(self) -> float:
        return self.diameter / 2

    @property
    def focus(self) -> Floats:
        return np.array([-self.offset, 0.0, 0.0])

    @property
    def centre(self) -> Floats:
        """The point of the paraboloid on the z axis."""
        return np.array([0.0, 0.0, self.offset**2 / (4 * self.focal_length) - self.focal_length])

    @property
    def depth(self) -> float:
        """Of the centre below the rim's plane, along z."""
        return self.radius**2 / (4 * self.focal_length)

    @property
    def slope(self) -> float:
        """∂z/∂x at the centre, which is also that of the rim's plane."""
        return self.offset / (2 * self.focal_length)

    @property
    def rim_cone_deg(self) -> tuple[float, float]:
        """From the focus the rim is a circular cone. Its tilt from -z, and its half-angle."""
        near, far = (math.atan((self.offset + side * self.radius) / (2 * self.focal_length)) for side in (-1, 1))
        return math.degrees(far + near), math.degrees(far - near)

    def mirror(self, rule: Rule, departure: Floats | None = None) -> Mirror:
        """The paraboloid, plus a `departure` (3, n) in z, ∂z/∂x and ∂z/∂y."""
        x, y = self.radius * rule.t * np.cos(rule.phi), self.radius * rule.t * np.sin(rule.phi)
        along, f = x + self.offset, self.focal_length
        shape = np.array([(along**2 + y**2) / (4 * f) - f, along / (2 * f), y / (2 * f)])
        z, slope_x, slope_y = shape if departure is None else shape + departure
        normals = np.column_stack([-slope_x, -slope_y, np.ones_like(z)])
        return Mirror(np.column_stack([x, y, z]), normals, rule.weight * self.radius**2)
