"""Currents on a rectangle in a plane of constant z, as pulse patches or as short dipoles at their centres.

On an aperture that radiates to +z, M = -2 ẑ × E or J = 2 ẑ × H: each includes its image, and radiates in free space.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from hpcopt.arrays import Complexes, Floats, Integers
from hpcopt.compiled import kernel
from hpcopt.em.phase import cos_sin
from hpcopt.em.source import Source

# Points nearer than this to the aperture, in wavelengths, would need an unbounded number of panels.
CLEARANCE_WL = 0.01
# For a current of each kind along each axis: the sign and the integral that make x, y and z of its E.
_FIELDS = {
    "mx": ((0, 0), (1, 2), (-1, 1)),  # R × x̂ = (0, Rz, -Ry)
    "my": ((-1, 2), (0, 0), (1, 0)),
    "jx": ((1, 3), (1, 4), (1, 6)),
    "jy": ((1, 4), (1, 5), (1, 7)),
}


@dataclass(frozen=True)
class Aperture(Source):
    """A rectangle of equal patches. Unknowns run over `kinds`, then `directions`, then x, then y (fastest)."""

    wavelength: float
    size: tuple[float, float]
    center: tuple[float, float, float]
    patches: tuple[int, int]
    directions: str = "xy"
    kinds: str = "m"
    pointlike: bool = False  # each patch's current is gathered into a short dipole

    front_only = True

    @property
    def unknowns(self) -> int:
        return len(self.sheets) * self.patches[0] * self.patches[1]

    @property
    def sheets(self) -> list[str]:
        """The name of each block of unknowns, such as "mx"."""
        return [kind + direction for kind in self.kinds for direction in self.directions]

    @property
    def extent(self) -> Floats:
        return np.array([*self.size, 0.0])

    def step(self, axis: int) -> float:
        """The side of a patch along x (0) or y (1)."""
        return self.size[axis] / self.patches[axis]

    def centers(self, axis: int) -> Floats:
        """The coordinates of the patch centres along x (0) or y (1)."""
        count = self.patches[axis]
        return self.center[axis] + (np.arange(count) - (count - 1) / 2) * self.step(axis)

    def rule(self, axis: int, extra_nodes: int = 0) -> Floats:
        """Nodes and weights across a patch of side 1, as many as its electrical size needs."""
        return _gauss(1 if self.pointlike else math.ceil(self.wavenumber * self.step(axis) / 2) + 2 + extra_nodes)

    def radiates(self) -> tuple[bool, bool, bool]:
        """A magnetic current has no electric field along itself."""
        return self.sheets != ["mx"], self.sheets != ["my"], True

    def operator(self, points: Floats, extra_nodes: int = 0, magnetic: bool = False) -> Complexes:
        duals = {"m": (1, "j"), "j": (-1, "m")} if magnetic else {"m": (1, "m"), "j": (1, "j")}
        integrals = _patch_integrals(
            np.ascontiguousarray(points - (0, 0, self.center[2]), dtype=np.float64),
            self.centers(0),
            self.centers(1),
            np.array([self.step(0), self.step(1), self.wavelength]),
            self.rule(0, extra_nodes),
            self.rule(1, extra_nodes),
            any(duals[kind][1] == "j" for kind in self.kinds),
        )
        operator = np.zeros((len(points), 3, len(self.sheets), integrals.shape[2]), dtype=np.complex128)
        for column, (kind, direction) in enumerate(map(tuple, self.sheets)):
            turn, acts_as = duals[kind]
            for axis, (sign, integral) in enumerate(_FIELDS[acts_as + direction]):
                if sign:
                    np.multiply(integrals[integral], sign * turn, out=operator[:, axis, column])
        return operator.reshape(len(points), 3, self.unknowns)

    def radiation(self, currents: Complexes, directions: Floats) -> Complexes:
        k, (u, v, w), hx, hy = self.wavenumber, directions.T, self.step(0), self.step(1)
        along_x, along_y = _progression(k * u, self.centers(0)), _progression(k * v, self.centers(1))
        factor = hx * hy * np.exp(1j * k * w * self.center[2])
        if not self.pointlike:
            factor *= np.sinc(u * hx / self.wavelength) * np.sinc(v * hy / self.wavelength)
        vectors = np.zeros((2, len(u), 3), dtype=np.complex128)
        for name, sheet in zip(self.sheets, currents.reshape(-1, *self.patches), strict=True):
            vectors["mj".index(name[0]), :, "xy".index(name[1])] = factor * np.sum((along_x @ sheet) * along_y, axis=1)
        return vectors

    def cells(self, currents: Complexes) -> tuple[Floats, Complexes]:
        x, y = (grid.ravel() for grid in np.meshgrid(self.centers(0), self.centers(1), indexing="ij"))
        vectors = np.zeros((2, len(x), 3), dtype=np.complex128)
        for name, sheet in zip(self.sheets, currents.reshape(-1, len(x)), strict=True):
            vectors["mj".index(name[0]), :, "xy".index(name[1])] = sheet
        return np.column_stack([x, y, np.full_like(x, self.center[2])]), vectors


def near_operator(aperture: Aperture, points: Floats, extra_nodes: int = 0) -> Complexes:
    """E at `points` (n, 3) for a unit current on each patch: shape (n, 3, unknowns)."""
    return aperture.operator(points, extra_nodes)


def operator_rows(aperture: Aperture, points: Floats, point: Integers, component: Integers) -> Complexes:
    """One row of the operator for each pair of an index into `points` and a Cartesian component."""
    used, place = np.unique(point, return_inverse=True)
    return aperture.operator(points[used])[place, component]


def near_field(aperture: Aperture, currents: Complexes, points: Floats, extra_nodes: int = 0) -> Complexes:
    return aperture.near_field(currents, points, extra_nodes)


def far_field(aperture: Aperture, currents: Complexes, theta_deg: Floats, phi_deg: Floats) -> Complexes:
    return aperture.far_field(currents, theta_deg, phi_deg)


@cache
def _gauss(count: int) -> Floats:
    return np.array(np.polynomial.legendre.leggauss(count)) / 2


def _progression(wavenumbers: Floats, places: Floats) -> Complexes:
    """exp(j wavenumber place) for evenly spaced places, by products, which cost a tenth of exponentials."""
    factors = np.empty((len(places), len(wavenumbers)), dtype=np.complex128)
    factors[0] = np.exp(1j * wavenumbers * places[0])
    factors[1:] = np.exp(1j * wavenumbers * (places[-1] - places[0]) / max(len(places) - 1, 1))
    return np.cumprod(factors, axis=0).T


@kernel("c16[:, :, ::1](f8[:, ::1], f8[::1], f8[::1], f8[::1], f8[:, ::1], f8[:, ::1], b1)", reorder=True)
def _patch_integrals(
    points: Floats, xs: Floats, ys: Floats, lengths: Floats, rule_x: Floats, rule_y: Floats, electric: bool
) -> Complexes:
    """Integrals over each patch of the plane z = 0: shape (3, points, patches), or 8 if `electric`.

    With G = exp(-jkR) / (4πR) and u = 1 / kR, the first three are of (1 + jkR) G R / R², whose cross product with M is
    its E. The others are xx, xy, yy, zx and zy of -jkG [(1 - ju - u²) I - (1 - 3ju - 3u²) R̂R̂], which acts on ηJ.
    """
    hx, hy, wavelength = lengths
    k, pointlike = 2 * math.pi / wavelength, rule_x.shape[1] == 1
    out = np.empty((8 if electric else 3, len(points), len(xs) * len(ys)), dtype=np.complex128)
    for p in range(len(points)):
        z = points[p, 2]
        for cell in range(out.shape[2]):
            x, y = points[p, 0] - xs[cell // len(ys)], points[p, 1] - ys[cell % len(ys)]
            # A patch near the point is cut into panels no wider than half their distance.
            gap = math.sqrt(max(abs(x) - hx / 2, 0.0) ** 2 + max(abs(y) - hy / 2, 0.0) ** 2 + z * z)
            panels_x, panels_y = (1, 1) if pointlike else (int(2 * hx / gap) + 1, int(2 * hy / gap) + 1)
            dx, dy = hx / panels_x, hy / panels_y
            gx = gy = g1 = plain = bx = by = bxx = bxy = byy = 0j
            for a in range(panels_x):
                for m in range(rule_x.shape[1]):
                    rx = x + hx / 2 - dx * (a + 0.5 + rule_x[0, m])
                    for b in range(panels_y):
                        for n in range(rule_y.shape[1]):
                            ry = y + hy / 2 - dy * (b + 0.5 + rule_y[0, n])
                            r = math.sqrt(rx * rx + ry * ry + z * z)
                            inverse, (cos, sin) = 1 / r, cos_sin(r / wavelength)
                            weight = rule_x[1, m] * rule_y[1, n] * inverse
                            green, squared = complex(weight * cos, -weight * sin), inverse * inverse
                            g = green * complex(squared, k * inverse)
                            gx, gy, g1 = gx + g * rx, gy + g * ry, g1 + g
                            if electric:
                                plain += green * complex(-inverse, squared / k - k)
                                radial = green * complex(3 * inverse * squared, (k - 3 * squared / k) * squared)
                                bx, by = bx + radial * rx, by + radial * ry
                                bxx, bxy, byy = (
                                    bxx + radial * (rx * rx),
                                    bxy + radial * (rx * ry),
                                    byy + radial * (ry * ry),
                                )
            area = dx * dy / (4 * math.pi)
            out[0, p, cell], out[1, p, cell], out[2, p, cell] = gx * area, gy * area, g1 * (z * area)
            if electric:
                out[3, p, cell], out[5, p, cell] = (plain + bxx) * area, (plain + byy) * area
                out[4, p, cell], out[6, p, cell], out[7, p, cell] = bxy * area, bx * (z * area), by * (z * area)
    return out
