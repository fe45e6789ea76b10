"""Finds the planes of a scan among its points."""

import math
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Floats, Integers

# As shares of a file's extent.
_GAP = 0.002  # between two planes
_FLAT = 0.01
_ROUGHLY_FLAT = 0.05  # for a file that is one plane, with the probe's true positions
_MOST_IN_A_FILE = 200


@dataclass(frozen=True)
class Plane:
    file: int
    normal: int  # an axis
    rows: Integers


def find_planes(files: Floats, points: Floats) -> list[Plane]:
    """Empty unless every point lies in a plane across an axis."""
    planes = []
    for file in np.unique(files):
        rows = np.flatnonzero(files == file)
        found = [(groups, axis) for axis in (2, 1, 0) if (groups := _layers(points[rows], axis))]
        if not found:
            return []
        # A block of points is layered along every axis. Scans are across z, unless another way is far simpler.
        groups, axis = min(found, key=lambda item: len(item[0]) * (1 if item[1] == 2 else 3))
        planes += [Plane(int(file), axis, rows[group]) for group in groups]
    return planes


def _layers(points: Floats, axis: int) -> list[Integers]:
    extent, depth = np.ptp(points, axis=0).max(), points[:, axis]
    groups: list[Integers] = [np.arange(len(points))]
    if np.ptp(depth) > _GAP * extent:
        order = np.argsort(depth, kind="stable")
        layers = np.split(order, np.flatnonzero(np.diff(depth[order]) > _GAP * extent) + 1)
        if len(layers) <= _MOST_IN_A_FILE and all(len(g) > 3 and np.ptp(depth[g]) <= _FLAT * extent for g in layers):
            groups = [*layers]
        elif np.ptp(depth) > _ROUGHLY_FLAT * extent:
            return []
    if len(groups) > 1 and not all(_fills_area(np.delete(points[group], axis, axis=1)) for group in groups):
        return []
    return [] if any(_is_ring(points[group]) for group in groups) else groups


def _fills_area(flat: Floats) -> bool:
    """A slice through a box or a dome is only an outline."""
    counts = np.histogram2d(flat[:, 0], flat[:, 1], min(math.isqrt(len(flat)), 8))[0]
    return bool(np.mean(counts > 0) > 0.55)


def _is_ring(points: Floats) -> bool:
    """A sphere or a cylinder is scanned in rings, each of which is flat too."""
    radii = np.linalg.norm(points - points.mean(axis=0), axis=1)
    return bool(radii.min() > 0.55 * radii.max() or (len(points) > 1 and radii.max() < 1e-9 * np.abs(points).max()))
