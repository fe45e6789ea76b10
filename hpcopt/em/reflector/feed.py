"""A linearly polarised cos^q feed, and Ludwig's third definition of polarisation."""

import math
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.directions import unit


def ludwig(directions: Floats, reference: Floats, axis: Floats) -> Floats:
    """The Ludwig-3 unit vector in `directions` (..., 3) that is `reference` on the `axis`."""
    lean = directions @ reference / np.maximum(1 + directions @ axis, 1e-300)
    return np.asarray(reference - lean[..., None] * (directions + axis))


def polarisations(directions: Floats) -> Floats:
    """The co- and cross-polar vectors of a beam along z that is polarised along x: shape (m, 2, 3)."""
    x, y, z = np.eye(3)
    return np.stack([ludwig(directions, x, z), ludwig(directions, y, z)], axis=1)


def exponent_for(taper_db: float, half_angle_deg: float) -> float:
    """The q of a feed whose pattern is `taper_db` down at that angle from its axis."""
    return -abs(taper_db) / (20 * math.log10(math.cos(math.radians(half_angle_deg))))


@dataclass(frozen=True)
class Feed:
    """Its field is cos^q of the angle from its axis, and zero behind it. |r·E|² is its gain."""

    position: Floats
    axis: Floats
    polarisation: Floats  # a unit vector across the axis
    exponent: float

    @classmethod
    def tilted(cls, position: Floats, tilt_deg: float, exponent: float) -> "Feed":
        """Turned from -z towards +x."""
        tilt = math.radians(tilt_deg)
        return cls.pointing(position, np.array([math.sin(tilt), 0, -math.cos(tilt)]), exponent)

    @classmethod
    def pointing(cls, position: Floats, direction: Floats, exponent: float) -> "Feed":
        """Along any `direction`, and polarised in a plane of constant y."""
        axis = unit(np.asarray(direction, dtype=float))
        return cls(np.asarray(position, dtype=float), axis, unit(np.cross(axis, [0.0, 1.0, 0.0])), exponent)

    @property
    def tilt_deg(self) -> float:
        return math.degrees(math.atan2(self.axis[0], -self.axis[2]))

    def pattern(self, rays: Floats) -> Floats:
        """r·E along the unit vectors `rays` (n, 3)."""
        cosine = rays @ self.axis
        level = math.sqrt(4 * self.exponent + 2) * (cosine > 0) * np.abs(cosine) ** self.exponent
        return np.asarray(level[:, None] * ludwig(rays, self.polarisation, self.axis))

    def illuminate(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """At `points` (n, 3): E without its phase exp(-jkd), the direction of the ray, and the distance d."""
        distance = np.linalg.norm(points - self.position, axis=1)
        rays = (points - self.position) / distance[:, None]
        return self.pattern(rays) / distance[:, None], rays, distance

    def far_field(self, wavenumber: float, directions: Floats) -> Complexes:
        """What it radiates past the dish: co- and cross-polar, shape (m, 2)."""
        parts = np.einsum("mpc,mc->mp", polarisations(directions), self.pattern(directions))
        return np.asarray(parts * np.exp(1j * wavenumber * directions @ self.position)[:, None])
