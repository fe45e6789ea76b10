"""Short dipoles at given places, each with a moment in any direction."""

import math
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.compiled import kernel
from hpcopt.em.phase import cos_sin
from hpcopt.em.source import Source


@dataclass(frozen=True, eq=False)
class Dipoles(Source):
    """Unknowns are moments in volt-metres. They run over the dipoles, then `kinds`, then x, y and z (fastest)."""

    wavelength: float
    size: tuple[float, float, float]  # of the region that they lie in
    center: tuple[float, float, float]
    positions: Floats
    kinds: str = "j"

    @property
    def unknowns(self) -> int:
        return 3 * len(self.kinds) * len(self.positions)

    @property
    def extent(self) -> Floats:
        return np.array(self.size)

    def operator(self, points: Floats, extra_nodes: int = 0, magnetic: bool = False) -> Complexes:
        fields = dipole_fields(np.ascontiguousarray(points), np.ascontiguousarray(self.positions), self.wavelength)
        return select_kinds(dual(fields) if magnetic else fields, self.kinds)

    def radiation(self, currents: Complexes, directions: Floats) -> Complexes:
        return np.asarray(np.exp(1j * self.wavenumber * (directions @ self.positions.T)) @ self.cells(currents)[1])

    def cells(self, currents: Complexes) -> tuple[Floats, Complexes]:
        vectors = np.zeros((2, len(self.positions), 3), dtype=np.complex128)
        vectors[["mj".index(kind) for kind in self.kinds]] = currents.reshape(-1, len(self.kinds), 3).swapaxes(0, 1)
        return self.positions, vectors


def dual(fields: Complexes) -> Complexes:
    """ηH in free space, from the E that `dipole_fields` gives."""
    return np.asarray(fields[:, :, :, ::-1] * np.array([[1], [-1]]))


def select_kinds(fields: Complexes, kinds: str) -> Complexes:
    """Shape (n, 3, unknowns), from fields laid out as `dipole_fields` does."""
    return fields[:, :, :, {"m": slice(1), "j": slice(1, 2), "mj": slice(2)}[kinds]].reshape(len(fields), 3, -1)


@kernel("c16[:, :, :, :, ::1](f8[:, ::1], f8[:, ::1], f8)", reorder=True, on_demand=True)
def dipole_fields(points: Floats, positions: Floats, wavelength: float) -> Complexes:
    """E of unit moments. The axes are point, component of E, dipole, M or ηJ, and component of the moment."""
    k = 2 * math.pi / wavelength
    out = np.empty((len(points), 3, len(positions), 2, 3), dtype=np.complex128)
    for p in range(len(points)):
        for d in range(len(positions)):
            offset = points[p, 0] - positions[d, 0], points[p, 1] - positions[d, 1], points[p, 2] - positions[d, 2]
            r = math.sqrt(offset[0] ** 2 + offset[1] ** 2 + offset[2] ** 2)
            inverse, (cos, sin) = 1 / r, cos_sin(r / wavelength)
            green, squared = complex(cos, -sin) * (inverse / (4 * math.pi)), inverse * inverse
            curl = green * complex(squared, k * inverse)
            plain = green * complex(-inverse, squared / k - k)
            radial = green * complex(3 * inverse * squared, (k - 3 * squared / k) * squared)
            for a in range(3):
                b, c = (a + 1) % 3, (a + 2) % 3
                out[p, a, d, 0, a], out[p, a, d, 0, b], out[p, a, d, 0, c] = 0, -curl * offset[c], curl * offset[b]
                for m in range(3):
                    out[p, a, d, 1, m] = radial * (offset[a] * offset[m])
                out[p, a, d, 1, a] += plain
    return out
