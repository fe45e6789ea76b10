"""Physical optics for a search: many surfaces at once, or one with its gradient.

With the surface written as a plane plus a height ζ, the kernel is exp(jk(px + vy)) exp(jkwζ). The first factor is a
Fourier transform, made along each chord of the aperture and then across the chords, onto a `Lattice`. In the second,
w hardly varies over the lattice: its mid-range goes into the currents, and the rest into a short Taylor series. Each
component of the current times each power of ζ that matters is one "block" to transform.
"""

import math
from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.typing import DTypeLike

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.reflector.dish import Rule
from hpcopt.em.reflector.feed import polarisations
from hpcopt.em.reflector.lattice import Lattice
from hpcopt.em.reflector.shaped import Shaped
from hpcopt.em.reflector.surface import basis

_MOST_POWERS = 16
_CROSS_LEVEL = 0.1  # the cross-polar field is kept to this much less error than the co-polar
_LATTICE_TOLERANCE = 3e-4


class FastOptics:
    """For the directions that `uv` (m, 2) spans, and surfaces within about `height` metres of the paraboloid.

    A field has the shape (2, designs, polarisations, rows, columns): its real and imaginary parts on the lattice,
    referred to the antenna's phase centre. Lengths are in radians here.
    """

    def __init__(
        self, antenna: Shaped, uv: Floats, chords: int, height: float, cross: bool, tolerance: float, dtype: DTypeLike
    ) -> None:
        dish, k, rule = antenna.dish, antenna.wavenumber, Rule.chords(chords)
        self.dtype, self._complex = np.dtype(dtype), np.result_type(dtype, np.complex64)
        self.lattice = Lattice(uv, k * dish.radius, k * (dish.depth / 2 + height), _LATTICE_TOLERANCE, dish.slope)
        directions, mirror = self.lattice.directions, dish.mirror(rule)
        x, y, z = k * mirror.points.T
        zeta = z - self.lattice.shear * x - k * antenna.phase_centre[2]
        self._w = float(directions[..., 2].min() + directions[..., 2].max()) / 2
        distance = k * np.linalg.norm(mirror.points - antenna.feed.position, axis=1)

        def magnetic(rise: float) -> Floats:
            electric, rays, _ = antenna.feed.illuminate(mirror.points + np.array([0, 0, rise]))
            return np.asarray(np.cross(rays, electric).T * mirror.areas * k / (2 * np.pi))

        # The amplitude of H at each node is a parabola in the node's height.
        below, level, above = magnetic(-height), magnetic(0), magnetic(height)
        parabola = level, (above - below) / (2 * k * height), (above + below - 2 * level) / (2 * (k * height) ** 2)
        self._h = np.array(parabola, dtype)[:, :, None]
        self._slopes = (-mirror.normals.T[:2, None]).astype(dtype)
        self._distance, self._z = distance.astype(dtype), (z - k * antenna.feed.position[2]).astype(dtype)
        self._zeta, self._phase = zeta.astype(dtype), ((self._w * zeta - distance) % (2 * np.pi)).astype(dtype)
        table = basis(antenna.terms, rule.t, rule.phi, dish.radius) * antenna.wavelength * [[k], [1], [1]]
        self._basis = table.transpose(1, 0, 2).astype(dtype, order="C")
        self._along = np.exp(1j * y.reshape(chords, chords, 1) * self.lattice.v).astype(self._complex)
        self._across = np.exp(1j * np.outer(x[::chords], self.lattice.p)).astype(self._complex)

        vectors = polarisations(directions.reshape(-1, 3)).T.reshape(3, 2, *directions.shape[:2])[:, : 1 + cross]
        strength, extent = np.abs(np.cross(mirror.normals, level.T)).T, np.hypot(zeta, k * height / 2)
        allowed = tolerance * strength[0].sum() * np.array([1, _CROSS_LEVEL])[: 1 + cross, None, None]
        factors = {}
        for part, power in product(range(3), range(_MOST_POWERS)):
            factor = -1j * vectors[part] * (1j * (directions[..., 2] - self._w)) ** power / math.factorial(power)
            if (np.abs(factor) * (strength[part] @ extent**power) > allowed).any():
                factors[part, power] = factor
        self._blocks = list(factors)
        self._factors = np.array(list(factors.values()), self._complex)[:, None]

    def field(self, departures: Floats) -> Floats:
        """Of the designs (n, terms)."""
        return self.field_and_adjoint(departures)[0]

    def field_and_adjoint(self, departures: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """The function takes a merit's gradient with respect to the field of one design, to that in its terms."""
        shape = departures.astype(self.dtype) @ self._basis
        e, (sx, sy) = shape[0], shape[1:] + self._slopes
        rate = self._h[1] + e * self._h[2]
        hx, hy, hz = self._h[0] + e * rate
        current = -sy * hz - hy, hx + sx * hz, sy * hx - sx * hy  # N × H
        growth = e * (2 * self._z + e)  # of the squared distance from the feed
        distance = np.sqrt(self._distance**2 + growth)
        phase = self._phase + self._w * e - growth / (distance + self._distance)
        wave = np.empty(e.shape, self._complex)
        wave.real, wave.imag = np.cos(phase), np.sin(phase)
        zeta = self._zeta + e
        amplitudes = np.array([current[part] * zeta**power if power else current[part] for part, power in self._blocks])

        def adjoint(seed: Floats) -> Floats:
            pulled = self._transform_back(seed) * wave
            by_height = -(pulled.imag * amplitudes).sum(axis=0) * (self._w - (self._z + e) / distance)
            jx, jy, jz = by_current = np.zeros_like(shape)
            for (part, power), real in zip(self._blocks, pulled.real, strict=True):
                if power:
                    lower = real * zeta ** (power - 1) if power > 1 else real
                    by_height += power * lower * current[part]
                    real = lower * zeta
                by_current[part] += real
            dx, dy, dz = rate + e * self._h[2]
            by_height += dx * (jy + sy * jz) - dy * (jx + sx * jz) + dz * (sx * jy - sy * jx)
            by_shape = np.array([by_height, jy * hz - jz * hy, jz * hx - jx * hz])
            return np.asarray((self._basis @ by_shape.transpose(0, 2, 1)).sum(axis=0)[:, 0])

        return self._transform(amplitudes * wave), adjoint

    def _transform(self, sources: Complexes) -> Floats:
        """From (blocks, designs, nodes)."""
        chords, (rows, columns) = len(self._along), self._factors.shape[-2:]
        lines = sources.reshape(-1, chords, chords).transpose(1, 0, 2) @ self._along
        spectra = (lines.reshape(chords, -1).T @ self._across).reshape(len(sources), -1, 1, rows, columns)
        field = (spectra * self._factors).sum(axis=0)
        return np.array([field.real, field.imag])

    def _transform_back(self, seed: Floats) -> Complexes:
        """The Λ (blocks, 1, nodes) for which the merit changes by Re Σ Λ · d(sources)."""
        chords, blocks = len(self._along), len(self._blocks)
        spectra = ((seed[0] - 1j * seed[1]) * self._factors).sum(axis=2)
        lines = (self._across @ spectra.reshape(-1, spectra.shape[-1]).T).reshape(chords, blocks, -1)
        return np.asarray((lines @ self._along.transpose(0, 2, 1)).transpose(1, 0, 2).reshape(blocks, 1, -1))
