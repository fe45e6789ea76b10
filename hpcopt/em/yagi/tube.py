"""One tube by itself, in Galerkin's method with mixed potentials.

With z = h cos t, the current is a sum of the modes sin((2m + 1) t), which vanish at the tips as a tube's current does.

    Z_mn = jη/4π ∬ (k f_m f_n - f_m' f_n' / k) G(z - z') dz dz'

G depends only on z - z', so this is one integral over the modes' correlations, and those depend on no geometry.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from hpcopt.arrays import Complexes, Floats
from hpcopt.em import IMPEDANCE

MODES = 24
_K = 2 * np.pi
_AROUND = np.sin((np.arange(4) + 0.5) * np.pi / 8)  # sin(φ/2) at even steps round the tube


class _Correlations(NamedTuple):
    shifts: Floats  # |z - z'| / h
    currents: Floats  # (shifts, modes²), with the weights of the rule
    charges: Floats


def orders(modes: int) -> Floats:
    return 2.0 * np.arange(modes) + 1


def overlaps(modes: int) -> Floats:
    """∫ f_m f_n dz / h."""
    order = orders(modes)
    return np.asarray(1 / (1 - (order[:, None] - order) ** 2) - 1 / (1 - (order[:, None] + order) ** 2))


def impedances(half: Floats, radius: float, series: complex, modes: int = MODES) -> Complexes:
    """Z for each half-length, shape (n, modes, modes). `series` is the conductor's impedance a wavelength."""
    shifts, currents, charges = _correlations(modes)
    kernel = 1j * IMPEDANCE / (4 * np.pi) * _kernel(half[:, None] * shifts, radius)
    magnetic, electric = (kernel.real @ table + 1j * (kernel.imag @ table) for table in (currents, charges))
    matrix = (_K * half[:, None] ** 2 * magnetic - electric / _K).reshape(-1, modes, modes)
    return np.asarray(matrix + series * half[:, None, None] * overlaps(modes))


def excitation(half: Floats, gap: float, modes: int = MODES) -> Floats:
    """Each mode's mean over the gap, shape (n, modes)."""
    nodes, weights = leggauss(8)
    angles = np.arccos(nodes * gap / (2 * half[:, None]))
    return np.asarray(np.sin(orders(modes)[:, None] * angles[:, None]) @ weights / 2)


def condensed(matrix: Complexes, feed: Floats, kept: int) -> Complexes:
    """Eliminates all but the first modes, since the others do not reach the next element.

    Returns (n, kept + 1, kept + 1): their impedances, bordered by their excitation, with the admittance of the
    eliminated modes, negated, in the corner.
    """
    whole = np.zeros((len(matrix), matrix.shape[1] + 1, matrix.shape[1] + 1), complex)
    modes = np.delete(np.arange(whole.shape[1]), kept)
    whole[:, modes[:, None], modes] = matrix
    whole[:, kept, modes] = whole[:, modes, kept] = feed
    low, high = slice(kept + 1), slice(kept + 1, None)
    return np.asarray(
        whole[:, low, low] - whole[:, low, high] @ np.linalg.solve(whole[:, high, high], whole[:, high, low])
    )


def _kernel(z: Floats, radius: float) -> Complexes:
    """exp(-jkR)/R between two rings. The part that radiates is a filament's, as between elements, so power balances."""
    a, b = np.hypot(z, 2 * radius), z
    for _ in range(9):  # the mean of 1/R round the ring is one over this arithmetic-geometric mean
        a, b = (a + b) / 2, np.sqrt(a * b)
    distance = np.hypot(z[..., None], 2 * radius * _AROUND)
    retarded = (-2 * np.sin(_K * distance / 2) ** 2 / distance).mean(axis=-1)
    return np.asarray(1 / a + retarded - 1j * _K * np.sinc(2 * z))


@functools.cache
def _correlations(modes: int) -> _Correlations:
    # Panels that shrink towards no shift, where both the kernel and the charges' correlation have a logarithm.
    edges = np.concatenate([[0], 4.0 ** np.arange(-17, 0) * 4 / modes, np.linspace(4 / modes, 2, modes // 2)])
    nodes, weights = leggauss(10)
    shifts = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    widths = (np.diff(edges)[:, None] * weights / 2).ravel()

    # Half of the overlap, from the tip of one mode to its middle. u sinh²y removes both square roots at that end.
    nodes, weights = leggauss(3 * modes)
    u = shifts[:, None]
    top = np.arcsinh(np.sqrt((1 - u / 2) / u))
    inward = u * np.sinh(top * (nodes + 1) / 2) ** 2
    weight = top * weights / np.sqrt((2 - inward) * (2 - inward - u))
    first, second = (2 * np.arcsin(np.sqrt(depth / 2)) for depth in (inward, inward + u))

    def table(left: Floats, right: Floats, weight: Floats) -> Floats:
        one_half = (left * weight[:, None]) @ right.transpose(0, 2, 1)
        return np.asarray(2 * widths[:, None] * (one_half + one_half.transpose(0, 2, 1)).reshape(len(shifts), -1))

    left, right, order = _harmonics(first, modes), _harmonics(second, modes), orders(modes)[:, None]
    currents = table(left.imag, right.imag, weight * np.sin(first) * np.sin(second))
    return _Correlations(shifts, currents, table(order * left.real, order * right.real, weight))


def _harmonics(angles: Floats, modes: int) -> Complexes:
    """exp(j(2m + 1) t), with m as a new middle axis."""
    factors = np.repeat(np.exp(2j * angles)[:, None], modes, axis=1)
    factors[:, 0] = np.exp(1j * angles)
    return np.cumprod(factors, axis=1)
