"""The infinite sum of images, by Ewald's method.

The Green's function is split with a Gaussian of width 1/E. Its steep part needs only the nearest images. Its smooth
part is a sum over the room's modes, which the Gaussian cuts off a little above the frequency. The modes are products
of one factor an axis, so for dipoles on a grid the sum is three small matrix products.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Complexes, Floats

_EXPONENT = 26.0  # terms are dropped once the Gaussian has fallen by this many nepers
_GROWTH = 3.0  # the most k / 2E. The two parts then cancel by exp(9), which costs four digits.
_ENTRIES_AT_ONCE = 400_000


@dataclass(frozen=True)
class Ewald:
    size: tuple[float, float, float]
    wavenumber: complex
    splitting: float = 1.0  # a factor on the usual E. The result does not depend on it.

    @property
    def _e(self) -> float:
        return self.splitting * max(abs(self.wavenumber) / (2 * _GROWTH), 5 / math.prod(self.size) ** (1 / 3))

    @property
    def mode_counts(self) -> list[int]:
        """Along each axis."""
        highest = math.sqrt(abs(self.wavenumber) ** 2 + 4 * _EXPONENT * self._e**2)
        return [int(highest * side / math.pi) + 1 for side in self.size]

    def fields(self, points: Floats, grid: Sequence[Floats], magnetic: bool = False) -> Complexes:
        """E, or else ηH, of unit dipoles at the nodes of `grid`, laid out as `dipole_fields` does."""
        fields = self._nearest_images(points, grid_points(grid), magnetic)
        nodes, modes = sorted(map(len, grid)), sorted(self.mode_counts)
        stride = max(_ENTRIES_AT_ONCE // (nodes[0] * max(modes[1], nodes[1]) * max(modes[2], nodes[2])), 1)
        for start in range(0, len(points), stride):
            self._add_modes(points[start : start + stride], grid, magnetic, fields[start : start + stride])
        return fields

    @functools.cached_property
    def _wavenumbers(self) -> list[Floats]:
        return [np.arange(count) * np.pi / side for count, side in zip(self.mode_counts, self.size, strict=True)]

    @functools.cached_property
    def _weights(self) -> Complexes:
        """Of each mode: its norm, times exp((k² - K²) / 4E²) / (K² - k²)."""
        k, spread = self.wavenumber, 4 * self._e**2
        kx, ky, kz = np.ix_(*self._wavenumbers)
        weights = (kx**2 + ky**2 - complex(k) ** 2) + kz**2
        # A triple with two zeros is no mode. It has no field, but would make 0 / 0 at its frequency.
        weights[np.abs(weights) < 1e-12 * abs(k) ** 2] = np.inf
        np.divide(np.exp(k**2 / spread) / math.prod(self.size), weights, out=weights)
        for along in (kx, ky, kz):
            weights *= np.exp(-(along**2) / spread) * np.where(along > 0, 2, 1)
        return np.asarray(weights)

    def _waves(self, coordinates: Sequence[Floats]) -> list[tuple[Floats, Floats]]:
        """The sine and the cosine of each mode at each place, for each axis."""
        phases = (np.outer(places, along) for places, along in zip(coordinates, self._wavenumbers, strict=True))
        return [(np.sin(phase), np.cos(phase)) for phase in phases]

    def _add_modes(self, points: Floats, grid: Sequence[Floats], magnetic: bool, out: Complexes) -> None:
        """With u the modes of the field that is asked for and v those of the other, a moment of its own kind along b
        makes -jk Σ w (δ_ab - K_a K_b / k²) u_a u_b', and one of the other kind makes Σ w ε_acb K_c u_a v_b'.

        A mode of E along an axis is a cosine of that coordinate and a sine of the others; one of H is the reverse.
        """
        k, first = self.wavenumber, min(range(3), key=lambda axis: (len(grid[axis]), -self.mode_counts[axis]))
        second, third = (axis for axis in range(3) if axis != first)

        heres, theres = self._waves(list(points.T)), self._waves(grid)
        _, distinct, which = np.unique(points[:, first], True, True)  # a scan's points share their coordinates

        @functools.cache
        def factor(axis: int, cosine_here: bool, cosine_there: bool, power: int) -> Complexes:
            """Shape (points, nodes, modes). A `power` of 2 stands for K² - k²."""
            along = self._wavenumbers[axis]
            here, there = heres[axis][cosine_here], theres[axis][cosine_there]
            return np.asarray(here[:, None] * (there * (along**power - complex(k) ** 2 * (power == 2))))

        @functools.cache
        def contracted(*key: int) -> Complexes:
            rows, weights = factor(first, *key)[distinct], self._weights
            flat, shape = rows.reshape(-1, rows.shape[2]), [weights.shape[axis] for axis in (second, third)]
            if first == 1:
                sums = (flat @ weights).swapaxes(0, 1)
            else:
                sums = flat @ (weights.reshape(-1, flat.shape[1]).T if first else weights.reshape(flat.shape[1], -1))
            return np.asarray(sums.reshape(*rows.shape[:2], *shape)[which])

        for a, b, own in itertools.product(range(3), range(3), (True, False)):
            if not own and a == b:
                continue
            powers = [(axis == a) + (axis == b) if own else int(axis not in (a, b)) for axis in range(3)]
            keys = [((axis == a) != magnetic, ((axis == b) == own) != magnetic, powers[axis]) for axis in range(3)]
            sums = factor(second, *keys[second])[:, None] @ contracted(*keys[first])
            sums = sums @ factor(third, *keys[third])[:, None].swapaxes(2, 3)
            scale = 1j / k if own else 1 if (b - a) % 3 == 2 else -1
            out[:, a, :, int(own != magnetic), b] += scale * np.moveaxis(sums, 1, 1 + first).reshape(len(points), -1)

    def _nearest_images(self, points: Floats, positions: Floats, magnetic: bool) -> Complexes:
        fields = np.zeros((len(points), 3, len(positions), 2, 3), dtype=np.complex128)
        reach = math.sqrt(_EXPONENT + abs(self.wavenumber / (2 * self._e)) ** 2) / self._e
        near = []
        for axis, side in enumerate(self.size):
            indices = np.arange(-int(reach / side) - 1, int(reach / side) + 2).tolist()
            gaps = {i: points[:, None, axis] - (i + i % 2) * side - (-1) ** i * positions[:, axis] for i in indices}
            near.append([(i, gap) for i, gap in gaps.items() if np.abs(gap).min() < reach])
        for (i, x), (j, y), (m, z) in itertools.product(*near):
            p, d = np.nonzero(x**2 + y**2 + z**2 < reach**2)
            dyad, curl = self._steep_part(np.column_stack([x[p, d], y[p, d], z[p, d]]))
            of_m = 1 - 2 * (np.array([i, j, m]) % 2)
            of_j = of_m * of_m.prod()
            fields[p, :, d, 0] += dyad * of_m if magnetic else curl * of_m
            fields[p, :, d, 1] += -curl * of_j if magnetic else dyad * of_j
        return fields

    def _steep_part(self, offsets: Floats) -> tuple[Complexes, Complexes]:
        """The matrices that take ηJ and M to E, for f = Σ± exp(±jkR) erfc(RE ± jk/2E) / (8πR)."""
        from scipy.special import erfcx

        k, e, r = self.wavenumber, self._e, np.linalg.norm(offsets, axis=1)
        gauss = np.exp((k / (2 * e)) ** 2 - (r * e) ** 2)
        outgoing, incoming = gauss * erfcx(r * e - 0.5j * k / e), gauss * erfcx(r * e + 0.5j * k / e)
        s = outgoing + incoming
        s1 = -1j * k * (outgoing - incoming) - 4 * e / math.sqrt(math.pi) * gauss
        s2 = -(k**2) * s + 8 * e**3 / math.sqrt(math.pi) * r * gauss
        f, slope, bend = np.array([s, (s1 - s / r) / r, s2 - 2 * s1 / r + 2 * s / r**2])[:, :, None, None]
        radial = offsets[:, :, None] * offsets[:, None] / r[:, None, None] ** 2
        dyad = -1j * k * ((f + slope / k**2) * np.eye(3) + (bend - slope) / k**2 * radial)
        curl = -slope * np.cross(offsets[:, None], np.eye(3)).swapaxes(1, 2)
        return dyad / (8 * np.pi * r[:, None, None]), curl / (8 * np.pi * r[:, None, None])


def grid_points(grid: Sequence[Floats]) -> Floats:
    """Every triple of the coordinates, with z running fastest."""
    return np.stack(np.meshgrid(*grid, indexing="ij"), axis=-1).reshape(-1, 3)
