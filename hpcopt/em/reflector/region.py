"""A territory in the antenna's (u, v) plane, and samples of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from hpcopt.arrays import Array, Floats
from hpcopt.em.reflector.view import View

_LONGEST_EDGE_DEG = 0.25  # edges are straight in longitude and latitude, and so curved in the view
_FEWEST_CELLS = 8  # across a region that is smaller than the beam


def ground_points(territory: Any) -> Floats:
    """The places (n, 2) along the edges of a shapely geometry in degrees."""
    return np.asarray(shapely.get_coordinates(shapely.segmentize(territory, _LONGEST_EDGE_DEG)))


@dataclass(frozen=True)
class Samples:
    """Those inside come first. Those on the border have no weight."""

    uv: Floats  # (m, 2)
    weights: Floats  # (m,): the solid angle that each stands for


@dataclass(frozen=True)
class Region:
    shape: Any  # shapely's polygons

    @classmethod
    def seen(cls, territory: Any, view: View) -> "Region":
        """`territory` is a shapely geometry in degrees, all above the horizon. Its parts may overlap."""
        parts = shapely.get_parts(shapely.segmentize(territory, _LONGEST_EDGE_DEG))
        projected = shapely.transform(parts, lambda places: view.directions(places)[:, :2])
        pieces = shapely.get_parts(shapely.get_parts(shapely.make_valid(projected)))
        return cls(shapely.union_all(pieces[shapely.area(pieces) > 0]))

    @property
    def bounds(self) -> Floats:
        """[[least u, least v], [most u, most v]]."""
        return np.reshape(self.shape.bounds, (2, 2))

    @property
    def centre(self) -> Floats:
        return np.array(self.shape.centroid.coords[0])

    @property
    def solid_angle(self) -> float:
        """By Green's theorem: the area within a radius ρ has the solid angle (1 - sqrt(1 - ρ²)) a radian."""
        total = 0.0
        for polygon in shapely.get_parts(self.shape):
            for number, ring in enumerate(shapely.get_rings(polygon)):
                points = shapely.get_coordinates(ring)
                a, b = points[:-1], points[1:]
                swept = (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) / (1 + np.sqrt(1 - ((a + b) ** 2).sum(axis=1) / 4))
                total += abs(swept.sum()) * (-1 if number else 1)
        return float(total)

    def outline(self, tolerance: float) -> Floats:
        """Its rings for drawing, shape (n, 2), each ended by a row of NaN."""
        rings = shapely.get_rings(shapely.get_parts(shapely.simplify(self.shape, tolerance)))
        return np.vstack([part for ring in rings for part in (shapely.get_coordinates(ring), [[np.nan, np.nan]])])

    def contains(self, u: Array, v: Array) -> Array:
        shapely.prepare(self.shape)
        return np.asarray(shapely.contains_xy(self.shape, u, v))

    def border(self, step: float, tolerance: float) -> Floats:
        """Points (m, 2) in order along it, `step` apart at most, with each corner that juts out by `tolerance`."""
        # As lines they keep a point however small they are, where rings would vanish.
        lines = shapely.simplify(shapely.get_parts(self.shape.boundary), tolerance, preserve_topology=False)
        long = shapely.length(lines) > step
        lines[long] = shapely.segmentize(lines[long], step)
        points = shapely.get_coordinates(lines)
        # One point a small cell is enough for an archipelago.
        _, firsts = np.unique(np.floor(points / (2 * tolerance)), axis=0, return_index=True)
        return np.asarray(points[np.sort(firsts)])

    def interior(self, step: float, shift: float = 0.0) -> Samples:
        """A point for each cell of a grid, moved by `shift` cells. A cell that the border cuts counts for its part."""
        (low, high), shape = self.bounds, shapely.simplify(self.shape, step / 200)
        u, v = (np.arange(a - shift % 1 * step, b, step) for a, b in zip(low, high, strict=True))
        u, v = (corner.ravel() for corner in np.meshgrid(u, v))
        cells = shapely.box(u, v, u + step, v + step)
        shapely.prepare(shape)
        cells = cells[shapely.intersects(shape, cells)]
        cut = ~shapely.contains(shape, cells)
        cells[cut] = shapely.intersection(cells[cut], shape if shape.is_valid else self.shape)
        cells = cells[shapely.area(cells) > 0]
        points = shapely.centroid(cells)
        astray = ~shapely.intersects(shape, points)
        points[astray] = shapely.point_on_surface(cells[astray])
        uv = shapely.get_coordinates(points)
        return Samples(uv, shapely.area(cells) / np.sqrt(1 - (uv**2).sum(axis=1)))

    def sample(self, step: float, shift: float = 0.0) -> Samples:
        """The interior at that step, or a finer one if the region is small, and the border at 0.6 of it."""
        step = min(step, float(np.ptp(self.bounds, axis=0).max()) / _FEWEST_CELLS)
        inside, border = self.interior(step, shift), self.border(0.6 * step, step / 20)
        return Samples(np.vstack([inside.uv, border]), np.concatenate([inside.weights, np.zeros(len(border))]))
