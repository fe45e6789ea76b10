"""Fields of pulse patches of magnetic current on a plane aperture that radiates to +z.

The current is M = -2 ẑ × E, in V/m: it includes its image in the ground plane, and radiates in free space.
"""

import math
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Complexes, Floats, Integers
from hpcopt.compiled import kernel

# Points nearer than this to the aperture, in wavelengths, would need an unbounded number of panels.
CLEARANCE_WL = 0.01
_ENTRIES_AT_ONCE = 40_000


@dataclass(frozen=True)
class Aperture:
    """A rectangle of equal patches. Unknowns run over `directions`, then x, then y (fastest)."""

    wavelength: float
    size: tuple[float, float]
    center: tuple[float, float, float]
    patches: tuple[int, int]
    directions: str = "xy"

    @property
    def wavenumber(self) -> float:
        return 2 * math.pi / self.wavelength

    @property
    def unknowns(self) -> int:
        return len(self.directions) * self.patches[0] * self.patches[1]

    def step(self, axis: int) -> float:
        """The side of a patch along x (0) or y (1)."""
        return self.size[axis] / self.patches[axis]

    def centers(self, axis: int) -> Floats:
        """The coordinates of the patch centres along x (0) or y (1)."""
        count = self.patches[axis]
        return self.center[axis] + (np.arange(count) - (count - 1) / 2) * self.step(axis)

    def radiates(self) -> tuple[bool, bool, bool]:
        """Whether there is any Ex, Ey and Ez. A magnetic current has no electric field along itself."""
        return "y" in self.directions, "x" in self.directions, True

    def distance(self, points: Floats) -> Floats:
        """From each of `points` (n, 3) to the nearest point of the rectangle."""
        outside = np.maximum(np.abs(points - self.center) - (self.size[0] / 2, self.size[1] / 2, 0), 0)
        return np.asarray(np.linalg.norm(outside, axis=1))


def near_operator(aperture: Aperture, points: Floats, extra_nodes: int = 0) -> Complexes:
    """E at `points` (n, 3) for a unit current on each patch: shape (n, 3, unknowns).

    E = ∫ (1 + jkR) exp(-jkR) / (4πR³) R × M dS, by Gauss-Legendre rules that follow the patch's electrical size.
    """
    k = aperture.wavenumber
    rules = []
    for axis in (0, 1):
        nodes, weights = np.polynomial.legendre.leggauss(math.ceil(k * aperture.step(axis) / 2) + 2 + extra_nodes)
        rules.append(np.array([nodes, weights]) / 2)
    offsets = np.ascontiguousarray(points - (0, 0, aperture.center[2]), dtype=np.float64)
    ix, iy, iz = _patch_integrals(
        offsets, aperture.centers(0), aperture.centers(1), aperture.step(0), aperture.step(1), rules[0], rules[1], k
    )
    operator = np.zeros((len(points), 3, len(aperture.directions), ix.shape[1]), dtype=np.complex128)
    for column, direction in enumerate(aperture.directions):
        if direction == "x":  # R × x̂ = (0, Rz, -Ry)
            operator[:, 1, column], operator[:, 2, column] = iz, -iy
        else:  # R × ŷ = (-Rz, 0, Rx)
            operator[:, 0, column], operator[:, 2, column] = -iz, ix
    return operator.reshape(len(points), 3, aperture.unknowns)


def operator_rows(aperture: Aperture, points: Floats, point: Integers, component: Integers) -> Complexes:
    """One row of the operator for each pair of an index into `points` and a Cartesian component."""
    used, place = np.unique(point, return_inverse=True)
    return near_operator(aperture, points[used])[place, component]


