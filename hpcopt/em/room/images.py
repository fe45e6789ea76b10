"""The images of dipoles in a room's walls, to any order.

Cell (i, j, l) of the mirrored rooms holds one image, of order |i| + |j| + |l|. Along an odd axis the position is
mirrored, and that component of the moment flips. An electric moment also changes sign once for each odd axis.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from hpcopt.arrays import Complexes, Floats, Integers
from hpcopt.compiled import apart, inlined, kernel
from hpcopt.em.phase import cos_sin

_CELLS_AT_ONCE = 100_000
_LANES = 8
_RUN = 384
_DECAY = tuple((-1 / 64) ** n / math.factorial(n) for n in range(14))


def image_count(order: int) -> int:
    """With the source itself. There are 4n² + 2 of order n."""
    return (2 * order + 1) * (2 * order**2 + 2 * order + 3) // 3


def cells(order: int) -> Iterator[Integers]:
    """All of up to that order, in batches of shape (n, 3)."""
    batch: list[Integers] = []
    for i in range(-order, order + 1):
        left = order - abs(i)
        across = np.arange(-left, left + 1)
        plane = np.argwhere(np.abs(across[:, None]) + np.abs(across) <= left) - left
        batch.append(np.column_stack([np.full(len(plane), i), plane]))
        if i == order or sum(map(len, batch)) > _CELLS_AT_ONCE:
            yield np.concatenate(batch)
            batch = []


def image_fields(
    size: tuple[float, float, float],
    wavenumber: complex,
    reflection: float,
    order: int,
    points: Floats,
    positions: Floats,
    magnetic: bool = False,
) -> Complexes:
    """E, or else ηH, of unit dipoles at `positions` with their images, laid out as `dipole_fields` does."""
    fields = np.zeros((len(points), 3, len(positions), 2, 3), dtype=np.complex128)
    points, positions = np.ascontiguousarray(points), np.ascontiguousarray(positions)
    few = image_count(order) <= _CELLS_AT_ONCE
    lattices = (
        [_small_lattice(size, reflection, order)] if few else (_lattice(size, reflection, c) for c in cells(order))
    )
    for lattice, edges in lattices:
        add_images(points, positions, lattice, edges, complex(wavenumber), magnetic, fields)
    return fields


@functools.lru_cache(4)
def _small_lattice(size: tuple[float, float, float], reflection: float, order: int) -> tuple[Floats, Integers]:
    return _lattice(size, reflection, np.concatenate(list(cells(order))))


def _lattice(size: tuple[float, float, float], reflection: float, indices: Integers) -> tuple[Floats, Integers]:
    """Rows of each image's shift along x, y and z and its weight; and where each of the eight parities begins."""
    odd = indices & 1
    parity = odd @ (1, 2, 4)
    table = np.column_stack([(indices + odd) * size, reflection ** np.abs(indices).sum(axis=1)])
    groups = [table[parity == which] for which in range(8)]
    # Images of no weight fill the last vector, which is then quicker than a scalar loop.
    groups = [np.vstack([group, np.repeat(group[:1] * (1, 1, 1, 0), -len(group) % _LANES, axis=0)]) for group in groups]
    return np.ascontiguousarray(np.concatenate(groups).T), np.cumsum([0, *map(len, groups)])


@inlined
def _decay(x: float) -> float:
    """exp(-x) to 1e-13, as the 64th power of a Taylor series. Beyond 40 it stays at 4e-18."""
    x, c = min(x, 40.0), _DECAY
    y = c[7] + x * (c[8] + x * (c[9] + x * (c[10] + x * (c[11] + x * (c[12] + x * c[13])))))
    y = c[0] + x * (c[1] + x * (c[2] + x * (c[3] + x * (c[4] + x * (c[5] + x * (c[6] + x * y))))))
    y *= y
    y *= y
    y *= y
    y *= y
    y *= y
    return y * y


