"""A smooth stand-in for the objective and its constraints, in nepers. It tends to them as its sharpness grows."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from hpcopt.arrays import Array, Complexes
from hpcopt.em.array import DB, TINY
from hpcopt.problems.array.lobes import Summits, Track
from hpcopt.problems.array.patterns import FLOOR, Patterns
from hpcopt.problems.array.survey import Survey
from hpcopt.problems.array.terms import Term, combination, largest, largest_level
from hpcopt.problems.objective import Objective

_PENALTY = 100.0  # on a broken constraint: more than the objective can gain by it
_THRIFT = 0.5  # the weight of the input power, over the sharpness
_NEAR_THE_PEAK = 3 / DB
_SAMPLES_A_LOBE = 3
_FIXED = np.array([np.inf])


class Goal:
    """An objective whose metrics `has_merit` accepts."""

    def __init__(self, survey: Survey, objective: Objective) -> None:
        self.survey = survey
        self.objective = objective
        self.constraints = [c for c in objective.constraints if c.metric in _TERMS]
        self.names = list(dict.fromkeys([objective.metric, *(c.metric for c in self.constraints)]))
        self.coarse = [survey.thinned(track, _SAMPLES_A_LOBE) for track in (survey.upper, survey.lower, survey.whole)]


class Point:
    """One design under a goal."""

    def __init__(self, goal: Goal, weights: Complexes) -> None:
        self._goal = goal
        self.patterns = Patterns(goal.survey, weights[None])
        self.weights = weights
        self._window = self.patterns.summits(goal.survey.window)
        self.refer(to_peak=False)

    def refer(self, to_peak: bool) -> None:
        """Take levels relative to the true peak, or else to the top of the window, which draws the beam into it."""
        summits = self.patterns.lobes if to_peak else self._window
        top = int(summits.value.argmax())
        self.reference, self._top, self._bend = float(summits.theta[top]), summits.value[top], summits.bend[[top]]
        self._lift = self.patterns.peak[0] - self._top

    def peak_may_stay(self) -> bool:
        """Whether it is just outside the window, as it may be in the best design for a mask that cannot be met."""
        survey, lift = self._goal.survey, self.patterns.peak[0] - self._window.value.max()
        if not 1e-9 < lift < _NEAR_THE_PEAK:
            return False
        ceiling = np.interp(self.patterns.peak_theta[0], survey.theta, np.fmin(survey.ceiling, 0))
        return bool(DB * ceiling > 0.9 * self.margin_db)

    @cached_property
    def margin_db(self) -> float:
        return float(-DB * self.patterns.excess()[0])

    @cached_property
    def rank(self) -> tuple[float, ...]:
        """Lower is better: the true score, and then the margin."""
        goal = self._goal
        objective = Objective(goal.objective.metric, goal.objective.maximize, tuple(goal.constraints))
        return (*objective.scores(self.patterns.metrics(goal.names))[0].tolist(), -self.margin_db)

    def merit(self, sharpness: float) -> Term:
        objective = self._goal.objective
        merit = _TERMS[objective.metric][0](self, sharpness)
        if objective.metric != "taper_efficiency":  # of designs that are nearly as good, the efficient one is preferred
            merit = combination(0, (1, merit), (_THRIFT / sharpness, self.input_power(sharpness)))
        misses = [combination(0)]
        for constraint in self._goal.constraints:
            term, _, nepers = _TERMS[constraint.metric]
            side = 1 if _LOWER_IS_BETTER[constraint.metric] == (constraint.relation[0] == "<") else -1
            misses.append(combination(-side * nepers(constraint.limit), (side, term(self, sharpness))))
        return combination(0, (1, merit), (_PENALTY, largest(misses, sharpness))) if len(misses) > 1 else merit

    def evenness(self) -> float:
        """The sharpness of which this design may be the optimum, judged by how alike its worst lobes are."""
        patterns, by_lobes = self.patterns, "sidelobe_db" in self._goal.names
        tops = np.sort(patterns.side_lobes.value if by_lobes else np.append(patterns.over.value, patterns.under.value))
        return 2 / max(tops[-1] - tops[-2 - len(tops) // 4], 1e-9) if len(tops) > 2 else 0.0

    def mask(self, sharpness: float) -> Term:
        """The excess, on a coarse grid and at every summit."""
        survey, patterns, coarse = self._goal.survey, self.patterns, self._goal.coarse
        parts = [combination(FLOOR)]
        if len(survey.upper.samples):
            over = self._along(survey.upper, coarse[0], patterns.over, self._lift, sharpness)
            parts.append(self._below_the_top(over))
        if len(survey.lower.samples):
            under = self._along(survey.lower, coarse[1], patterns.under, -self._lift, sharpness)
            peak = self._along(survey.whole, coarse[2], patterns.lobes, -self._top, sharpness)
            parts.append(combination(0, (1, under), (1, peak)))
        return largest(parts, sharpness)

    def side_lobe(self, sharpness: float) -> Term:
        _, theta, value, bend = self.patterns.side_lobes
        if not len(theta):
            return combination(FLOOR)
        return self._below_the_top(largest_level(theta, value + self._lift, bend, 1, sharpness))

    def mean_power(self, sharpness: float) -> Term:
        """Minus the directivity."""
        levels = np.log(np.maximum(self.patterns.radiated[0], 1e-300)) / 2 - self._top
        return self._below_the_top(largest_level(self._goal.survey.sphere[0], levels, _FIXED.repeat(len(levels)), 1, 2))

    def input_power(self, sharpness: float) -> Term:
        """Minus the taper efficiency."""
        factor = self._top - self._goal.survey.line.element.level(np.array(self.reference))
        levels = np.log(np.maximum(np.abs(self.weights), TINY) * math.sqrt(len(self.weights))) - factor
        return self._below_the_top(largest_level(None, levels, _FIXED.repeat(len(levels)), 1, 2))

    def width(self, sharpness: float) -> Term:
        """Its logarithm. Each edge moves by the change of its level over the pattern's slope."""
        width, edges = float(self.patterns.width()[0]), self.patterns.half_power[0]
        edges, parts = edges[~np.isnan(edges)], []
        for edge in edges:
            levels = self._goal.survey.line.level(self.weights[None], edge + np.array([[-1e-7, 1e-7]]))[0]
            rate = 2 / len(edges) / (width * max(abs(levels[1] - levels[0]) / 2e-7, 1e-3))
            parts.append((rate, self._below_the_top(largest_level(np.array([edge]), np.zeros(1), _FIXED, 1, 2))))
        return combination(math.log(width), *parts)

    def _along(self, track: Track, coarse: Array, summits: Summits, shift: float, sharpness: float) -> Term:
        samples = track.samples[coarse]
        values = track.sign * (np.log(self.patterns.sampled[0, 0, samples]) / 2 - track.offset[coarse] - self._top)
        theta = np.append(self._goal.survey.theta[samples], summits.theta)
        bend = np.append(_FIXED.repeat(len(samples)), summits.bend)
        return largest_level(theta, np.append(values, summits.value + shift), bend, track.sign, sharpness)

    def _below_the_top(self, term: Term) -> Term:
        """The reference's own level is zero, but it has a curvature, since its summit moves."""
        return combination(0, (1, term), (-1, largest_level(np.array([self.reference]), np.zeros(1), self._bend, 1, 2)))


# For each metric: a term that is lower for better designs, whether the metric is so too, and a limit as such a term.
_TERMS: dict[str, tuple[Callable[[Point, float], Term], bool, Callable[[float], float]]] = {
    "mask_violation_db": (Point.mask, True, lambda limit: limit / DB),
    "mask_margin_db": (Point.mask, False, lambda limit: -limit / DB),
    "sidelobe_db": (Point.side_lobe, True, lambda limit: limit / DB),
    "directivity_dbi": (Point.mean_power, False, lambda limit: -limit / DB),
    "taper_efficiency": (Point.input_power, False, lambda limit: -math.log(max(limit, TINY)) / 2),
    "hpbw_deg": (Point.width, True, lambda limit: math.log(max(math.radians(limit), TINY))),
}
_LOWER_IS_BETTER = {name: lower for name, (_, lower, _) in _TERMS.items()}


def has_merit(objective: Objective) -> bool:
    """A limit on the amplitude ratio needs no term: it bounds the variables."""
    bounded = all(
        c.metric in _TERMS or (c.metric == "amplitude_ratio" and c.relation[0] == "<") for c in objective.constraints
    )
    return bounded and _LOWER_IS_BETTER.get(objective.metric) == (not objective.maximize)
