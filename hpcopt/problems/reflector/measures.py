"""The metrics. Each is the mean, the least or the most of a level in decibels over a zone of directions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcopt.arrays import Floats

MEAN, LEAST, MOST = 0, 1, -1
COVERAGE, WINDOW, CAPS = "coverage", "window", "caps"


class Measure(NamedTuple):
    zone: str
    co: int  # the level is this times the co-polar gain, plus the next times the cross-polar
    cross: int
    side: int  # times the level, it is least where the metric is read


MEASURES = {
    "min_gain_dbi": Measure(COVERAGE, 1, 0, LEAST),
    "mean_gain_dbi": Measure(COVERAGE, 1, 0, MEAN),
    "peak_gain_dbi": Measure(WINDOW, 1, 0, MOST),
    "peak_cross_dbi": Measure(WINDOW, 0, 1, MOST),
    "min_xpd_db": Measure(COVERAGE, 1, -1, LEAST),
    "cap_excess_db": Measure(CAPS, 1, 0, MOST),
}


@dataclass(frozen=True)
class Points:
    """Directions in one zone."""

    uv: Floats  # (m, 2)
    weights: Floats  # (m,), in the mean
    datum: Floats  # (m,): what the level is counted from, which is the limit on a cap

    @classmethod
    def plain(cls, uv: Floats, datum: float = 0.0) -> "Points":
        return cls(uv, np.zeros(len(uv)), np.full(len(uv), datum))

    @classmethod
    def joined(cls, parts: Sequence["Points"]) -> "Points":
        return cls(
            *(np.concatenate(arrays) for arrays in zip(*((p.uv, p.weights, p.datum) for p in parts), strict=True))
        )


def level(measure: Measure, gains_dbi: Floats) -> Floats:
    """From gains (..., polarisations, m) to (..., m)."""
    if not measure.cross:
        return gains_dbi[..., 0, :]
    return np.asarray(measure.co * gains_dbi[..., 0, :] + measure.cross * gains_dbi[..., 1, :])


class Layout:
    """The points of several zones in one array."""

    def __init__(self, zones: Mapping[str, Points]) -> None:
        ends = np.cumsum([0, *(len(points.uv) for points in zones.values())]).tolist()
        self._spans = {zone: slice(*ends[i : i + 2]) for i, zone in enumerate(zones)}
        self.points = Points.joined(list(zones.values()))
        self.shares = self.points.weights / (self.points.weights.sum() or 1)

    def span(self, measure: Measure) -> slice:
        return self._spans[measure.zone]

    def levels(self, measure: Measure, gains_dbi: Floats) -> Floats:
        span = self.span(measure)
        return level(measure, gains_dbi[..., span]) - self.points.datum[span]

    def read(self, measure: Measure, gains_dbi: Floats) -> Floats:
        levels = self.levels(measure, gains_dbi)
        if measure.side == MEAN:
            return np.asarray(levels @ self.shares[self.span(measure)])
        return np.asarray(levels.min(axis=-1) if measure.side == LEAST else levels.max(axis=-1))
