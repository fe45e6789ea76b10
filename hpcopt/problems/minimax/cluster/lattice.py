"""A cluster of like feeds on a hexagonal lattice, side by side in the plane through the focus and across their axis."""

import math
from collections.abc import Callable

import numpy as np

from hpcopt.arrays import Array, Floats
from hpcopt.em.directions import unit
from hpcopt.em.reflector.dish import Dish
from hpcopt.em.reflector.feed import Feed
from hpcopt.em.reflector.optics import directions_of

CELL = math.sqrt(3) / 2  # the area that a feed has, in squares of the spacing
_APERTURE_EFFICIENCY = 0.8  # of a smooth conical horn
_MOST_CANDIDATES = 250_000


def exponent_of(spacing_wl: float) -> float:
    """The q of the largest horn that fits: its directivity, 2(2q + 1), is η(πd/λ)²."""
    return (_APERTURE_EFFICIENCY * (math.pi * spacing_wl) ** 2 - 2) / 4


def overlap(positions: Floats, wavenumber: float, exponent: float) -> Floats:
    """C, with which the amplitudes x radiate the power xᴴCx: the integrals of the products of the feeds' patterns.

    For feeds d apart, that is the mean of J0(kd sin θ) over a hemisphere, weighted by cos^2q θ.
    """
    from scipy.special import j0

    reach = wavenumber * np.linalg.norm(positions[:, None] - positions, axis=2)
    distinct, where = np.unique(reach.round(9), return_inverse=True)
    widest = min(math.pi / 2, 6 / math.sqrt(exponent + 1))  # beyond it the pattern is under e^-36
    nodes, weights = np.polynomial.legendre.leggauss(int(reach.max() * widest / 2) + 100)
    theta = (nodes + 1) * widest / 2
    weights = weights * np.sin(theta) * np.cos(theta) ** (2 * exponent)
    return np.asarray((j0(np.outer(distinct, np.sin(theta))) @ weights / weights.sum())[where].reshape(reach.shape))


def beams_of(dish: Dish, positions: Floats) -> Floats:
    """(u, v) of the ray from each position through the centre of the dish, which is near the peak of its beam."""
    return _reflected(dish, unit(dish.centre - positions))[:, :2]


def lattice(
    dish: Dish, feed: Feed, spacing: float, bounds: Floats, distance: Callable[[Floats], Array], margin: float
) -> Floats | None:
    """The positions whose beams lie within `margin` beam spacings of a region; None where there are too many to try.

    The region is given by its `bounds` in u and v, and by the `distance` from it of any beams.
    """
    axes = np.array([np.cross(feed.axis, feed.polarisation), feed.polarisation])
    steps = spacing * np.array([[1, 0], [0.5, CELL]]) @ axes
    corners = np.array([[u, v] for u in bounds[:, 0] for v in bounds[:, 1]])
    rays = _reflected(dish, directions_of(corners))
    meeting = dish.centre - rays * ((dish.centre - dish.focus) @ feed.axis / (rays @ feed.axis))[:, None]
    places = (meeting - dish.focus) @ np.linalg.pinv(steps)
    low, high = np.floor(places.min(axis=0) - 2 * margin - 2), np.ceil(places.max(axis=0) + 2 * margin + 2)
    if not np.prod(high - low) < _MOST_CANDIDATES or (rays @ feed.axis <= 0).any():
        return None
    indices = np.stack(np.meshgrid(*map(np.arange, low, high + 1)), axis=-1).reshape(-1, 2)
    positions = dish.focus + indices @ steps
    beams = beams_of(dish, positions)
    away = distance(beams) / (spacing / np.linalg.norm(dish.centre - dish.focus))
    kept = np.flatnonzero(away <= max(margin, away.min()))
    rows = np.sign(np.polyfit(indices[:, 1], beams[:, 0], 1)[0]) * indices[kept, 1]
    return np.asarray(positions[kept[np.lexsort((beams[kept, 1], -rows))]])  # as a map is read: from the north-west


def _reflected(dish: Dish, rays: Floats) -> Floats:
    normal = unit(np.array([0, 0, 1.0]) - unit(dish.centre - dish.focus))
    return np.asarray(rays - 2 * np.outer(rays @ normal, normal))
