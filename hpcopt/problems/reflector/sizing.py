"""How finely the search's models are made, from the electrical size of the job."""

import math
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.em.reflector.dish import chord_count
from hpcopt.em.reflector.fast import FastOptics
from hpcopt.em.reflector.shaped import Shaped
from hpcopt.problems.objective import Objective
from hpcopt.problems.reflector.measures import COVERAGE, MEASURES
from hpcopt.problems.reflector.zones import Zones
from hpcopt.problems.satellite.coverage import SEARCH_STEP

POLISH_STEP, SURVEY_STEP = 1 / 6, 1 / 10  # of the grids, in λ/D
_OVERSHOOT = 1.2  # a good surface throws the rays from its rim past the coverage
_TOLERANCE = 1e-3
_POLISH_FINENESS = 1.25


@dataclass(frozen=True)
class Sizing:
    zones: list[str]  # those that the objective and its constraints read
    cross: bool  # whether they read the cross-polar field
    hull: Floats  # (m, 2): directions round those zones
    chords: int
    points: int  # about
    lattice: int  # its size, about

    @classmethod
    def of(cls, antenna: Shaped, zones: Zones, objective: Objective) -> "Sizing":
        measures = [MEASURES[name] for name in objective.metrics]
        needed = list(dict.fromkeys(measure.zone for measure in measures))
        hull, beamwidth = zones.hull(needed), zones.beamwidth
        # The widest angle between a reflected ray and a direction that is asked for.
        widest = np.linalg.norm(hull[:, None] - zones.hull([COVERAGE]), axis=-1).max() / beamwidth
        chords = chord_count(_OVERSHOOT * math.pi * widest, 1.5 * antenna.degree + antenna.taper_degree)
        shapes, step = [region.shape for zone in needed for region, _ in zones.regions[zone]], SEARCH_STEP * beamwidth
        points = sum(shape.area / step**2 + 2 * shape.convex_hull.length / step + 100 for shape in shapes)
        lattice = np.prod(np.ptp(hull, axis=0) / beamwidth + 7)
        return cls(needed, any(measure.cross for measure in measures), hull, chords, int(points), int(lattice))

    def work(self, terms: int) -> float:
        """About the multiplications that one design takes."""
        transform = 12 * math.sqrt(self.lattice) * self.chords**2
        return (1 + self.cross) * (2 * self.points * self.lattice + transform) + (6 * terms + 200) * self.chords**2

    def optics(self, antenna: Shaped, height: float, polish: bool = False) -> FastOptics:
        chords, dtype = (round(self.chords * _POLISH_FINENESS), np.float64) if polish else (self.chords, np.float32)
        return FastOptics(antenna, self.hull, chords, height, self.cross, _TOLERANCE, dtype)
