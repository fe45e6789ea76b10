"""The polish: an exchange method, which brings the search's model to the true pattern and its true extremes."""

from functools import partial

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.em.reflector.fast import FastOptics
from hpcopt.problems.objective import Objective
from hpcopt.problems.reflector.measures import MEASURES, Points
from hpcopt.problems.reflector.merit import Merit
from hpcopt.problems.reflector.quasi_newton import QuasiNewton
from hpcopt.problems.reflector.survey import GUARD_DB, Survey
from hpcopt.problems.reflector.variables import Variables
from hpcopt.space import Space

# The sharpness a decibel, and the evaluations. The last rounds are short, so that the extremes stay where they are.
_ROUNDS = (150, 110), (400, 110), (1000, 90), (1000, 30), (1000, 15)
_RESTORATIONS = 12, 12, 6, 6  # shorter still, from the best design, while it misses a limit
_MARGINS_DB = 0.002, 0.05  # inside a limit: as much as it was last missed by, within these
_HESSIAN_SHARPNESS = 40
_NUDGE = 1e-6  # wavelengths
_FLATTEST = 3.0  # the least curvature assumed, in dB a square wavelength
_WORTHWHILE_DB = 2e-4


def sharpening_cost(variables: int, constrained: bool) -> int:
    """In evaluations: the Hessian, and the rounds, each with a survey and a correction."""
    restoring = sum(evaluations + 4 for evaluations in _RESTORATIONS) * constrained
    return variables + 2 + sum(evaluations + 2 for _, evaluations in _ROUNDS) + restoring


class Sharpener:
    def __init__(
        self,
        variables: Variables,
        space: Space,
        optics: FastOptics,
        samples: dict[str, Points],
        survey: Survey,
        objective: Objective,
    ) -> None:
        self._variables, self._space, self._optics = variables, space, optics
        self._samples, self._survey, self._objective = samples, survey, objective

    def step(self, x: Floats) -> Floats:
        """Each round adds the extremes that the last one left between the samples. Returns the best design seen."""
        zones = dict(self._samples)
        merit, score = self._exchange(x, zones)
        best, record = x, (score[0], score[1] - _WORTHWHILE_DB)
        inverse_hessian = _inverse_hessian(merit, x)
        descent = QuasiNewton(self._space, x, inverse_hessian)
        for sharpness, evaluations in _ROUNDS:
            descent.descend(partial(merit, sharpness=sharpness), evaluations)
            merit, score = self._exchange(descent.x, zones)
            if score < record:
                best, record = descent.x, score
        for evaluations in _RESTORATIONS if record[0] else ():
            descent = QuasiNewton(self._space, best, inverse_hessian)
            descent.descend(partial(self._exchange(best, zones)[0], sharpness=_ROUNDS[-1][0]), evaluations)
            if (score := self._exchange(descent.x, zones)[1]) < record:
                best, record = descent.x, score
            if not record[0]:
                break
        return best

    def _exchange(self, x: Floats, zones: dict[str, Points]) -> tuple[Merit, tuple[float, float]]:
        """Adds to `zones`. Returns a merit that is exact at that design, and its true score."""
        pattern = self._survey.pattern(self._variables.departure(x))
        metrics, places = self._survey.read(pattern)
        for name, points in places.items():
            zones[MEASURES[name].zone] = Points.joined([zones[MEASURES[name].zone], points])
        misses = [abs(metrics[limit.metric] - limit.limit) for limit in self._objective.unmet(metrics)]
        margin = min(max([_MARGINS_DB[0], *misses]), _MARGINS_DB[1])
        merit = Merit(self._variables, self._optics, zones, self._objective, GUARD_DB + margin)
        merit.correct(x, pattern.field(merit.layout.points.uv))
        violation, cost = self._objective.scores({name: np.array([value]) for name, value in metrics.items()})[0]
        return merit, (violation, cost)


def _inverse_hessian(merit: Merit, x: Floats) -> Floats:
    """From differences of the gradient, made positive. A blunter merit shows more of the points that will matter."""
    slopes = np.array([merit(x + nudge, _HESSIAN_SHARPNESS)[1] for nudge in _NUDGE * np.eye(len(x) + 1, len(x))])
    hessian = (slopes[:-1] - slopes[-1]) / _NUDGE
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    return np.asarray(axes / (np.abs(curvatures) + _FLATTEST) @ axes.T * _HESSIAN_SHARPNESS / _ROUNDS[0][0])
