"""The matrices of a cluster of feeds on an offset paraboloid, by physical optics. |field|² is the gain.

The feeds' patterns overlap, so amplitudes a radiate the power aᴴCa, and not ‖a‖². The problem is solved for x = C^½ a.
"""

import io
import math
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from hpcopt.arrays import Complexes, Floats, NamedArrays
from hpcopt.em.reflector.dish import Mirror, Rule
from hpcopt.em.reflector.optics import directions_of, far_fields
from hpcopt.errors import InputError
from hpcopt.problems.base import Analysis, Team
from hpcopt.problems.minimax.cluster import lattice
from hpcopt.problems.minimax.cluster.gains import Beam, check_gains
from hpcopt.problems.minimax.fields import MOST_FEEDS, Columns, Fields
from hpcopt.problems.minimax.settings import ClusterSettings
from hpcopt.problems.satellite.coverage import SEARCH_STEP, Coverage

_USUAL_BEAM_SPACING = 1.0  # in λ/D
_MOST_BEAM_AREAS = 600  # of a region, in (λ/D)²
_WIDEST_SPREAD = 80  # in λ/D, from a feed's beam to a point
_WORST_CONDITION = 1e4


class Cluster(Fields):
    def __init__(self, settings: ClusterSettings) -> None:
        self._settings, self._wavenumber, width = settings, 2 * math.pi / settings.wavelength, settings.beamwidth
        self._cover = cover = Coverage(settings, "problem.cluster")
        self._regions = [cover.region, *([cover.other_region(settings.sidelobes)] if settings.sidelobes else [])]
        self.digest, self.warnings = cover.digest, list(cover.warnings)
        self._check_regions()
        self._place_feeds()
        self._couple_feeds()
        everything = np.vstack([self._beams, *(region.bounds for region in self._regions)])
        self._spread = float(np.linalg.norm(np.ptp(everything, axis=0)))
        if self._spread > _WIDEST_SPREAD * width:
            raise InputError(
                f"problem.cluster: the beams and regions span {self._spread / width:,.0f} times λ/D, and the limit is "
                f"{_WIDEST_SPREAD}. Use a smaller dish, or feeds that are closer."
            )
        self._samples = [region.sample(SEARCH_STEP * width).uv for region in self._regions]
        self.feeds, self.points = len(self._feeds), [len(uv) for uv in self._samples]
        self.work_bytes = 100 * self.feeds * (len(self._mirror().areas) + sum(self.points))

    def _check_regions(self) -> None:
        width, (coverage, *others) = self._settings.beamwidth, self._regions
        for key, region in zip(("coverage", "sidelobes"), self._regions, strict=False):
            if (areas := region.solid_angle / width**2) > _MOST_BEAM_AREAS:
                raise InputError(
                    f"problem.cluster.{key}: the region spans {areas:,.0f} squares of λ/D, and the limit is "
                    f"{_MOST_BEAM_AREAS}. Use a smaller dish or region."
                )
        if any(coverage.shape.distance(other.shape) < width / 2 for other in others):
            self.warnings.append("The side-lobe region is under half a beamwidth away, too near to isolate.")

    def _place_feeds(self) -> None:
        settings, dish, region = self._settings, self._settings.dish, self._regions[0]
        usual = _USUAL_BEAM_SPACING * settings.beamwidth * float(np.linalg.norm(dish.centre - dish.focus))
        self._spacing = settings.spacing or max(usual, 0.8 * settings.wavelength)
        feed, spacing_wl = settings.feed, self._spacing / settings.wavelength
        if settings.feed_exponent is None and settings.edge_taper_db is None:
            feed = replace(feed, exponent=lattice.exponent_of(spacing_wl))
        elif 4 * feed.exponent + 2 > 4 * math.pi * lattice.CELL * spacing_wl**2:
            self.warnings.append(
                f"A feed with q = {feed.exponent:.3g} is too large to fit {spacing_wl:.2f} wavelengths from the next. "
                "The gains are right for those patterns, but separate horns cannot have them."
            )

        def distance(uv: Floats) -> Floats:
            return np.asarray(shapely.distance(region.shape, shapely.points(uv)))

        positions = lattice.lattice(dish, feed, self._spacing, region.bounds, distance, settings.margin)
        if positions is None or len(positions) > MOST_FEEDS:
            count = "too many" if positions is None else f"{len(positions):,}"
            raise InputError(
                f"problem.cluster: the coverage takes {count} feeds, and the limit is {MOST_FEEDS}. "
                "Widen spacing, lower margin, or use a smaller dish."
            )
        self._feeds = [replace(feed, position=position) for position in positions]
        self._positions, self._beams = positions, lattice.beams_of(dish, positions)

    def _couple_feeds(self) -> None:
        """C, and its square root and the inverse of that."""
        exponent, spacing_wl = self._feeds[0].exponent, self._spacing / self._settings.wavelength
        self._overlap = lattice.overlap(self._positions, self._wavenumber, exponent)
        values, vectors = np.linalg.eigh(self._overlap)
        if values[0] < values[-1] / _WORST_CONDITION:
            raise InputError(
                f"problem.cluster: feeds with q = {exponent:.3g} that are {spacing_wl:.2f} wavelengths apart "
                "overlap so much that the design would be superdirective. Widen spacing, or leave out feed_exponent "
                "and edge_taper_db."
            )
        self._root, self._inverse_root = ((vectors * values**power) @ vectors.T for power in (0.5, -0.5))

    def _mirror(self, fineness: float = 1.0) -> Mirror:
        dish = self._settings.dish
        return dish.mirror(Rule.resolving(fineness * self._wavenumber * dish.radius * self._spread, degree=4))

    def describe(self) -> dict[str, str]:
        wavelength, (lon, lat) = self._settings.wavelength, self._cover.view.satellite
        feeds = f"{self.feeds}, {self._spacing / wavelength:.2f} wavelengths apart, q = {self._feeds[0].exponent:.2f}"
        return {
            "Dish": f"{1 / self._settings.beamwidth:.1f} wavelengths across, above [{lon:.5g}, {lat:.5g}]",
            "Feeds": feeds,
            "Coverage": f"{self.points[0]:,} points; 4π/Ω is {self._cover.limit_dbi:.2f} dBi",
        } | ({"Side lobes": f"{self.points[1]:,} points"} if self._settings.sidelobes else {})

    def matrices(self, team: Team) -> list[Complexes]:
        def compute() -> NamedArrays:
            directions, k = directions_of(np.vstack(self._samples)), self._wavenumber
            field = far_fields(self._mirror(), self._feeds, k, directions)[:, :, 0]
            field = field + np.column_stack([feed.far_field(k, directions)[:, 0] for feed in self._feeds])
            return {"matrix": field @ self._inverse_root}

        self._matrices = np.split(team.once(compute)["matrix"], np.cumsum(self.points)[:-1])
        return self._matrices

    def amplitudes(self, x: Complexes) -> Complexes:
        return np.asarray(self._inverse_root @ x)

    def excitation(self, amplitudes: Complexes) -> Complexes:
        return np.asarray(self._root @ amplitudes)

    def columns(self) -> Columns:
        def places(uv: Floats) -> NamedArrays:
            return dict(zip(("u", "v", "lon_deg", "lat_deg"), (*uv.T, *self._cover.view.ground(uv).T), strict=True))

        feeds = dict(zip(("x_m", "y_m", "z_m", "u", "v"), (*self._positions.T, *self._beams.T), strict=True))
        return Columns(feeds, [places(uv) for uv in self._samples])

    def check(self, amplitudes: Complexes) -> Analysis:
        beam = Beam(self._mirror(1.5), self._feeds, amplitudes, self._wavenumber)
        checked, content = check_gains(beam, self._cover, self._regions[1:]), io.BytesIO()
        named = zip(("matrix", "sidelobe_matrix"), self._matrices, strict=False)
        saved: dict[str, Any] = {name: matrix @ self._root for name, matrix in named}
        np.savez(content, overlap=self._overlap, **saved)
        step = np.array([self._spacing / np.linalg.norm(self._settings.dish.centre - self._settings.dish.focus)])
        arrays = {"beams": self._beams, "beam_spacing": step}
        return replace(checked, files={"cluster.npz": content.getvalue()}, arrays=checked.arrays | arrays)
