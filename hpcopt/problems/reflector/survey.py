"""The true metrics of one design: plain physical optics with edge currents, and extremes sought between samples."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.reflector.lattice import Lattice, Stencil
from hpcopt.em.reflector.optics import directions_of, gain_dbi
from hpcopt.em.reflector.region import Region
from hpcopt.em.reflector.shaped import MOST_HEIGHT, Shaped
from hpcopt.problems.reflector.measures import MEAN, MEASURES, WINDOW, Measure, Points, level
from hpcopt.problems.reflector.zones import Zones

GUARD_DB = 0.015
_TOLERANCE = 1e-6
_FINAL_FINENESS = 1.3
_BORDER_STEP, _BORDER_TOLERANCE = 1 / 60, 1 / 4000  # of λ/D
_MOST_CELLS = 400  # across a region
_NEAR_DB = 1.0  # of the worst, for a dip to be followed
_MOST_DIPS = 400
_ZOOMS = 2, 2, 2, 4, 4, 8  # that divide the step; the repeats follow a ridge
_STAR = np.stack(np.meshgrid([0, -1, 1], [0, -1, 1]), axis=-1).reshape(9, 2)


@dataclass(frozen=True)
class Pattern:
    """The field of one design over all of a lattice."""

    antenna: Shaped
    lattice: Lattice
    reflected: Floats  # (2, polarisations, rows, columns), real and imaginary, about the antenna's phase centre

    def field(self, uv: Floats, stencil: Stencil | None = None) -> Complexes:
        """Co- and cross-polar, with the feed's direct field: shape (2, m)."""
        real, imaginary = (stencil or self.lattice.stencil(uv)).apply(self.reflected)
        field, antenna, directions = real + 1j * imaginary, self.antenna, directions_of(uv)
        if (directions @ antenna.feed.axis > 0).any():
            field += antenna.feed.far_field(antenna.wavenumber, directions).T / antenna.centre_phase(directions)
        return np.asarray(field)


class _Net:
    """A grid over a region, and a close row of points along its border."""

    def __init__(self, region: Region, lattice: Lattice, beamwidth: float, step: float) -> None:
        self._region, self._lattice = region, lattice
        (low, high), span = region.bounds, float(np.ptp(region.bounds, axis=0).max())
        self._step = min(max(step * beamwidth, span / _MOST_CELLS), span / 12)
        u, v = np.meshgrid(
            *(np.arange(a - self._step / 3, b + self._step, self._step) for a, b in zip(low, high, strict=True))
        )
        self._inside = region.contains(u, v)
        self._grid = np.column_stack([u[self._inside], v[self._inside]])
        self._uv = np.vstack([self._grid, region.border(_BORDER_STEP * beamwidth, _BORDER_TOLERANCE * beamwidth)])
        self._stencil = lattice.stencil(self._uv)

    @cached_property
    def _cells(self) -> tuple[Floats, Floats, Stencil]:
        samples = self._region.interior(self._step, shift=0.37)
        return samples.uv, samples.weights, self._lattice.stencil(samples.uv)

    def mean(self, pattern: Pattern, measure: Measure) -> float:
        uv, weights, stencil = self._cells
        return float(np.average(level(measure, gain_dbi(pattern.field(uv, stencil))), weights=weights))

    def extremes(self, pattern: Pattern, measure: Measure) -> tuple[Floats, Floats]:
        """The directions (k, 2) of the local extremes that are near the worst, and their levels."""
        depth = measure.side * level(measure, gain_dbi(pattern.field(self._uv, self._stencil)))
        count, grid = len(self._grid), np.full(self._inside.shape, np.inf)
        grid[self._inside] = depth[:count]
        lowest = np.min([np.roll(grid, tuple(shift), axis=(0, 1)) for shift in _STAR], axis=0)[self._inside]
        border = np.minimum(np.roll(depth[count:], 1), np.roll(depth[count:], -1))
        dips = np.flatnonzero((depth <= np.concatenate([lowest, border])) & (depth <= depth.min() + _NEAR_DB))
        dips = dips[np.argsort(depth[dips], kind="stable")[:_MOST_DIPS]]
        uv, depth, inner = self._uv[dips], depth[dips], np.flatnonzero(dips < count)
        for zoom in _ZOOMS * bool(inner.size):
            trials = uv[inner, None] + _STAR * self._step / zoom
            found = measure.side * level(measure, gain_dbi(pattern.field(trials.reshape(-1, 2)))).reshape(-1, 9)
            found[:, 1:][~self._region.contains(trials[:, 1:, 0], trials[:, 1:, 1])] = np.inf
            uv[inner], depth[inner] = trials[np.arange(len(inner)), found.argmin(axis=1)], found.min(axis=1)
        return uv, measure.side * depth


class Survey:
    """Of the metrics `names`, on grids of that `step` in λ/D, and for the `final` check on a finer rule.

    The `guarded` extremes read a little worse than they are, so that a limit on them still holds on a denser grid.
    """

    def __init__(
        self, antenna: Shaped, zones: Zones, names: Iterable[str], step: float, final: bool, guarded: Iterable[str] = ()
    ) -> None:
        self._guarded = set(guarded)
        self._antenna, self._names, self._final = antenna, list(names), final
        dish, k, needed = antenna.dish, antenna.wavenumber, dict.fromkeys(MEASURES[name].zone for name in self._names)
        depth = dish.radius * (dish.slope + MOST_HEIGHT) + dish.depth
        spanned = zones.frame if WINDOW in needed else zones.hull(needed)
        self._lattice = Lattice(spanned, k * dish.radius, k * depth, _TOLERANCE)
        self._nets = {
            zone: [(_Net(region, self._lattice, zones.beamwidth, step), datum) for region, datum in zones.regions[zone]]
            for zone in needed
        }

    def pattern(self, departure: Floats) -> Pattern:
        antenna, directions = self._antenna, self._lattice.directions.reshape(-1, 3)
        field = antenna.reflected(departure, directions, _FINAL_FINENESS if self._final else 1, single=not self._final)
        field = field.T / antenna.centre_phase(directions)
        return Pattern(antenna, self._lattice, np.reshape([field.real, field.imag], (2, 2, len(self._lattice.v), -1)))

    def read(self, pattern: Pattern) -> tuple[dict[str, float], dict[str, Points]]:
        """The metrics, and for each extreme the directions that come near it, the nearest first."""
        metrics, places = {}, {}
        for name in self._names:
            measure = MEASURES[name]
            nets = self._nets[measure.zone]
            if measure.side == MEAN:
                metrics[name] = nets[0][0].mean(pattern, measure)
                continue
            found = [(*net.extremes(pattern, measure), datum) for net, datum in nets]
            points = Points.joined([Points.plain(uv, datum) for uv, _, datum in found])
            levels = np.concatenate([levels for _, levels, _ in found]) - points.datum
            order = np.argsort(measure.side * levels, kind="stable")
            metrics[name] = float(levels[order[0]]) - measure.side * GUARD_DB * (name in self._guarded)
            places[name] = Points(points.uv[order], points.weights[order], points.datum[order])
        return metrics, places
