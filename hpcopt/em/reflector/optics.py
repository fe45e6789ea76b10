"""Physical optics in double precision. Fields are scaled so that |field|² is the gain."""

from collections.abc import Sequence

import numpy as np

from hpcopt.arrays import Array, Complexes, Floats
from hpcopt.em.reflector.dish import Mirror
from hpcopt.em.reflector.feed import Feed, polarisations

_PAIRS_AT_ONCE = 50_000
_FLOOR = 1e-30


def directions_of(uv: Floats) -> Floats:
    """Unit vectors (m, 3) from their x and y components (m, 2)."""
    return np.column_stack([uv, np.sqrt(1 - (uv**2).sum(axis=1))])


def gain_dbi(field: Array) -> Floats:
    return np.asarray(10 * np.log10(field.real**2 + field.imag**2 + _FLOOR))


def currents(mirror: Mirror, feed: Feed, wavenumber: float) -> Complexes:
    """-jk/4π times 2 N × ηH dx dy at each node, shape (n, 3)."""
    electric, rays, distance = feed.illuminate(mirror.points)
    scale = -0.5j * wavenumber / np.pi * mirror.areas * np.exp(-1j * wavenumber * distance)
    return np.asarray(np.cross(mirror.normals, np.cross(rays, electric)) * scale[:, None])


def radiate(
    points: Floats, sources: Complexes, wavenumber: float, directions: Floats, single: bool = False
) -> Complexes:
    """Σ source · exp(jk u·r) for each column of `sources` (n, c): shape (m, c).

    With `single`, the sines are in single precision, which is several times as fast and good to 1e-7.
    """

    def waves(phase: Floats) -> Complexes:
        if not single:
            return np.asarray(np.exp(1j * phase))
        reduced = (phase - 2 * np.pi * np.rint(phase / (2 * np.pi))).astype(np.float32)
        wave = np.empty(phase.shape, complex)
        wave.real, wave.imag = np.cos(reduced), np.sin(reduced)
        return wave

    blocks = np.array_split(directions, 1 + len(directions) * len(points) // _PAIRS_AT_ONCE)
    return np.concatenate([waves(wavenumber * block @ points.T) @ sources for block in blocks])


def far_fields(
    mirror: Mirror, feeds: Sequence[Feed], wavenumber: float, directions: Floats, single: bool = False
) -> Complexes:
    """The co- and cross-polar field that the mirror reflects from each feed: shape (m, feeds, 2)."""
    sources = np.hstack([currents(mirror, feed, wavenumber) for feed in feeds])
    vectors = radiate(mirror.points, sources, wavenumber, directions, single).reshape(len(directions), len(feeds), 3)
    return np.asarray(vectors @ polarisations(directions).transpose(0, 2, 1))
