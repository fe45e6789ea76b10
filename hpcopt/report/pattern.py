"""A far-field pattern on a regular grid, and its split into two polarisations. Angles are in degrees."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from hpcopt.arrays import Array, Complexes, Floats
from hpcopt.report.canvas import LeftOutError
from hpcopt.report.columns import read_columns

_FORWARD_SHARE = 0.75  # of the power, for a pattern on the sphere to count as a forward beam
_BEAM = 0.1  # of the peak power: the directions that decide the polarisation
_CIRCULAR = 0.8  # Stokes V over the polarised power: an axial ratio of 6 dB
_SNAP_DEG = 3
_MOST_AT_ONCE = 20_000  # directions; the temporaries of a whole map would set a run's peak of memory


@dataclass(frozen=True)
class Polarisation:
    names: tuple[str, str]
    description: str
    co: tuple[complex, complex] | None = None  # a unit vector in Ludwig's third x and y; None for Eθ and Eφ

    def split(self, field: Complexes, phi: Floats) -> Floats:
        """The magnitudes (..., 2) of the two parts of Eθ and Eφ (..., 2)."""
        if self.co is None:
            return np.abs(field)
        (x, y), (a, b) = _ludwig(field, phi), self.co
        return np.stack([np.abs(x * np.conj(a) + y * np.conj(b)), np.abs(y * a - x * b)], axis=-1)


@dataclass(frozen=True)
class Pattern:
    theta: Floats
    phi: Floats
    field: Complexes  # (phi, theta, 2): Eθ and Eφ

    @classmethod
    def read(cls, path: Path) -> "Pattern":
        """From a file laid out as farfield.csv. Raises LeftOutError."""
        columns = read_columns(path, "theta_deg", "phi_deg", "etheta", "ephi")
        theta, phi = np.unique(columns["theta_deg"]), np.unique(columns["phi_deg"])
        if len(theta) < 2 or len(theta) * len(phi) != len(columns["theta_deg"]):
            raise LeftOutError(f"{path.name} is not on a regular grid.")
        order = np.lexsort([columns["theta_deg"], columns["phi_deg"]])
        field = np.column_stack([columns["etheta"], columns["ephi"]])[order]
        pattern = cls(theta, phi, field.reshape(len(phi), len(theta), 2))
        if not pattern.magnitude.any():
            raise LeftOutError(f"the field in {path.name} is zero everywhere.")
        return pattern

    @cached_property
    def magnitude(self) -> Floats:
        """Shape (phi, theta). Zero where it is not known."""
        return np.asarray(np.nan_to_num(np.hypot(*np.moveaxis(np.abs(self.field), -1, 0)), posinf=0))

    @property
    def whole_sphere(self) -> bool:
        return bool(self.theta[-1] > 90.001)

    @property
    def peak(self) -> tuple[float, float]:
        """Its θ and φ. Of directions that tie, the one with the lowest φ."""
        row, column = np.argwhere(self.magnitude >= self.magnitude.max() * (1 - 1e-6))[0]
        return float(self.theta[column]), float(self.phi[row])

    @cached_property
    def polarisation(self) -> Polarisation:
        """Ludwig 3 about the dominant polarisation for a forward beam, and else Eθ and Eφ."""
        peak = self.magnitude.max()
        power, front = (self.magnitude / peak) ** 2, self.theta <= 90
        flux = (power * np.sin(np.radians(self.theta))).sum(axis=0)
        if self.whole_sphere and (self.peak[0] > 60 or flux[front].sum() < _FORWARD_SHARE * flux.sum()):
            return Polarisation(("Eθ", "Eφ"), "Eθ and Eφ")
        x, y = (part[front & (power >= _BEAM)] / peak for part in _ludwig(self.field, self.phi[:, None]))
        q, uv = np.sum(np.abs(x) ** 2 - np.abs(y) ** 2), 2 * np.vdot(y, x)  # Stokes Q, and U + jV
        names = "Co-polar", "Cross-polar"
        if abs(uv.imag) > _CIRCULAR * np.hypot(q, abs(uv)):
            hand, turn = ("right", -1j) if uv.imag > 0 else ("left", 1j)  # with exp(+jωt), right is x - jy
            return Polarisation(names, f"co-polar is {hand}-hand circular", (0.5**0.5, turn * 0.5**0.5))
        tilt = float(np.degrees(np.arctan2(uv.real, q)) / 2)
        tilt = 45.0 * round(tilt / 45) if abs(tilt - 45 * round(tilt / 45)) < _SNAP_DEG else tilt
        along = {0.0: "along x", 90.0: "along y"}.get(abs(tilt), f"at {tilt:.0f}° from x")
        co = np.cos(np.radians(tilt)), np.sin(np.radians(tilt))
        return Polarisation(names, f"Ludwig 3, co-polar {along}", co)

    def parts(self, polarisation: Polarisation) -> Floats:
        """Magnitudes, shape (phi, theta, 2)."""
        return polarisation.split(self.field, self.phi[:, None])

    def sample(self, grid: Array, theta: Floats, phi: Floats) -> Floats:
        """Values (phi, theta) on this pattern's grid, interpolated in other directions. NaN outside its range of θ."""
        return resample(grid, (self.theta, self.phi), theta, phi)


def resample(grid: Array, axes: tuple[Floats, Floats], theta: Floats, phi: Floats) -> Floats:
    """Bilinear, and periodic in φ. `axes` are the θ of the grid's columns and the φ of its rows."""
    if np.shape(theta) == np.shape(phi) and np.ndim(theta) == 2 and np.size(theta) > _MOST_AT_ONCE:
        return np.array([resample(grid, axes, *row) for row in zip(theta, phi, strict=True)])
    thetas, phis = axes
    column = np.interp(theta, thetas, np.arange(len(thetas)))
    row = np.interp((phi - phis[0]) % 360 + phis[0], np.append(phis, phis[0] + 360), np.arange(len(phis) + 1))
    (s, above), (t, left), right = np.modf(row), np.modf(column), np.ceil(column).astype(int)
    rows = (k.astype(int) % len(phis) for k in (above, np.ceil(row)))
    near, far = (grid[k, left.astype(int)] * (1 - t) + grid[k, right] * t for k in rows)
    inside = (theta >= thetas[0] - 1e-9) & (theta <= thetas[-1] + 1e-9)
    return np.where(inside, near * (1 - s) + far * s, np.nan)


def _ludwig(field: Complexes, phi: Floats) -> tuple[Complexes, Complexes]:
    cos, sin = np.cos(np.radians(phi)), np.sin(np.radians(phi))
    return field[..., 0] * cos - field[..., 1] * sin, field[..., 0] * sin + field[..., 1] * cos
