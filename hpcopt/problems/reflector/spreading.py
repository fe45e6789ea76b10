"""Bounds and starting points from geometrical optics, which scale with the dish and the territory.

A wavefront c·ρ + ρ·Sρ/2 sends the ray at ρ towards c + Sρ. The rays have the territory's centre and second moments if
S² is the territory's covariance over the illumination's variance. Each axis of S may have either sign, so there are
four families of surfaces: one convex, one concave and two saddles. Each holds local optima of its own.
"""

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.em.reflector.dish import Rule
from hpcopt.em.reflector.surface import basis
from hpcopt.problems.reflector.measures import Points
from hpcopt.problems.reflector.variables import Variables
from hpcopt.space import Space

SCREENED = 4
_BEAM_SPREAD = 0.3  # the standard deviation of an unshaped beam, in λ/D
_STRETCH = 0.7, 1.2
_TWIST = 0.4  # radians
_ROUGHNESS = 0.005  # of a start, as a share of the bounds
_HOP = 0.004, 0.03


class Spreading:
    def __init__(self, variables: Variables, samples: Points, bound: float | None) -> None:
        """`bound` is in wavelengths."""
        antenna, rule = variables.antenna, Rule.resolving(0, 2 * variables.antenna.degree + 8)
        dish, mirror = antenna.dish, antenna.dish.mirror(rule)
        electric, rays, _ = antenna.feed.illuminate(mirror.points)
        power = (electric**2).sum(axis=1) * mirror.areas
        x, y = (mirror.points[:, :2] - np.average(mirror.points[:, :2], axis=0, weights=power)).T
        variance = np.average(x**2 + y**2, weights=power) / 2

        # Raising the surface by e shortens the path by (1 - ray_z) e. The first column takes up any constant.
        table = basis(variables.searched, rule.t, rule.phi, dish.radius)[:, 0]
        paths = np.column_stack([np.ones_like(x), (table * (rays[:, 2] - 1) * antenna.wavelength).T])
        fronts, root = np.column_stack([x, y, x**2 / 2, x * y / 2, x * y / 2, y**2 / 2]), np.sqrt(mirror.areas)[:, None]
        shapes = np.linalg.lstsq(paths * root, fronts * root, rcond=None)[0][1:].T
        self._bending = shapes[2:]  # for each element of S

        centre = np.average(samples.uv, axis=0, weights=samples.weights)
        moments, axes = np.linalg.eigh(np.cov(samples.uv.T, aweights=samples.weights, bias=True))
        beam = (_BEAM_SPREAD * antenna.wavelength / dish.diameter) ** 2
        self._steered, self._angle = centre @ shapes[:2], float(np.arctan2(axes[1, 0], axes[0, 0]))
        self._gains = np.sqrt(np.maximum(moments - beam, np.abs(moments) / 10) / variance)

        # The coefficient that spreads the beam along the territory's longer axis sets the scale of them all.
        size = self._gains.max() * dish.radius**2 / (8 * antenna.wavelength)
        self.scale: Floats = (0.2 + 1.5 * size) * (2 / np.maximum(variables.degrees, 2))
        reach = self.scale if bound is None else np.full(variables.size, bound)
        steered = self._steered if bound is None else 0.0
        ends = np.array([steered - reach, steered + reach, 1.1 * variables.given])
        self.space = Space(ends.min(axis=0), ends.max(axis=0))
        self.height = float(np.abs(self._steered @ table).max() + 0.25 + 2.5 * size) * antenna.wavelength

    def propose(self, rng: np.random.Generator, count: int, around: Floats | None) -> Floats:
        """Surfaces of the four families, or hops from `around`.

        How good a start is says little of where it leads. So those that basin hopping screens together are of one
        family, or of one size of hop.
        """
        noise = rng.normal(size=(count, len(self.scale))) * self.scale
        if around is not None:
            return np.asarray(around + noise * np.exp(rng.uniform(*np.log(_HOP))))
        angle = self._angle + _TWIST * rng.normal(size=count)
        axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        signs = rng.choice([-1, 1], (count, 2)).repeat(SCREENED, axis=0)[:count]
        gains = self._gains * signs * rng.uniform(*_STRETCH, (count, 2))
        bends = np.einsum("na,ain,ajn->nij", gains, axes, axes).reshape(count, 4)
        return np.asarray(self._steered + bends @ self._bending + _ROUGHNESS * noise)
