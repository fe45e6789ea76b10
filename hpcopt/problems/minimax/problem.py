"""The excitations of unit power whose worst field is best. The variables are their parts in scaled singular modes."""

import hashlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from hpcopt.arrays import Complexes, Floats, NamedArrays
from hpcopt.errors import InputError
from hpcopt.formats.excitations import read_excitations
from hpcopt.problems.base import Analysis, Demand, Metrics, Problem, Smooth, Team
from hpcopt.problems.minimax.analysis import FILE_NAMES, analyse
from hpcopt.problems.minimax.fields import Fields, FileFields
from hpcopt.problems.minimax.groundwork import groundwork
from hpcopt.problems.minimax.limits import limits_of, measure, metric_names, resolvable
from hpcopt.problems.minimax.settings import MinimaxSettings
from hpcopt.problems.minimax.solvers.certificate import certify
from hpcopt.problems.minimax.solvers.descent import Descent, descent_cost, polish_costs
from hpcopt.problems.minimax.solvers.penalty import demand_kernel, joined, split
from hpcopt.problems.minimax.solvers.programme import Programme
from hpcopt.problems.objective import Objective
from hpcopt.space import Leg, Proposer, Space

_AGREEING = 0.005  # of the objective
_RELAXATION_BYTES = 70  # for each pair of the rows that it holds


