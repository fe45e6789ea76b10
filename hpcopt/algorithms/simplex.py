"""Nelder-Mead as an ask/tell object, with coefficients that follow the dimension (Gao and Han 2012).

It only compares scores, so it ranks constraints as the islands do. Unlike scipy's, it can be saved at any evaluation.
"""

import numpy as np

from hpcopt.algorithms import ranking
from hpcopt.arrays import Floats, NamedArrays
from hpcopt.space import Space

_FIRST_STEP = 0.02
_SMALLEST = 1e-10
_MEASURE, _REFLECT, _EXPAND, _CONTRACT_OUTSIDE, _CONTRACT_INSIDE, _COLLAPSED = range(6)


class Simplex:
    def __init__(self, space: Space, origin: Floats) -> None:
        self._space = space
        free = np.flatnonzero(space.free)
        step = _FIRST_STEP * space.width[free]
        self._vertices = np.tile(origin, (len(free) + 1, 1))
        self._vertices[np.arange(1, len(free) + 1), free] += np.where(
            origin[free] + step <= space.upper[free], step, -step
        )
        self._scores = ranking.worst(len(free) + 1)
        self._move, self._vertex = _MEASURE, 0  # the vertex being measured, or else the worst
        self._centroid = self._reflected = origin  # the centroid is of all vertices but the worst
        self._reflected_score = ranking.worst()
        self.evaluations = 0
        n = max(len(free), 2)
        contraction = 0.75 - 0.5 / n
        self._reach = {_REFLECT: 1, _EXPAND: 1 + 2 / n, _CONTRACT_OUTSIDE: contraction, _CONTRACT_INSIDE: -contraction}
        self._shrinkage = 1 - 1 / n

    @property
    def collapsed(self) -> bool:
        return self._move == _COLLAPSED

    def ask(self) -> Floats:
        """One point. A periodic variable may lie outside its range."""
        vertex: Floats = self._vertices[self._vertex].copy()
        if self._move == _MEASURE:
            return vertex
        point = self._centroid + self._reach[self._move] * (self._centroid - vertex)
        return np.where(self._space.periodic, point, self._space.clip(point))

    def tell(self, score: Floats) -> None:
        point, scores, better = self.ask(), self._scores, ranking.better
        self.evaluations += 1
        if self._move == _MEASURE:
            scores[self._vertex] = score
            self._vertex += 1
            if self._vertex == len(scores):
                self._next_step(None)
        elif self._move == _REFLECT:
            self._reflected, self._reflected_score = point, score.copy()
            beaten = int(better(score, scores).sum())
            if 1 < beaten < len(scores):
                self._accept(point, score)
            else:
                self._move = _EXPAND if beaten > 1 else _CONTRACT_OUTSIDE if beaten else _CONTRACT_INSIDE
        elif self._move == _EXPAND:
            self._accept(
                *((point, score) if better(score, self._reflected_score) else (self._reflected, self._reflected_score))
            )
        elif better(score, scores[self._vertex]) and not better(self._reflected_score, score):
            self._accept(point, score)
        else:
            order = ranking.order(scores)
            self._vertices, self._scores = self._vertices[order], scores[order]
            self._vertices[1:] += (1 - self._shrinkage) * (self._vertices[0] - self._vertices[1:])
            self._move, self._vertex = _MEASURE, 1

    def state(self) -> NamedArrays:
        return {
            "counters": np.array([self._move, self._vertex, self.evaluations]),
            "points": np.vstack([self._centroid, self._reflected, self._vertices]),
            "scores": np.vstack([self._reflected_score, self._scores]),
        }

    def restore(self, state: NamedArrays) -> None:
        self._move, self._vertex, self.evaluations = state["counters"].tolist()
        points, scores = state["points"].copy(), state["scores"].copy()
        self._centroid, self._reflected, self._vertices = points[0], points[1], points[2:]
        self._reflected_score, self._scores = scores[0], scores[1:]

    def _accept(self, point: Floats, score: Floats) -> None:
        self._vertices[self._vertex], self._scores[self._vertex] = point, score
        self._next_step(point)

    def _next_step(self, newcomer: Floats | None) -> None:
        """The centroid is updated for a newcomer, and now and then taken afresh, when the size is checked too."""
        vertices, n = self._vertices, len(self._vertices) - 1
        self._move, self._vertex = _REFLECT, int(ranking.order(self._scores)[-1])
        if newcomer is not None and self.evaluations % (n + 1):
            self._centroid = self._centroid + (newcomer - vertices[self._vertex]) / n
        elif np.all(np.ptp(vertices, axis=0) <= _SMALLEST * self._space.width):
            self._move = _COLLAPSED
        else:
            self._centroid = np.delete(vertices, self._vertex, axis=0).mean(axis=0)
