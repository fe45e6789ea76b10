"""The angles at which a pattern is held against its mask."""

import math
from functools import cached_property

import numpy as np

from hpcopt.arrays import Array, Floats
from hpcopt.em.array import DB, Line
from hpcopt.formats.masks import Mask, Run, span
from hpcopt.problems.array.lobes import Expansion, Track

_SAMPLES_A_LOBE = 8
_LONGEST_STEP_DEG = 0.5
_SAMPLES_A_PIECE = 16  # of the mask, however narrow: nulls crowd into a notch
WANTED_DB = -40.0  # a lower limit above this asks for a beam, and one below it only fills nulls


class Survey:
    """A grid that holds every corner of the mask, and the limits along it. `fineness` divides its steps."""

    def __init__(self, line: Line, mask: Mask, fineness: int = 1) -> None:
        self.line = line
        self.mask = mask
        self.fineness = fineness
        self.theta_deg = _grid(line, mask, fineness)
        self.theta = np.radians(self.theta_deg)
        self.gain = line.element.level(self.theta)
        self.ceiling, self.floor = (limit / DB for limit in mask.limits(self.theta_deg))
        self.wanted = self.floor > WANTED_DB / DB
        edges = np.diff(self.wanted, prepend=False, append=False)
        self.wanted_alone = self.wanted & edges[:-1] & edges[1:]  # at a single angle, where no summit need lie

        self.upper, self.lower = self._track(mask.upper, 1), self._track(mask.lower, -1)
        self.whole = self._stretches(np.ones(len(self.theta), dtype=bool))
        room = np.fmin(self.ceiling, 0)
        self.window = self._stretches(room >= room.max())  # where the peak belongs

    @cached_property
    def expansion(self) -> Expansion:
        return Expansion(self.line)

    @cached_property
    def sphere(self) -> tuple[Floats, Floats]:
        """Angles, and the weights that turn |array factor|² there into the mean of |F|² over all directions."""
        count = math.ceil(np.pi / self.line.step(3, 1)) * self.fineness
        theta = (np.arange(count) + 0.5) * np.pi / count
        return theta, np.sin(theta) / np.sin(theta).sum() * np.exp(2 * self.line.element.level(theta))

    def thinned(self, track: Track, samples_a_lobe: float) -> Array:
        """Which of a track's samples make a coarser one with the same ends."""
        bins = np.floor(self.theta[track.samples] / self.line.step(samples_a_lobe, 6 / samples_a_lobe))
        return np.asarray((np.diff(bins, prepend=-1) != 0) | ~track.joined | ~np.roll(track.joined, 1))

    def _stretches(self, inside: Array) -> Track:
        samples = np.flatnonzero(inside)
        return Track(samples, -self.gain[samples], np.diff(samples, append=-1) == 1, 1.0)

    def _track(self, runs: list[Run], sign: float) -> Track:
        """An upper limit at the peak's level or above it holds by itself, and is left out."""
        parts = [(np.empty(0, dtype=np.int64), np.empty(0), np.empty(0, dtype=bool))]
        for run in runs:
            part = span(self.theta_deg, run)
            samples, limit = np.arange(part.start, part.stop), np.interp(self.theta_deg[part], *run) / DB
            binding = (limit < 0) | (sign < 0)
            joined = np.append(binding[:-1] | binding[1:], False)
            kept = binding | joined | np.roll(joined, 1)
            parts.append((samples[kept], (limit - self.gain[part])[kept], joined[kept]))
        samples, offset, joined = map(np.concatenate, zip(*parts, strict=True))
        return Track(samples, offset, joined, float(sign))


def _grid(line: Line, mask: Mask, fineness: int) -> Floats:
    corners = np.unique(np.concatenate([[0, 180], *(run.theta_deg for run in mask.upper + mask.lower)]))
    least = min(_SAMPLES_A_PIECE, 2000 // len(corners))
    steps = np.minimum(np.diff(corners) / max(least, 1), math.degrees(line.step(_SAMPLES_A_LOBE, _LONGEST_STEP_DEG)))
    knots = corners
    if line.element.table:
        knots = np.union1d(corners, np.degrees(line.element.table[0]).round(9))
    step = steps[np.searchsorted(corners, knots[:-1], "right") - 1]
    counts = np.ceil(np.diff(knots) / step * fineness - 1e-6).clip(1).astype(int)
    return np.asarray(np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), knots))
