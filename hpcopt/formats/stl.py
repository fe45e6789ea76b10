"""Binary STL, for CAD programs and field solvers."""

import numpy as np

from hpcopt.arrays import Floats, Integers

_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])


def stl_bytes(title: str, points: Floats, triangles: Integers) -> bytes:
    """`triangles` (k, 3) index `points` (n, 3), anticlockwise seen from outside. The format has no unit."""
    corners = points[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facets = np.zeros(len(triangles), _FACET)
    facets["normal"], facets["corners"] = normals / np.linalg.norm(normals, axis=1, keepdims=True), corners
    return title.encode("ascii")[:80].ljust(80) + len(facets).to_bytes(4, "little") + facets.tobytes()
