"""A pattern is band-limited, so its values on a coarse lattice of directions give it everywhere between."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from hpcopt.arrays import Floats
from hpcopt.em.reflector.optics import directions_of

_LEAST_ROOT = 0.45  # keeps a sheared lattice from the directions that graze its plane


class _Band:
    """Interpolation of exp(jxp) for |x| <= `reach`, with p from `low` to `high`, from as few nodes as will do."""

    def __init__(self, low: float, high: float, reach: float, tolerance: float) -> None:
        from scipy.linalg import qr

        # The extra radian covers slow factors, such as the polarisation vectors.
        self._middle, half = (low + high) / 2, max((high - low) / 2, 0.1 / reach)
        count = int(reach * half) + 16
        self._waves = (reach + 1) * np.sin(np.linspace(0, np.pi / 2, count))
        candidates = self._middle + half * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 6 * count))
        q, r, order = qr(self._spectrum(candidates), mode="economic", pivoting=True)
        rank = np.count_nonzero(np.abs(r.diagonal()) > tolerance * abs(r[0, 0]))
        self.nodes, self._q, self._r = candidates[order[:rank]], q[:, :rank], r[:rank, :rank]

    def weights(self, p: Floats) -> Floats:
        """Shape (nodes, len(p))."""
        return np.asarray(np.linalg.solve(self._r, self._q.T @ self._spectrum(p)))

    def _spectrum(self, p: Floats) -> Floats:
        phase = np.outer(self._waves, p - self._middle)
        return np.vstack([np.cos(phase), np.sin(phase)])


@dataclass(frozen=True)
class Stencil:
    """From real values on a lattice (..., rows, columns) to those in some directions (..., m)."""

    rows: Floats  # (rows, m)
    columns: Floats  # (columns, m)

    def apply(self, values: Floats) -> Floats:
        across = values.reshape(-1, len(self.columns)) @ self.columns
        return np.asarray(np.einsum("...rm,rm->...m", across.reshape(*values.shape[:-1], -1), self.rows))

    def transposed(self, values: Floats) -> Floats:
        spread = values[..., None, :] * self.rows
        return np.asarray((spread.reshape(-1, spread.shape[-1]) @ self.columns.T).reshape(*spread.shape[:-1], -1))


class Lattice:
    """It covers the directions `uv` (m, 2), for sources within `radius` of the z axis and `depth` of a plane.

    Lengths are in radians. The plane has the slope `shear` along x and passes through the phase centre. Rows have
    one v, and columns one u + shear · w, in which the field of a source in that plane is a plain Fourier transform.
    """

    def __init__(self, uv: Floats, radius: float, depth: float, tolerance: float, shear: float = 0.0) -> None:
        asked = directions_of(uv)
        while True:
            self.shear, p = shear, asked @ (1, 0, shear)
            least_square = (1 + shear**2) * (1 - (uv[:, 1] ** 2).max()) - (p**2).max()
            if least_square > _LEAST_ROOT**2 or shear < 1e-3:
                break
            depth, shear = depth + 0.2 * shear * radius, 0.8 * shear
        reach = radius + depth * 1.3 * np.abs(uv).max() / np.sqrt(least_square)  # the last factor bounds ∇w
        self._columns = _Band(p.min(), p.max(), reach, tolerance)
        self._rows = _Band(uv[:, 1].min(), uv[:, 1].max(), reach, tolerance)
        self.p, self.v = self._columns.nodes, self._rows.nodes
        p, v = np.meshgrid(self.p, self.v)
        w = (p * shear + np.sqrt((1 + shear**2) * (1 - v**2) - p**2)) / (1 + shear**2)
        self.directions = np.stack([p - shear * w, v, w], axis=-1)  # (rows, columns, 3)

    def stencil(self, uv: Floats, dtype: DTypeLike = np.float64) -> Stencil:
        columns = self._columns.weights(directions_of(uv) @ (1, 0, self.shear))
        return Stencil(self._rows.weights(uv[:, 1]).astype(dtype), columns.astype(dtype))
