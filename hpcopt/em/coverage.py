"""Which directions a set of samples supports, and whether it is dense enough.

Seen from a point, the samples' directions are joined into triangles: the facets of their convex hull. A triangle that
is far larger than its neighbours is a gap in the scan.
"""

import math
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Array, Floats, Integers
from hpcopt.em.directions import unit
from hpcopt.em.source import Source

_MOST_POINTS = 40_000
_NEIGHBOURS = 8
_WIDEST_RAD = math.radians(55)  # no triangle with a larger circle covers anything
_TESTS_AT_ONCE = 200_000
_FLAT = 1e-9


@dataclass(frozen=True)
class _Mesh:
    point: Integers  # the sample at each vertex
    vertices: Floats
    triangles: Integers
    offsets: Floats  # of each triangle's plane from the viewpoint: the cosine of its circle's radius
    gaps: Array


def supported(source: Source, points: Floats, directions: Floats) -> Array:
    """Whether the rays along each of `directions` (n, 3) from the source's corners and centre all cross the scan.

    For a plane, that is the usual rule: within atan((scan - source) / (2 distance)).
    """
    points, inside = _distinct(points), np.ones(len(directions), dtype=bool)
    for corner in np.unique([*source.corners(), source.center], axis=0):
        mesh = _mesh(source, points, corner)
        if mesh is None:
            return np.zeros_like(inside)
        # If the viewpoint is outside the hull, a ray can reach the scan only through the facets that face it.
        if (facing := mesh.offsets < _FLAT).any():
            inside[inside] = _in_any(mesh.vertices[mesh.triangles[facing]], directions[inside])
        inside[inside] = ~_in_any(mesh.vertices[mesh.triangles[mesh.gaps & ~facing]], directions[inside])
    return inside


def coarseness(source: Source, points: Floats, power: Floats) -> float:
    """The samples' spacing as a multiple of the Nyquist step, where the field is strong. NaN if they span no surface.

    From one sample to the next, the phase of any part of the source may turn by at most a cycle against that of any
    other. That gives λ/2 on a plane close to a large source, and λ/D radians on a sphere.
    """
    if len(points) > _MOST_POINTS:  # thinning would coarsen them, so take the patch around the strongest
        nearest = np.argsort(np.linalg.norm(points - points[np.argmax(power)], axis=1))[:_MOST_POINTS]
        points, power = points[nearest], power[nearest]
    mesh = _mesh(source, points, np.array(source.center))
    if mesh is None or mesh.gaps.all():
        return math.nan
    triangles = mesh.point[mesh.triangles[~mesh.gaps]]
    corners, longest, shortest = source.corners(), np.full(triangles.shape, -np.inf), np.full(triangles.shape, np.inf)
    for place in np.unique((corners + corners[:, None]).reshape(-1, 3) / 2, axis=0):  # and the middles between them
        paths = np.linalg.norm(points - place, axis=1)[triangles]
        change = paths - np.roll(paths, 1, axis=1)
        longest, shortest = np.maximum(longest, change), np.minimum(shortest, change)
    turns = (longest - shortest) / source.wavelength
    steps = np.sort(turns, axis=1)[:, 1]  # on a grid, the longest side is a diagonal
    order = np.argsort(steps)
    weight = np.cumsum(power[triangles].sum(axis=1)[order])
    return float(steps[order][np.searchsorted(weight, weight[-1] / 2)])


def _distinct(points: Floats) -> Floats:
    points = np.unique(points, axis=0)
    return points[np.random.default_rng(0).permutation(len(points))[:_MOST_POINTS]]


def _mesh(source: Source, points: Floats, viewpoint: Floats) -> _Mesh | None:
    from scipy.spatial import ConvexHull, KDTree, QhullError

    vertices, point = np.unique(np.round(unit(points - viewpoint), 9), axis=0, return_index=True)
    if len(vertices) <= _NEIGHBOURS or np.linalg.svd(vertices - vertices.mean(axis=0), compute_uv=False)[2] < 1e-6:
        return None
    try:
        hull = ConvexHull(vertices, qhull_options="QJ")  # a scan's rings put many points on one circle
    except QhullError:
        return None
    offsets = -hull.equations[:, 3]
    spacing = KDTree(vertices).query(vertices, [_NEIGHBOURS + 1])[0][:, 0]
    nyquist = source.wavelength / max(float(np.linalg.norm(source.extent)), source.wavelength)
    widest = np.minimum(np.maximum(1.1 * spacing[hull.simplices].max(axis=1), min(nyquist, 0.6) / 2), _WIDEST_RAD)
    return _Mesh(point, vertices, hull.simplices, offsets, offsets < np.cos(widest))


def _in_any(triangles: Floats, directions: Floats) -> Array:
    """Whether each direction lies in the cone of any of `triangles` (t, 3, 3)."""
    volumes = np.linalg.det(triangles)
    triangles, volumes = triangles[np.abs(volumes) > 1e-14], volumes[np.abs(volumes) > 1e-14]
    sides = np.cross(triangles, np.roll(triangles, -1, axis=1)) * np.sign(volumes)[:, None, None]
    found = np.zeros(len(directions), dtype=bool)
    stride = max(_TESTS_AT_ONCE // max(len(directions), 1), 1)
    for start in range(0, len(sides), stride):
        found |= (sides[start : start + stride] @ directions.T >= -1e-12).all(axis=1).any(axis=0)
    return found
