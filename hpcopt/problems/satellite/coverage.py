"""A job's territory as its satellite sees it, checked."""

import hashlib
import math
from pathlib import Path

import numpy as np

from hpcopt.arrays import Floats, NamedArrays
from hpcopt.em.reflector.region import Region, Samples, ground_points
from hpcopt.em.reflector.view import View
from hpcopt.errors import InputError
from hpcopt.formats.geojson import Territory, read_territory
from hpcopt.problems.satellite.antenna import AntennaSettings

WIDEST_DEG = 30  # from the aim
SEARCH_STEP, CHECK_STEP = 1 / 4, 1 / 14  # of the grids, in λ/D
_LOW_ELEVATION_DEG = 5


class Coverage:
    """Reads the outline, and settles the satellite and the aim. Raises InputError."""

    def __init__(self, settings: AntennaSettings, table: str = "problem") -> None:
        """`table` holds those keys in the job."""
        self._table = table
        self.beamwidth = settings.beamwidth
        self.warnings: list[str] = []
        self.digest = ""
        territory = self._read(settings.coverage)
        places = ground_points(territory.shape)
        lon, lat = settings.satellite or (_middle_longitude(places[:, 0]), 0.0)
        self.view = View((lon, lat), (lon, lat), settings.altitude_km)
        self._refuse_hidden(settings.coverage, places)
        aim = settings.aim or self.view.ground(Region.seen(territory.shape, self.view).centre[None])[0].tolist()
        self.view = View((lon, lat), (aim[0], aim[1]), settings.altitude_km)
        if not self.view.elevation_deg(aim) > 0:
            raise InputError(
                f"{table}.aim: {_text(aim)} is beyond the horizon of the satellite above {_text([lon, lat])}. "
                "Both are [longitude, latitude]. Leave aim out to point at the centre of the coverage."
            )
        self.region = self._project(settings.coverage, territory, places)
        if (lowest := self.view.elevation_deg(places).min()) < _LOW_ELEVATION_DEG:
            self.warnings.append(f"From part of the coverage the satellite is only {lowest:.1f}° above the horizon.")
        if settings.dish.offset < settings.dish.radius:
            self.warnings.append(
                "The offset is less than the radius, so the feed blocks the beam. That is not modelled."
            )

    @property
    def limit_dbi(self) -> float:
        """4π/Ω, which neither the least nor the mean gain can pass."""
        return 10 * math.log10(4 * math.pi / self.region.solid_angle)

    def check_samples(self) -> Samples:
        """A denser grid, out of step with the search's."""
        return self.region.sample(CHECK_STEP * self.beamwidth, shift=0.37)

    def other_region(self, path: Path) -> Region:
        """Another outline in the same view. It joins the digest."""
        territory = self._read(path)
        places = ground_points(territory.shape)
        self._refuse_hidden(path, places)
        return self._project(path, territory, places)

    def map_arrays(self) -> NamedArrays:
        """What a report needs to draw the map."""
        view = self.view
        return {
            "map_outline": self.region.outline(float(np.ptp(self.region.bounds, axis=0).max()) / 2000),
            "map_view": np.array([*view.satellite, *view.aim, view.altitude_km]),
        }

    def _read(self, path: Path) -> Territory:
        territory = read_territory(path)
        self.warnings += territory.warnings
        self.digest = hashlib.sha256(self.digest.encode() + territory.shape.wkb).hexdigest()
        return territory

    def _refuse_hidden(self, path: Path, places: Floats) -> None:
        elevation = self.view.elevation_deg(places)
        if elevation.min() <= 0:
            swapped = np.abs(places[:, 0]).max() <= 90 and self.view.elevation_deg(places[:, ::-1]).min() > 0
            raise InputError(
                f"{path}: {'the' if elevation.max() <= 0 else 'part of the'} region is beyond the horizon of the "
                f"satellite above {_text(self.view.satellite)}: from {_text(places[elevation.argmin()])} it is "
                f"{abs(elevation.min()):.1f}° below. Move {self._table}.satellite, or trim the outline."
                + " Check too that the file has longitudes first."
                * bool(swapped)
            )

    def _project(self, path: Path, territory: Territory, places: Floats) -> Region:
        widest = math.degrees(math.acos(min(self.view.directions(places)[:, 2].min(), 1)))
        if widest > WIDEST_DEG:
            raise InputError(
                f"{path}: the region reaches {widest:.0f}° from the antenna's axis, and the limit is {WIDEST_DEG}°. "
                f"Check {self._table}.aim and {self._table}.altitude_km."
            )
        region = Region.seen(territory.shape, self.view)
        if not region.shape.area > 1e-18:
            raise InputError(f"{path}: the region is too small to see from the satellite. Coordinates are in degrees.")
        return region


def _middle_longitude(longitudes: Floats) -> float:
    """Of the shortest arc that holds them all."""
    ordered = np.sort(longitudes % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    return round(float((ordered[gaps.argmax()] + gaps.max() / 2) % 360 - 180), 6)


def _text(place: Floats | list[float] | tuple[float, float]) -> str:
    return f"[{place[0] if abs(place[0]) <= 180 else (place[0] + 180) % 360 - 180:.5g}, {place[1]:.5g}]"
