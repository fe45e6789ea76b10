"""Writes the data of the examples "room" and "room-converged". It shares no code with hpcopt.

The case is that of Pérez 2005, section 4.6.2: two electric dipoles in a metal room, at 1.4 GHz. Lengths are in metres.
"""

import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

sys.path.insert(0, str(Path(__file__).parents[1]))

from scripts.scan_data import MISSING, Complexes, Reals, save_pattern, save_scan, sphere_axes

SIZE = np.array([2.92, 4.42, 2.0])
WAVELENGTH = 299_792_458 / 1.4e9
K = 2 * np.pi / WAVELENGTH
CENTER = np.array([1.465, 2.215, 1.37])
# Table 4.2. The moments are 0.15 mA·m, times the impedance of free space.
POSITIONS = np.array([[1.485, 2.215, 1.37], [1.445, 2.215, 1.37]])
MOMENTS = 0.15e-3 * 376.730313412 * np.array([[0, -1, 0], [0, 0, 1]])


def cells(order: int) -> NDArray[np.int64]:
    every = np.indices([2 * order + 1] * 3).reshape(3, -1).T - order
    return every[np.abs(every).sum(axis=1) <= order]


def cells_within(radius: float) -> NDArray[np.int64]:
    reach = (radius / SIZE).astype(int)
    every = np.indices(2 * reach + 1).reshape(3, -1).T - reach
    return every[np.linalg.norm(every * SIZE, axis=1) <= radius]


def field(points: Reals, images: NDArray[np.int64], q: float = np.inf, reflection: float = 1.0) -> Complexes:
    """E in V/m of the two dipoles' images in those cells."""
    k, odd, total = K * (1 - 0.5j / q), images % 2, np.zeros(points.shape, dtype=complex)
    for position, moment in zip(POSITIONS, MOMENTS, strict=True):
        places = np.where(odd, (images + 1) * SIZE - position, images * SIZE + position)
        moments = moment * (-1.0) ** (odd + odd.sum(axis=1, keepdims=True))
        moments *= reflection ** np.abs(images).sum(axis=1, keepdims=True)
        for row, point in zip(total, points, strict=True):
            r = np.linalg.norm(point - places, axis=1)
            radial, u = (point - places) / r[:, None], 1 / (k * r)
            green, near = -1j * k * np.exp(-1j * k * r) / (4 * np.pi * r), 1j * u + u**2
            row += (green * (1 - near)) @ moments - (green * (1 - 3 * near) * np.sum(radial * moments, axis=1)) @ radial
    return total


def far_field(theta_deg: Reals, phi_deg: Reals) -> Complexes:
    axes = sphere_axes(theta_deg, phi_deg)
    return (
        -1j
        * K
        / (4 * np.pi)
        * np.einsum("nca,na->nc", axes[:, 1:], np.exp(1j * K * axes[:, 0] @ POSITIONS.T) @ MOMENTS)
    )


def four_planes() -> tuple[Reals, NDArray[np.int64]]:
    """182 points half a wavelength apart around the source, and the axis that is normal to the plane of each."""
    ring = [(side * 3, side * y, 0) for side in (-1, 1) for y in np.arange(-3.5, 3)]
    ring += [(-side * x, side * 3.5, 1) for side in (-1, 1) for x in range(-3, 3)]
    table = np.array([(x, y, z, normal) for x, y, normal in ring for z in range(-3, 4)])
    return np.round(CENTER + table[:, :3] * WAVELENGTH / 2, 5), table[:, 3].astype(np.int64)


def tangential(values: Complexes) -> Complexes:
    return np.where(np.arange(3) == four_planes()[1][:, None], MISSING, values)


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "hpcopt/examples/room"
    points = four_planes()[0]
    save_scan(folder / "room-amplitudes.csv", points, tangential(field(points, cells(3))), phase=False)
    # At this Q, the images beyond 160 m are weaker by 1e-5.
    save_scan(folder / "room-q200.csv", points, tangential(field(points, cells_within(160), q=200)))
    save_pattern(folder / "room-exact-farfield.csv", far_field, last_theta=180)
