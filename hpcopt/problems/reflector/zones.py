"""The zones that metrics are read on: the coverage, a window round it, and the regions where the gain is capped."""

import math
from collections.abc import Iterable

import numpy as np
import shapely

from hpcopt.arrays import Floats
from hpcopt.em.reflector.region import Region
from hpcopt.errors import InputError
from hpcopt.problems.reflector.measures import CAPS, COVERAGE, WINDOW, Points
from hpcopt.problems.reflector.settings import Cap, ReflectorSettings
from hpcopt.problems.satellite.coverage import Coverage

_MOST_BEAMWIDTHS = 50
_MARGIN = 1.5  # of the window, in λ/D
_WIDEST_SINE = 0.55
_NEAR_CAP = 0.5  # λ/D


class Zones:
    def __init__(self, settings: ReflectorSettings) -> None:
        self.coverage, self.beamwidth = Coverage(settings), settings.beamwidth
        self.warnings: list[str] = []
        region = self.coverage.region
        caps = [(self._cap(cap, number), cap.gain_dbi) for number, cap in enumerate(settings.caps, start=1)]
        window = Region(shapely.box(*self._frame([region]).ravel()))
        # Each region with the datum of its levels.
        self.regions = {COVERAGE: [(region, 0.0)], WINDOW: [(window, 0.0)], CAPS: caps}
        self.frame = self._frame([region, *(cap for cap, _ in caps)])
        if (span := np.ptp(self.frame, axis=0).max() / self.beamwidth - 2 * _MARGIN) > _MOST_BEAMWIDTHS:
            raise InputError(
                f"problem.diameter: the coverage, the aim and any caps span {span:,.0f} beamwidths (λ/D), and the "
                f"limit is {_MOST_BEAMWIDTHS}. So wide a beam needs no more than "
                f"{settings.diameter * _MOST_BEAMWIDTHS / span:.2g} m. Check problem.aim too."
            )

    def sample(self, zones: Iterable[str], step: float) -> dict[str, Points]:
        """At that step in λ/D, with their borders."""
        sampled = {}
        for zone in zones:
            parts = []
            for region, datum in self.regions[zone]:
                samples = region.sample(step * self.beamwidth * (1 if zone == COVERAGE else 1.2))
                parts.append(Points(samples.uv, samples.weights * (zone == COVERAGE), np.full(len(samples.uv), datum)))
            sampled[zone] = Points.joined(parts)
        return sampled

    def hull(self, zones: Iterable[str]) -> Floats:
        """Points (m, 2) round all those zones."""
        shapes = shapely.GeometryCollection([region.shape for zone in zones for region, _ in self.regions[zone]])
        hull = shapes.convex_hull.buffer(self.beamwidth / 100, quad_segs=1).simplify(self.beamwidth / 500)
        return np.asarray(shapely.get_coordinates(hull.segmentize(hull.length / 60)))

    def _frame(self, regions: list[Region]) -> Floats:
        """Bounds that hold those regions and the aim, with a margin."""
        corners = np.vstack([np.zeros(2), *(region.bounds for region in regions)])
        margin = _MARGIN * self.beamwidth
        return np.array([corners.min(axis=0) - margin, corners.max(axis=0) + margin]).clip(-_WIDEST_SINE, _WIDEST_SINE)

    def _cap(self, cap: Cap, number: int) -> Region:
        shape, covered = self.coverage.other_region(cap.region).shape, self.coverage.region.shape
        mend = (
            "Set clearance_deg, about a beamwidth"
            + f" ({math.degrees(self.beamwidth):.2g}°), to exempt its nearest part."
        )
        if cap.clearance_deg:
            shape = shape.difference(covered.simplify(self.beamwidth / 2000).buffer(math.radians(cap.clearance_deg)))
            if not shape.area:
                raise InputError(f"problem.caps[{number}]: all of the region is within clearance_deg of the coverage.")
        elif shapely.dwithin(shape, covered, _NEAR_CAP * self.beamwidth) and cap.gain_dbi < self._edge_dbi():
            self.warnings.append(f"Cap {number} is nearer to the coverage than the gain can fall. {mend}")
        return Region(shape)

    def _edge_dbi(self) -> float:
        """About the gain that a good design has on the border."""
        return min(self.coverage.limit_dbi, 20 * math.log10(math.pi / self.beamwidth)) - 6
