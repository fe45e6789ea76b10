"""The largest field that a test site would find, at a given distance from a source's centre. z is up."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.directions import angle_grid, spherical_axes
from hpcopt.em.source import Source

HEIGHTS = (1.0, 4.0)  # of the receiving antenna above the ground, in metres
_MOST_STEPS = 180
_CANDIDATES = 4


@dataclass(frozen=True)
class Emission:
    level: float  # V/m
    azimuth_deg: float
    elevation: float  # θ in degrees in free space, or the antenna's height in metres over the ground


def in_free_space(source: Source, currents: Complexes, distance: float) -> tuple[Emission, Emission]:
    """Horizontal (Eφ) and vertical (Eθ), over the whole sphere."""

    def levels(theta_deg: Floats, phi_deg: Floats) -> Floats:
        axes = spherical_axes(theta_deg, phi_deg)
        field = source.near_field(currents, source.center + distance * axes[:, 0])
        return np.asarray(np.abs(np.einsum("nca,na->nc", axes[:, :0:-1], field)))

    return _largest(levels, np.linspace(0, 180, _turns(source) // 2 + 1), _turns(source))


def over_ground(source: Source, currents: Complexes, distance: float, height: float) -> tuple[Emission, Emission]:
    """Horizontal (Eφ) and vertical (Ez), over a turn of the table and a scan in height. The centre is at `height`."""

    def levels(heights: Floats, phi_deg: Floats) -> Floats:
        outward, _, across = np.moveaxis(spherical_axes(np.full_like(phi_deg, 90), phi_deg), 1, 0)
        direct, mirrored = (
            source.near_field(
                currents, source.center + distance * outward + np.outer(side * heights - height, (0, 0, 1))
            )
            for side in (1, -1)
        )
        return np.abs([np.sum((direct - mirrored) * across, axis=1), direct[:, 2] + mirrored[:, 2]]).T

    # The direct and the reflected ray go through a cycle in no less than this height.
    cycle = source.wavelength * distance / (2 * height + source.extent[2])
    steps = min(math.ceil(8 * (HEIGHTS[1] - HEIGHTS[0]) / cycle) + 6, _MOST_STEPS)
    return _largest(levels, np.linspace(*HEIGHTS, steps + 1), _turns(source))


def _turns(source: Source) -> int:
    return min(2 * math.ceil(source.wavenumber * float(np.linalg.norm(source.extent))) + 24, 2 * _MOST_STEPS)


def _largest(levels: Callable[[Floats, Floats], Floats], elevations: Floats, turns: int) -> tuple[Emission, Emission]:
    """On a grid, and then on ever finer ones about its highest points."""
    up, around = angle_grid(elevations, np.arange(turns) * 360 / turns)
    offsets, coarse, found = angle_grid(*[np.linspace(-1, 1, 7)] * 2), levels(up, around), []
    for polarisation in (0, 1):
        summits = []
        for index in np.argsort(-coarse[:, polarisation])[:_CANDIDATES]:
            best = Emission(0.0, around[index], up[index])
            for reach in 3.0 ** -np.arange(3):
                ups = np.clip(
                    best.elevation + reach * offsets[0] * (elevations[1] - elevations[0]), *elevations[[0, -1]]
                )
                arounds = best.azimuth_deg + reach * offsets[1] * 360 / turns
                fine = levels(ups, arounds)[:, polarisation]
                best = Emission(float(fine.max()), float(arounds[fine.argmax()] % 360), float(ups[fine.argmax()]))
            summits.append(best)
        found.append(max(summits, key=lambda summit: summit.level))
    return found[0], found[1]
