"""Directivity, beamwidths and side-lobe level of a far field."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Array, Complexes, Floats
from hpcopt.em.directions import angle_grid, angles_deg, spherical_axes, unit

# θ and φ in degrees to Eθ and Eφ, shape (n, 2).
FarField = Callable[[Floats, Floats], Complexes]

_DIP = 10 ** (-0.5 / 10)  # what parts a side lobe from a shoulder of the main beam
_NEGLIGIBLE = 1e-10
_MOST_CANDIDATES = 400
_MOST_STEPS = 360  # of θ, in 90°


@dataclass(frozen=True)
class Beam:
    """A width is NaN if the level never falls to half, and `sidelobe_db` if there is no side lobe."""

    power: float  # ∫ |r·E|² dΩ
    directivity_dbi: float
    theta_deg: float
    phi_deg: float
    hpbw_e_deg: float
    hpbw_h_deg: float
    sidelobe_db: float


def measure_beam(
    far_field: FarField, diameter_wl: float, front_only: bool, trusted: Callable[[Floats, Floats], Array]
) -> Beam:
    """`diameter_wl` bounds the source, and so the pattern's detail. Side lobes at `trusted` angles come first."""
    pattern = _Pattern(far_field, diameter_wl, front_only)
    theta, phi, levels = pattern.grid()
    if not levels.max() > 0:
        return Beam(0.0, *[math.nan] * 6)
    maxima = _local_maxima(levels)
    summits = [pattern.climb(theta[i], phi[j]) for j, i in maxima[:6] if levels[j, i] > 0.6 * levels.max()]
    direction, peak = max(summits, key=lambda summit: float(f"{summit[1]:.9g}"))
    axis_e = pattern.polarisation(direction)
    widths = [pattern.width(direction, axis, peak) for axis in (axis_e, np.cross(direction, axis_e))]

    lobes: list[float] = []
    inside = trusted(theta[maxima[:, 1]], phi[maxima[:, 0]])
    for candidates in (maxima[inside], maxima[~inside]):
        for j, i in () if lobes else candidates[:_MOST_CANDIDATES]:
            if len(lobes) == 6 or levels[j, i] < max(0.6 * max(lobes, default=0), _NEGLIGIBLE * peak):
                break
            if not _joined(levels > _DIP * levels[j, i], (j, i), maxima[0]):
                lobes.append(pattern.climb(theta[i], phi[j])[1])
    power, (peak_theta, peak_phi) = pattern.power(), angles_deg(direction)
    sidelobe = 10 * math.log10(max(lobes) / peak) if lobes else math.nan
    directivity = 10 * math.log10(4 * math.pi * peak / power)
    return Beam(power, directivity, float(peak_theta), float(peak_phi), widths[0], widths[1], sidelobe)