class Minimax(Problem[MinimaxSettings]):
    settings_type = MinimaxSettings
    file_names = FILE_NAMES
    default_objective = "min_field", True
    has_direct = True
    whole_descents = True

    def __init__(self, settings: MinimaxSettings) -> None:
        super().__init__(settings)
        self._fields = fields = _fields_of(settings)
        self.warnings += fields.warnings
        path = settings.excitations
        self._given: Complexes | None
        self._given, start = read_excitations(path, fields.feeds) if path else (None, "")
        self.digest = hashlib.sha256((fields.digest + start).encode()).hexdigest()
        self.metric_names = metric_names(len(fields.points))
        self.hops = int(np.clip(6e6 / (sum(fields.points) * fields.feeds), 4, 45))
        self.aim(Objective(*self.default_objective))

    def aim(self, objective: Objective) -> None:
        self._objective, self._limits = objective, limits_of(objective)
        self.default_objective = objective.metric, objective.maximize  # Tissi's algorithm takes any that is allowed
        self._descent_cost = descent_cost(self._fields.feeds, constrained=len(self._limits) > 1)
        # The descent is the problem's own, and one more evaluation scores it.
        self.hopping, self.epoch = {"population": 8, "refine": self._descent_cost + 1}, 2 * self._descent_cost

    def attach(self, folder: Path | None, signalled: Callable[[], bool]) -> None:
        demand_kernel()

    def demand(self) -> Demand:
        fields = self._fields
        rows = sum(fields.points[limit.region] for limit in self._limits)
        matrix = 16 * rows * fields.feeds
        root = 6 * matrix + _RELAXATION_BYTES * min(rows, 2000) ** 2 + fields.work_bytes
        return Demand(2 * fields.feeds, root_bytes=root, rank_bytes=4 * matrix)

    def describe(self) -> dict[str, str]:
        facts = self._fields.describe()
        if len(self._fields.points) > 1 and not any(limit.region for limit in self._limits):
            facts["Side lobes"] += "; only reported, as objective.require does not limit them"
        return facts | {"Bound": "no design can pass it, but even the best may fall short: a gap is not a fault"}

    def prepare(self, team: Team, stored: NamedArrays | None) -> None:
        self._regions = regions = self._fields.matrices(team)
        self._limits = limits = resolvable(self._limits, regions)
        self.stored = stored or team.once(lambda: groundwork(limits, regions, complete=self._given is not None))
        self._basis = self.stored["basis"]
        programme = Programme.of(limits, regions, float(self.stored["unit"][0]))
        self._descent = Descent(programme.in_basis(self._basis), self.stored["weights"], self._fields.feeds)
        self.space = Space(-np.ones(2 * self._basis.shape[1]), np.ones(2 * self._basis.shape[1]))

    def _excitations(self, y: Floats) -> Complexes:
        """Of unit power, for each row of y."""
        x = joined(y) @ self._basis.T
        size = np.linalg.norm(x, axis=1, keepdims=True)
        return np.asarray(np.where(size > 0, x, np.eye(1, x.shape[1])) / np.where(size > 0, size, 1))

    def _variables(self, x: Complexes) -> Floats:
        y = split(x @ self._basis.conj() / np.linalg.norm(self._basis, axis=0) ** 2)
        return np.asarray(y / np.maximum(np.linalg.norm(y, axis=1, keepdims=True), 1e-300))

    def evaluate(self, x: Floats) -> Metrics:
        return measure(self._regions, self._excitations(x))

    def smooth(self, metric: str, maximize: bool) -> Smooth:
        def merit(y: Floats) -> tuple[Metrics, float, Floats]:
            point = self._descent.smooth(y)
            return self.evaluate(y[None]), point.merit, point.gradient

        return merit

    def detour(self) -> list[Leg]:
        return [Leg(lambda y: self._descent.descend(y), self._descent_cost)]

    def sharpener(self) -> Leg | None:
        def sharpen(evaluations: int, y: Floats) -> Floats:
            return self._descent.sharpen(y, evaluations)

        leg = None
        for cost in polish_costs(self._fields.feeds, constrained=len(self._limits) > 1):
            leg = Leg(partial(sharpen, cost), cost, "Newton's method on the worst points", leg)
        return leg

    def proposer(self) -> Proposer:
        """Draws from the relaxation's covariance or evenly over the modes, and adds such draws to a design."""

        def propose(rng: np.random.Generator, count: int, around: Floats | None) -> Floats:
            if rng.random() < 0.5:
                y = self._variables(joined(rng.normal(size=(count, 2 * self._fields.feeds))) @ self.stored["spread"].T)
            else:
                y = rng.normal(size=(count, self.space.size)) / np.sqrt(self.space.size)
            if around is not None:
                y = rng.uniform(0.4, 1.3) * y + around / (np.linalg.norm(around) or 1)
            return np.asarray(y / np.maximum(np.linalg.norm(y, axis=1, keepdims=True), 1e-300))

        return propose

    def starts(self) -> Floats:
        own = self._variables(np.array([self.stored["tissi"], self.stored["spread"][:, 0]]))
        return own if self._given is None else np.vstack([self.given(), own])

    def solve(self) -> Floats:
        return np.asarray(self._variables(self.stored["tissi"][None])[0])

    def check_given(self) -> None:
        if self._given is None:
            raise InputError("The job gives no design to evaluate. Name a CSV file in the key problem.excitations.")

    def given(self) -> Floats:
        self.check_given()
        assert self._given is not None
        return np.asarray(self._variables(self._fields.excitation(self._given / np.abs(self._given).max())[None])[0])

    def adopt(self, x: Floats, stored: NamedArrays) -> Floats:
        if "tissi" not in stored or len(stored["tissi"]) != self._fields.feeds:
            raise InputError(f"it is not a minimax run with {self._fields.feeds:,} feeds, as this one is.")
        return self._variables(joined(x) @ stored["basis"].T)

    def compare(self, x: Floats, rivals: Floats) -> tuple[dict[str, float], list[str]]:
        if len(rivals) < 2:
            return {}, []
        scores = self._objective.scores(self.evaluate(rivals))
        best = min(map(tuple, scores))[1]
        near = (scores[:, 0] == 0) & (scores[:, 1] <= best + _AGREEING * abs(best))
        return {"islands_agreeing": float(near.sum()), "islands_compared": float(len(rivals))}, []

    def analyse(self, x: Floats) -> Analysis:
        limits, regions, stored = self._limits, self._regions, self.stored
        certificate = certify(limits, regions, stored["weights"], float(stored["unit"][0]))
        excitation = self._excitations(x[None])[0]
        return analyse(excitation, self._fields, regions, self._objective, limits, certificate, stored)


def _fields_of(settings: MinimaxSettings) -> Fields:
    if not settings.cluster:
        return FileFields(settings)
    from hpcopt.problems.minimax.cluster.matrices import Cluster

    return Cluster(settings.cluster)