def near_field(aperture: Aperture, currents: Complexes, points: Floats, extra_nodes: int = 0) -> Complexes:
    """E in V/m at `points` (n, 3), shape (n, 3)."""
    field = np.empty((len(points), 3), dtype=np.complex128)
    stride = max(1, _ENTRIES_AT_ONCE // aperture.unknowns)
    for start in range(0, len(points), stride):
        field[start : start + stride] = near_operator(aperture, points[start : start + stride], extra_nodes) @ currents
    return field


def far_field(aperture: Aperture, currents: Complexes, theta_deg: Floats, phi_deg: Floats) -> Complexes:
    """r·E in volts with exp(-jkr) removed and the phase centre at the origin: columns Eθ and Eφ, shape (n, 2)."""
    k = aperture.wavenumber
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    u, v, w = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
    sheets = currents.reshape(len(aperture.directions), *aperture.patches)
    spectrum = {direction: np.zeros(len(u), dtype=np.complex128) for direction in "xy"}
    stride = max(1, _ENTRIES_AT_ONCE // max(aperture.patches))
    for start in range(0, len(u), stride):
        part = slice(start, start + stride)
        along_x = np.exp(1j * k * np.outer(u[part], aperture.centers(0)))
        along_y = np.exp(1j * k * np.outer(v[part], aperture.centers(1)))
        for direction, sheet in zip(aperture.directions, sheets, strict=True):
            spectrum[direction][part] = np.sum((along_x @ sheet) * along_y, axis=1)
    hx, hy = aperture.step(0), aperture.step(1)
    pulse = hx * hy * np.sinc(u * hx / aperture.wavelength) * np.sinc(v * hy / aperture.wavelength)
    factor = 1j * k / (4 * np.pi) * pulse * np.exp(1j * k * w * aperture.center[2])
    l_theta = w * (spectrum["x"] * np.cos(phi) + spectrum["y"] * np.sin(phi))
    l_phi = spectrum["y"] * np.cos(phi) - spectrum["x"] * np.sin(phi)
    return np.column_stack([-factor * l_phi, factor * l_theta])


@kernel("c16[:, :, ::1](f8[:, ::1], f8[::1], f8[::1], f8, f8, f8[:, ::1], f8[:, ::1], f8)")
def _patch_integrals(
    points: Floats, xs: Floats, ys: Floats, hx: float, hy: float, rule_x: Floats, rule_y: Floats, k: float
) -> Complexes:
    """∫ (1 + jkR) exp(-jkR) / (4πR³) R dS over each patch of the plane z = 0: shape (3, points, patches)."""
    out = np.empty((3, len(points), len(xs) * len(ys)), dtype=np.complex128)
    for p in range(len(points)):
        z = points[p, 2]
        for i in range(len(xs)):
            x = points[p, 0] - xs[i]
            for j in range(len(ys)):
                y = points[p, 1] - ys[j]
                # A patch near the point is cut into panels no wider than half their distance.
                gap = math.sqrt(max(abs(x) - hx / 2, 0.0) ** 2 + max(abs(y) - hy / 2, 0.0) ** 2 + z * z)
                panels_x, panels_y = int(2 * hx / gap) + 1, int(2 * hy / gap) + 1
                sum_x = sum_y = total = 0j
                for a in range(panels_x):
                    for m in range(rule_x.shape[1]):
                        rx = x - hx * ((a + 0.5 + rule_x[0, m]) / panels_x - 0.5)
                        for b in range(panels_y):
                            for n in range(rule_y.shape[1]):
                                ry = y - hy * ((b + 0.5 + rule_y[0, n]) / panels_y - 0.5)
                                r = math.sqrt(rx * rx + ry * ry + z * z)
                                cos, sin = math.cos(k * r), math.sin(k * r)
                                weight = rule_x[1, m] * rule_y[1, n] / (r * r * r)
                                g = complex(weight * (cos + k * r * sin), weight * (k * r * cos - sin))
                                sum_x += g * rx
                                sum_y += g * ry
                                total += g
                area = hx * hy / (panels_x * panels_y * 4 * math.pi)
                out[0, p, i * len(ys) + j] = sum_x * area
                out[1, p, i * len(ys) + j] = sum_y * area
                out[2, p, i * len(ys) + j] = total * (z * area)
    return out
