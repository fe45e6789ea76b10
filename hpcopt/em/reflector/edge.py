"""The fringe currents on a reflector's rim, which physical optics lacks.

They are Michaeli's equivalent edge currents for a half-plane, as in annex II of Ávila 2002 with its misprints mended.
"""

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.directions import unit
from hpcopt.em.reflector.dish import Mirror
from hpcopt.em.reflector.feed import Feed, polarisations

_PAIRS_AT_ONCE = 20_000


def fringe_coefficients(incident: Floats, observed: Floats) -> tuple[Floats, Floats, Floats]:
    """De, Dh and Dm, for the directions of the incident ray and of the observer.

    Both have the shape (3, ...): their components into the sheet, along its lit normal, and along the edge.
    """
    sin_i, sin_o = np.hypot(incident[0], incident[1]), np.hypot(observed[0], observed[1])  # of β' and β
    cot_i, cos_face = incident[2] / sin_i, -incident[0] / sin_i
    mu = (observed[0] + (observed[2] - incident[2]) * cot_i) / sin_i  # it may be below -1, and so is no cosine
    g, c = np.sqrt(np.maximum(1 - mu, 1e-12) / 2), np.sqrt((1 + cos_face) / 2)
    electric = np.sqrt(2 * (1 - cos_face)) / (sin_i**2 * (c + g))
    below = sin_i * g * (c + g)
    mixed = (observed[2] * observed[0] / sin_o**2 - cot_i * (1 + 2 * g * c)) / below
    return electric, mixed, observed[1] / (sin_o**2 * below)


def edge_field(rim: Mirror, feed: Feed, wavenumber: float, directions: Floats) -> Complexes:
    """The co- and cross-polar field, shape (m, 2). `rim` is the reflector at the nodes of `Rule.rim`."""
    x, y, _ = rim.points.T
    steps = np.column_stack([-y, x, y * rim.normals[:, 0] - x * rim.normals[:, 1]]) * 2 * np.pi / len(x)
    normal, tangent = unit(rim.normals), unit(steps)
    frame = np.array([np.cross(normal, tangent), normal, tangent])
    electric, rays, distance = feed.illuminate(rim.points)
    along_e, along_h = (electric * tangent).sum(axis=1), (np.cross(rays, electric) * tangent).sum(axis=1)
    incident = (frame * rays).sum(axis=2)[:, None]

    def block(u: Floats) -> Complexes:
        de, dh, dm = fringe_coefficients(incident, u @ frame.transpose(0, 2, 1))
        phase = np.exp(1j * wavenumber * (u @ rim.points.T - distance))
        vector = (de * along_e + dh * along_h) * phase @ steps - np.cross(u, dm * along_h * phase @ steps)
        return np.asarray(np.einsum("mpc,mc->mp", polarisations(u), vector) / (-4 * np.pi))

    return np.concatenate(
        [block(u) for u in np.array_split(directions, 1 + len(directions) * len(x) // _PAIRS_AT_ONCE)]
    )
