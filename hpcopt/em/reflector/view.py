"""A spherical Earth as an antenna on a satellite sees it. Places are (longitude, latitude) in degrees."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hpcopt.arrays import Floats
from hpcopt.em.directions import unit
from hpcopt.em.reflector.optics import directions_of

# Both as in Ávila 2002.
EARTH_RADIUS_KM = 6370.0
GEOSTATIONARY_ALTITUDE_KM = 35_880.0


def vertical(places: ArrayLike) -> Floats:
    """The unit vectors (..., 3) from the Earth's centre to `places` (..., 2)."""
    lon, lat = np.moveaxis(np.radians(places), -1, 0)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


@dataclass(frozen=True)
class View:
    """The antenna's z points at `aim`, its x is as near north as can be, and its y is east."""

    satellite: tuple[float, float]  # the place beneath it
    aim: tuple[float, float]
    altitude_km: float = GEOSTATIONARY_ALTITUDE_KM

    @property
    def position(self) -> Floats:
        return (EARTH_RADIUS_KM + self.altitude_km) * vertical(self.satellite)

    @property
    def axes(self) -> Floats:
        """The rows are x, y and z."""
        z = self._rays(self.aim)
        east = np.cross(z, [0.0, 0.0, 1.0])
        if np.linalg.norm(east) < 1e-9:  # straight down at a pole
            east = vertical((self.satellite[0] + 90, 0))
        return np.array([np.cross(unit(east), z), unit(east), z])

    def directions(self, places: ArrayLike) -> Floats:
        """Unit vectors (..., 3) in the antenna's frame. Their first two components are u and v."""
        return np.asarray(self._rays(places) @ self.axes.T)

    def elevation_deg(self, places: ArrayLike) -> Floats:
        """Of the satellite, seen from the ground."""
        return np.asarray(np.degrees(np.arcsin(np.clip(-(self._rays(places) * vertical(places)).sum(axis=-1), -1, 1))))

    def ground(self, uv: Floats) -> Floats:
        """The places (m, 2) in those directions, or NaN for one that misses the Earth."""
        rays, position = directions_of(uv) @ self.axes, self.position
        nearest = -rays @ position
        chord = nearest**2 - position @ position + EARTH_RADIUS_KM**2
        distance = nearest - np.sqrt(np.where((chord >= 0) & (nearest > 0), chord, np.nan))
        x, y, z = (position + distance[:, None] * rays).T
        return np.asarray(np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])))

    def _rays(self, places: ArrayLike) -> Floats:
        return unit(EARTH_RADIUS_KM * vertical(places) - self.position)