class _Pattern:
    def __init__(self, far_field: FarField, diameter_wl: float, front_only: bool) -> None:
        self._far_field = far_field
        self._front_only = front_only
        self._degree = min(math.ceil(2 * math.pi * diameter_wl + 6 * diameter_wl ** (1 / 3)) + 8, 4 * _MOST_STEPS)
        self._steps = min(max(math.ceil(self._degree / 2), 18), _MOST_STEPS)  # about three to a side lobe's width

    def _level(self, theta_deg: Floats, phi_deg: Floats) -> Floats:
        return np.asarray(np.sum(np.abs(self._far_field(theta_deg, phi_deg)) ** 2, axis=1))

    def _towards(self, directions: Floats) -> Floats:
        levels = self._level(*angles_deg(directions))
        return np.where(self._front_only & (directions[:, 2] < -1e-12), 0, levels)

    def grid(self) -> tuple[Floats, Floats, Floats]:
        """θ, φ, and the power at each pair, shape (φ, θ)."""
        theta = np.arange(self._steps * (1 if self._front_only else 2) + 1) * 90 / self._steps
        phi = np.arange(4 * self._steps) * 90 / self._steps
        levels = self._level(*angle_grid(theta, phi)).reshape(len(phi), len(theta))
        for pole in [0] if self._front_only else [0, -1]:
            levels[:, pole] = levels[0, pole]
        return theta, phi, levels

    def power(self) -> float:
        """The power is a sum of spherical harmonics up to `_degree`, which this rule integrates exactly."""
        cosines, weights = np.polynomial.legendre.leggauss(self._degree // 2 + 1)
        if self._front_only:
            cosines, weights = (cosines + 1) / 2, weights / 2
        phi = np.arange(self._degree + 1) * 360 / (self._degree + 1)
        levels = self._level(*angle_grid(np.degrees(np.arccos(cosines)), phi))
        return float(2 * np.pi * levels.reshape(len(phi), -1).mean(axis=0) @ weights)

    def climb(self, theta_deg: float, phi_deg: float) -> tuple[Floats, float]:
        """The direction and the power of the nearest summit, by ever finer grids."""
        best, first, second = spherical_axes(np.array([theta_deg]), np.array([phi_deg]))[0]
        u, v = (grid.reshape(-1, 1) for grid in np.meshgrid(*[np.array([0, -1, 1, -2, 2, -3, 3, -4, 4]) / 4] * 2))
        for reach in np.pi / 2 / self._steps / 4.0 ** np.arange(4):
            directions = unit(best + reach * (u * first + v * second))
            levels = self._towards(directions)
            best = directions[np.argmax(levels > levels.max() * (1 - 1e-12))]
        return best, float(levels.max())

    def polarisation(self, direction: Floats) -> Floats:
        """The major axis of E. If there is hardly one, the axis of the frame that is most nearly across the beam."""
        theta, phi = angles_deg(direction[None])
        field = self._far_field(theta, phi)[0] @ spherical_axes(theta, phi)[0, 1:]
        if abs(field @ field) > 0.1 * np.vdot(field, field).real:
            return unit((field * np.exp(-0.5j * np.angle(field @ field))).real)
        axis = np.eye(3)[np.argmax(np.abs(direction) < 0.7)]
        return unit(axis - direction * (axis @ direction))

    def width(self, direction: Floats, axis: Floats, peak: float) -> float:
        """Between the half-power points on the great circle through `direction` and `axis`, in degrees."""
        total = 0.0
        for side in (axis, -axis):
            low, high = 0.0, np.pi
            for count in (8 * self._steps, 40, 40):
                angles = np.linspace(low, high, count + 1)
                below = self._towards(np.outer(np.cos(angles), direction) + np.outer(np.sin(angles), side)) < peak / 2
                if not below.any():
                    return math.nan
                low, high = angles[max(int(np.argmax(below)) - 1, 0)], angles[np.argmax(below)]
            total += (low + high) / 2
        return math.degrees(total)


def _local_maxima(levels: Floats) -> Array:
    """Their indices (φ, θ), the highest first. A pole counts once."""
    padded = np.pad(np.pad(levels, ((1, 1), (0, 0)), "wrap"), ((0, 0), (1, 1)))
    summit = levels >= np.lib.stride_tricks.sliding_window_view(padded, (3, 3)).max(axis=(2, 3))
    for edge in (0, -1):
        if np.ptp(levels[:, edge]) == 0:
            summit[:, edge] = (np.arange(len(levels)) == 0) & summit[:, edge].all()
    return np.argwhere(summit)[np.argsort(-levels[summit], kind="stable")]


def _joined(high: Array, start: tuple[int, int], goal: Array) -> bool:
    """Whether a path through `high` (φ, θ) links the two places. φ wraps around."""
    from scipy.ndimage import label

    regions = label(np.vstack([high, high]), np.ones((3, 3)))[0]
    return bool(set(regions[start[0] :: len(high), start[1]]) & set(regions[goal[0] :: len(high), goal[1]]))