@kernel(
    "void(f8[:, ::1], f8[:, ::1], f8[:, ::1], i8[::1], c16, b1, c16[:, :, :, :, ::1])", reorder=True, on_demand=True
)
def add_images(
    points: Floats, positions: Floats, lattice: Floats, edges: Integers, k: complex, magnetic: bool, out: Complexes
) -> None:
    """Images of one parity turn a moment alike, so their dyads are summed first, in a loop that vectorises.

    With G = exp(-jkR) / (4πR) and N = -1/R + j/(kR²), ηJ makes E through G [(N - jk) I + (jk - 3N) R̂R̂], and M makes
    (jk + 1/R) G R̂ × M. Real factors are applied part by part, as numba would first make them complex.
    """
    turns, loss = k.real / (2 * math.pi), -k.imag
    jk, over = 1j * k, 1j / k
    dyad, curl, flips = np.empty((3, 3), dtype=np.complex128), np.empty(3, dtype=np.complex128), np.empty(3)
    ranges, inverses, sizes, reals, imags = apart(_RUN), apart(_RUN), apart(_RUN), apart(_RUN), apart(_RUN)
    for parity in range(8):
        xs, ys = lattice[0, edges[parity] : edges[parity + 1]], lattice[1, edges[parity] : edges[parity + 1]]
        zs, weights = lattice[2, edges[parity] : edges[parity + 1]], lattice[3, edges[parity] : edges[parity + 1]]
        for axis in range(3):
            flips[axis] = 1 - 2 * (parity >> axis & 1)
        for pair in range(len(points) * len(positions) if len(xs) else 0):
            p, d = pair // len(positions), pair % len(positions)
            x0, y0 = points[p, 0] - flips[0] * positions[d, 0], points[p, 1] - flips[1] * positions[d, 1]
            z0 = points[p, 2] - flips[2] * positions[d, 2]
            plain = xx = yy = zz = xy = xz = yz = cx = cy = cz = 0j
            # Several short loops let the processor overlap their rounds. One long one would wait on itself.
            for start in range(0, len(xs), _RUN):
                xr, yr, zr = xs[start : start + _RUN], ys[start : start + _RUN], zs[start : start + _RUN]
                wr = weights[start : start + _RUN]
                for n in range(len(xr)):
                    ranges[n] = math.sqrt((x0 - xr[n]) ** 2 + (y0 - yr[n]) ** 2 + (z0 - zr[n]) ** 2)
                    inverses[n] = 1 / ranges[n]
                    sizes[n] = wr[n] * inverses[n]
                for n in range(len(xr) if loss else 0):
                    sizes[n] *= _decay(loss * ranges[n])
                for n in range(len(xr)):
                    cos, sin = cos_sin(ranges[n] * turns)
                    reals[n], imags[n] = sizes[n] * cos, -sizes[n] * sin
                for n in range(len(xr)):
                    u, green = inverses[n], complex(reals[n], imags[n])
                    near = green * complex(u * (over.real * u - 1), over.imag * u * u)
                    far = green * jk
                    plain += near - far
                    radial = complex(far.real - 3 * near.real, far.imag - 3 * near.imag)
                    turn = complex(far.real + green.real * u, far.imag + green.imag * u)
                    x, y, z = (x0 - xr[n]) * u, (y0 - yr[n]) * u, (z0 - zr[n]) * u
                    xx += complex(radial.real * (x * x), radial.imag * (x * x))
                    yy += complex(radial.real * (y * y), radial.imag * (y * y))
                    zz += complex(radial.real * (z * z), radial.imag * (z * z))
                    xy += complex(radial.real * (x * y), radial.imag * (x * y))
                    xz += complex(radial.real * (x * z), radial.imag * (x * z))
                    yz += complex(radial.real * (y * z), radial.imag * (y * z))
                    cx += complex(turn.real * x, turn.imag * x)
                    cy += complex(turn.real * y, turn.imag * y)
                    cz += complex(turn.real * z, turn.imag * z)
            dyad[0, 0], dyad[1, 1], dyad[2, 2], curl[0], curl[1], curl[2] = (
                plain + xx,
                plain + yy,
                plain + zz,
                cx,
                cy,
                cz,
            )
            dyad[0, 1], dyad[1, 0], dyad[0, 2], dyad[2, 0], dyad[1, 2], dyad[2, 1] = xy, xy, xz, xz, yz, yz
            for b in range(3):
                of_m = flips[b] / (4 * math.pi)
                of_j = of_m * flips[0] * flips[1] * flips[2]
                like, cross, column = (of_m, -of_j, 0) if magnetic else (of_j, of_m, 1)
                for a in range(3):
                    out[p, a, d, column, b] += like * dyad[a, b]
                out[p, (b + 1) % 3, d, 1 - column, b] += cross * curl[(b + 2) % 3]
                out[p, (b + 2) % 3, d, 1 - column, b] -= cross * curl[(b + 1) % 3]
