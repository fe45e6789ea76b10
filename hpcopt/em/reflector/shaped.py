"""A shaped reflector with its feed, and its whole far field in double precision."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.directions import unit
from hpcopt.em.reflector.dish import Dish, Mirror, Rule
from hpcopt.em.reflector.edge import edge_field
from hpcopt.em.reflector.feed import Feed
from hpcopt.em.reflector.optics import far_fields
from hpcopt.em.reflector.surface import Term, summed

MOST_HEIGHT = 0.4  # of a surface above or below the paraboloid, in radii
_MOST_TURNING = 450  # about 100,000 nodes


@dataclass(frozen=True)
class Shaped:
    """A design is its `departure` from the paraboloid: one coefficient for each of `terms`, in wavelengths."""

    dish: Dish
    feed: Feed
    wavelength: float
    terms: Sequence[Term]

    @property
    def wavenumber(self) -> float:
        return 2 * math.pi / self.wavelength

    @property
    def degree(self) -> int:
        return max(term.degree for term in self.terms)

    @property
    def taper_degree(self) -> float:
        """About the degree of a polynomial that follows the illumination."""
        half_angle = math.radians(self.dish.rim_cone_deg[1])
        return min(4 * half_angle * math.sqrt(self.feed.exponent + 2), 100)

    @property
    def phase_centre(self) -> Floats:
        """Half-way up the bowl, about which the pattern's phase varies least."""
        return np.array([0, 0, self.dish.centre[2] + self.dish.depth / 2])

    def centre_phase(self, directions: Floats) -> Complexes:
        """A field referred to the phase centre, times this, is referred to the origin."""
        return np.asarray(np.exp(1j * self.wavenumber * directions @ self.phase_centre))

    def heights(self, departure: Floats, rule: Rule) -> Floats:
        """Above the paraboloid, with their slopes: shape (3, n)."""
        return summed(self.terms, departure * self.wavelength, rule.t, rule.phi, self.dish.radius)

    def mirror(self, departure: Floats, rule: Rule) -> Mirror:
        return self.dish.mirror(rule, self.heights(departure, rule))

    def turning(self, departure: Floats, directions: Floats) -> float:
        """The `phase` that a rule must resolve, from the rays that this surface reflects."""
        rule = Rule.resolving(0, 3 * self.degree)
        mirror, observed = self.mirror(departure, rule), directions[:: 1 + len(directions) // 200, None]
        # The phase's gradient along the surface is k times the difference of the two directions.
        gap = observed - unit(mirror.points - self.feed.position)
        along = (gap[..., :2] - gap[..., 2:] * mirror.normals[:, :2]) @ (1, 1j) * np.exp(-1j * rule.phi)
        # Gauss's nodes crowd towards the rim, and so follow a steeper rise there.
        rate = np.hypot(along.real * np.sqrt(1 - rule.t**2), along.imag).max()
        return float(self.wavenumber * self.dish.radius * rate)

    def is_wild(self, departure: Floats, directions: Floats) -> bool:
        """Whether the surface is too far from the paraboloid, or too rough, for its field to be worked out."""
        height = np.abs(self.heights(departure, Rule.resolving(0, 3 * self.degree))[0]).max()
        return bool(height > MOST_HEIGHT * self.dish.radius or self.turning(departure, directions) > _MOST_TURNING)

    def reflected(
        self, departure: Floats, directions: Floats, fineness: float = 1.0, single: bool = False
    ) -> Complexes:
        """Physical optics and the edge currents, on a rule that suits this surface: co- and cross-polar, (m, 2)."""
        phase = min(fineness * self.turning(departure, directions), _MOST_TURNING)
        degree = fineness * (2 * self.degree + self.taper_degree)
        mirror = self.mirror(departure, Rule.resolving(phase, degree))
        field = far_fields(mirror, [self.feed], self.wavenumber, directions, single)[:, 0]
        rim = self.mirror(departure, Rule.rim(math.ceil(1.3 * phase + degree) + 24))
        return np.asarray(field + edge_field(rim, self.feed, self.wavenumber, directions))
