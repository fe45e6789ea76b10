"""One population, and what the engine keeps about it."""

from typing import Any

import numpy as np

from hpcopt.algorithms import ranking
from hpcopt.algorithms.base import Algorithm
from hpcopt.arrays import Floats, NamedArrays, under_prefix, with_prefix

_HISTORY_ROWS = 256


class Island:
    """A migrant is one row: its score, then its variables."""

    def __init__(self, index: int, name: str, algorithm: Algorithm[Any]) -> None:
        self.index = index
        self.name = name
        self.algorithm = algorithm
        self.evaluations = 0
        self.failures = 0
        self.best_x, self.best_score = algorithm.ask()[0].copy(), ranking.worst()  # of those that it evaluated itself
        self.emigrants: Floats = np.empty((0, 2 + algorithm.space.size))  # sent when the last epoch ended
        self.history: Floats = np.empty((0, 4))  # epoch, evaluations, violation, cost

    def tell(self, scores: Floats) -> None:
        best = ranking.order(scores)[0]
        if scores[best].tolist() < self.best_score.tolist():
            self.best_x, self.best_score = self.algorithm.ask()[best].copy(), scores[best].copy()
        self.evaluations += len(scores)
        self.failures += int(np.count_nonzero(scores[:, 1] == np.inf))
        self.algorithm.tell(scores)

    def end_epoch(self, epoch: int, arrivals: list[Floats], size: int) -> None:
        """Take in the best `size` of the migrants that neighbours sent an epoch ago, then choose as many to send."""
        if arrivals:
            rows = np.concatenate(arrivals)
            distinct = {rows[i].tobytes(): i for i in ranking.order(rows[:, :2]) if rows[i, 1] < np.inf}
            rows = rows[list(distinct.values())[:size]]
            if len(rows):
                self.algorithm.absorb(np.ascontiguousarray(rows[:, 2:]), rows[:, :2])
        points, scores = self.algorithm.elites(size)
        # Repeats fill the rows that a small population cannot, so that every message has the same size.
        self.emigrants = np.hstack([scores, points])[np.arange(size) % len(points)]

        # Keeping every second epoch, then every fourth and so on bounds the history however long the run.
        stride = 1 << (epoch // _HISTORY_ROWS).bit_length()
        if epoch % stride == 0:
            kept = self.history[self.history[:, 0] % stride == 0]
            self.history = np.vstack([kept, [epoch, self.evaluations, *self.best_score]])

    def state(self) -> NamedArrays:
        return with_prefix("algorithm", self.algorithm.state()) | {
            "counts": np.array([self.evaluations, self.failures], dtype=np.int64),
            "best_x": self.best_x,
            "best_score": self.best_score,
            "emigrants": self.emigrants,
            "history": self.history,
        }

    def restore(self, state: NamedArrays) -> None:
        self.algorithm.restore(under_prefix("algorithm", state))
        self.evaluations, self.failures = state["counts"].tolist()
        self.best_x, self.best_score = state["best_x"], state["best_score"]
        self.emigrants, self.history = state["emigrants"], state["history"]


def survivors(state: NamedArrays) -> tuple[Floats, Floats]:
    """The evaluated points in an island's saved state, and their scores, whatever its algorithm."""
    return state["algorithm.population"], state["algorithm.scores"]
