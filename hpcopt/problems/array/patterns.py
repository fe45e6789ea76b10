"""The patterns of a batch of designs, and their metrics."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from hpcopt.arrays import Array, Complexes, Floats
from hpcopt.em.array import DB
from hpcopt.problems.array import lobes
from hpcopt.problems.array.lobes import Summits, Track
from hpcopt.problems.array.survey import Survey
from hpcopt.problems.base import Metrics

FLOOR = -300 / DB  # stands for a null, and for the highest of no summits
HALF_POWER = -np.log(2) / 2
ROUNDING_DB = 1e-6  # a violation below it is none
_USERS_STEP_DEG = 0.01
_ASTRIDE = np.array([-1e-6, 1e-6])  # radians


class Patterns:
    """Each quantity is worked out when it is first asked for. Levels are in nepers, with shape (designs, ...)."""

    def __init__(self, survey: Survey, weights: Complexes) -> None:
        self.survey = survey
        self.weights = weights
        self.series = survey.expansion.series(weights)
        self.sampled = lobes.sample(self.series, survey.theta)
        self.lobes = self.summits(survey.whole)
        self.peak = self.highest(self.lobes.owner, self.lobes.value, -np.inf)

    def metrics(self, names: Iterable[str]) -> Metrics:
        return {name: METRICS[name](self) for name in names}

    def summits(self, track: Track) -> Summits:
        owner, theta, value, bend = lobes.climb(self.series, self.sampled, self.survey.theta, *track).T
        return Summits(owner.astype(np.int64), theta, value, bend)

    def highest(self, owner: Array, values: Floats, least: float = FLOOR) -> Floats:
        tops = np.full(len(self.weights), least)
        np.maximum.at(tops, owner, values)
        return tops

    @cached_property
    def levels(self) -> Floats:
        """On the grid, relative to the peak."""
        return np.asarray(np.maximum(np.log(self.sampled[0]) / 2 + self.survey.gain - self.peak[:, None], FLOOR))

    @cached_property
    def peak_theta(self) -> Floats:
        """Of lobes that are as high as each other, such as grating lobes, the one that the mask has most room for."""
        survey, (owner, theta, value, _) = self.survey, self.lobes
        lack = np.interp(theta, survey.theta, -np.fmin(survey.ceiling, 0) - survey.wanted)
        order = np.lexsort((np.abs(theta - np.pi / 2), lack, value < self.peak[owner] - 1e-9, owner))
        return np.asarray(theta[order[np.searchsorted(owner, np.arange(len(self.weights)))]])

    @cached_property
    def over(self) -> Summits:
        """Of the excess over the upper limit."""
        found = self.summits(self.survey.upper)
        return found._replace(value=found.value - self.peak[found.owner])

    @cached_property
    def under(self) -> Summits:
        """Of the shortfall from the lower limit."""
        found = self.summits(self.survey.lower)
        return found._replace(value=np.minimum(found.value + self.peak[found.owner], -FLOOR))

    def excess(self, upper_guard: Floats | float = 0.0) -> Floats:
        """The worst; negative inside the mask."""
        over, under = (self.highest(found.owner, found.value) for found in (self.over, self.under))
        return np.asarray(np.maximum(over + upper_guard, under))

    def violation_db(self) -> Floats:
        """A user who scales the pattern to its highest sample on a 0.01° grid sees it a little higher, as this does."""
        nearest = np.radians(np.rint(np.degrees(self.peak_theta) / _USERS_STEP_DEG) * _USERS_STEP_DEG)
        true, seen = self.survey.line.level(self.weights, np.column_stack([self.peak_theta, nearest])).T
        excess = DB * self.excess(np.maximum(true - seen, 0))
        return np.where(excess > ROUNDING_DB, excess, 0.0)

    @cached_property
    def half_power(self) -> Floats:
        """θ on each side of the peak where the level first falls to half, shape (designs, 2); NaN if it never does."""
        theta, peak_theta, low = self.survey.theta, self.peak_theta[:, None], self.levels < HALF_POWER
        before, after = low & (theta < peak_theta), low & (theta > peak_theta)
        outside = np.column_stack([len(theta) - 1 - before[:, ::-1].argmax(axis=1), after.argmax(axis=1)])
        a, b = theta[outside], theta[np.clip(outside + np.array([1, -1]), 0, len(theta) - 1)]

        def above(angles: Floats) -> Floats:
            return np.asarray(np.exp(self.survey.line.level(self.weights, angles) - self.peak[:, None]) - 0.5**0.5)

        at_a, at_b, ends = above(a), above(b), np.sort([a, b], axis=0)
        for _ in range(4):  # the secant method
            step = np.divide(at_b * (b - a), at_b - at_a, out=np.zeros_like(a), where=np.abs(at_b - at_a) > 1e-14)
            a, at_a, b = b, at_b, np.clip(b - step, *ends)
            at_b = above(b)
        return np.where(np.column_stack([before.any(axis=1), after.any(axis=1)]), b, np.nan)

    def width(self) -> Floats:
        """A beam that takes in the axis is as wide again on its other side."""
        first, last = self.half_power.T
        width = np.where(np.isnan(first), 2 * last, np.where(np.isnan(last), 2 * (np.pi - first), last - first))
        return np.asarray(np.nan_to_num(width, nan=2 * np.pi))

    @cached_property
    def side_lobes(self) -> Summits:
        """The lobes outside the half-power beam that no lower limit asks for."""
        owner, theta, value, bend = self.lobes
        first, last = self.half_power[owner].T
        side = ((theta < first) | (theta > last)) & (np.interp(theta, self.survey.theta, self.survey.wanted) < 1)
        for angle in self.survey.theta[self.survey.wanted_alone]:
            side &= ~self._lobes_over(angle)
        return Summits(owner[side], theta[side], (value - self.peak[owner])[side], bend[side])

    def _lobes_over(self, angle: float) -> Array:
        """Of each design, the lobe whose flank that angle is on."""
        owner, theta, _, _ = self.lobes
        before, after = self.survey.line.level(self.weights, np.full((len(self.weights), 2), angle) + _ASTRIDE).T
        uphill = (theta - angle) * np.where(after > before, 1, -1)[owner]
        distance = np.where(uphill > -2 * _ASTRIDE[1], uphill, np.inf)
        return np.asarray((distance == -self.highest(owner, -distance, -np.inf)[owner]) & np.isfinite(distance))

    @cached_property
    def radiated(self) -> Floats:
        """Each angle's share of the mean of |F|² over the sphere."""
        theta, shares = self.survey.sphere
        return np.asarray(lobes.sample(self.series, theta)[0] * shares)

    def efficiency(self) -> Floats:
        """The array factor's peak power, as a share of what the same input power gives in a uniform array."""
        factor = self.peak - self.survey.line.element.level(self.peak_theta)
        return np.asarray(np.exp(2 * factor) / (self.weights.shape[1] * (np.abs(self.weights) ** 2).sum(axis=1)))

    def ratio(self) -> Floats:
        amplitudes = np.abs(self.weights)
        return np.asarray(1 / np.maximum(amplitudes.min(axis=1) / amplitudes.max(axis=1), np.exp(FLOOR)))

    def f1(self) -> Floats:
        """Pérez 4.19, over the angles that have an upper limit."""
        limited = ~np.isnan(self.survey.ceiling)
        limit = np.exp(np.minimum(self.survey.ceiling[limited], -FLOOR))
        squares = (limit - np.exp(self.levels[:, limited])) ** 2 / limit
        return np.asarray(1 / (1 + np.sqrt(squares.sum(axis=1) / max(limited.sum(), 1))))

    def fitness(self, scale: Callable[[Floats], Floats]) -> Floats:
        """Pérez 4.20 and 4.21. The summits count beside the samples, so that it is 1 only if the whole mask is met."""
        survey, total = self.survey, np.zeros(len(self.weights))
        for track, found in ((survey.upper, self.over), (survey.lower, self.under)):
            if len(track.samples):
                limit = track.offset + survey.gain[track.samples]
                total += (np.maximum(track.sign * (scale(self.levels[:, track.samples]) - scale(limit)), 0) ** 2).sum(
                    axis=1
                )
                limit = np.interp(found.theta, survey.theta[track.samples], limit)
                miss = scale(limit + track.sign * np.maximum(found.value, 0)) - scale(limit)
                total += np.bincount(found.owner, miss**2, len(total))
        return np.asarray(np.minimum(1 / (1 + total), np.where(DB * self.excess() > ROUNDING_DB, 1 - 1e-15, 1)))


METRICS: dict[str, Callable[[Patterns], Floats]] = {
    "mask_violation_db": Patterns.violation_db,
    "mask_margin_db": lambda patterns: -DB * patterns.excess(),
    "directivity_dbi": lambda patterns: DB * (patterns.peak - np.log(patterns.radiated.sum(axis=1)) / 2),
    "sidelobe_db": lambda patterns: DB * patterns.highest(patterns.side_lobes.owner, patterns.side_lobes.value),
    "hpbw_deg": lambda patterns: np.degrees(patterns.width()),
    "peak_theta_deg": lambda patterns: np.degrees(patterns.peak_theta),
    "amplitude_ratio": Patterns.ratio,
    "taper_efficiency": Patterns.efficiency,
    "f1": Patterns.f1,
    "f2": lambda patterns: patterns.fitness(np.exp),
    "f3": lambda patterns: patterns.fitness(lambda level: DB * level),
}
OF_THE_MASK = ("mask_violation_db", "mask_margin_db", "f1", "f2", "f3")
