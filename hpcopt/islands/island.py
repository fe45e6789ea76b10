"""One population, and what the engine keeps about it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hpcopt.algorithms import ranking
from hpcopt.algorithms.base import Algorithm
from hpcopt.algorithms.polish import Polish
from hpcopt.arrays import Floats, NamedArrays, under_prefix, with_prefix

_HISTORY_ROWS = 256


class Island:
    """A migrant is one row: its score, then its variables."""

    def __init__(
        self, index: int, name: str, algorithm: Algorithm[Any], polisher: Callable[..., Polish] | None
    ) -> None:
        """`polisher` starts a descent from a point, if the problem has a gradient."""
        self._polisher = polisher
        self._refining: Polish | None = None
        self.index = index
        self.name = name
        self.algorithm = algorithm
        self.evaluations = 0
        self.failures = 0
        self.generations = 0
        self.pending = ranking.worst(0)  # the scores so far of a generation that is under way
        self._refine_at = 1  # evaluations
        self._refined = ranking.worst()  # the score at which a refinement last converged
        self.best_x, self.best_score = algorithm.ask()[0].copy(), ranking.worst()  # of those that it evaluated itself
        self.emigrants: Floats = np.empty((0, 2 + algorithm.space.size))  # sent when the last epoch ended
        self.history: Floats = np.empty((0, 4))  # epoch, evaluations, violation, cost

    @property
    def under_way(self) -> int:
        """Evaluations of an unfinished generation or refinement, which `evaluations` does not count yet."""
        return len(self.pending) + (self._refining.evaluations if self._refining else 0)

    def ask(self) -> Floats:
        """The points of this generation that have no score yet."""
        points = self.algorithm.ask()
        return points[len(self.pending) :] if len(self.pending) else points

    def tell(self, points: Floats, scores: Floats) -> None:
        """Take the scores of the first of those points, or of all."""
        best = ranking.order(scores)[0]
        self._note(points[best], scores[best])
        self.failures += int(np.count_nonzero(scores[:, 1] == np.inf))
        self.pending = np.concatenate([self.pending, scores]) if len(self.pending) else scores
        if len(self.pending) == len(self.algorithm.candidates):
            self.algorithm.tell(self.pending)
            self.evaluations += len(self.pending)
            self.generations += 1
            self.pending = self.pending[:0]

    @property
    def launching(self) -> bool:
        """Whether the algorithm has asked for a descent, which then comes before its next generation."""
        return bool(len(self.algorithm.launch) and self.algorithm.options.refine and self._polisher)

    def refinement(self) -> int:
        """The evaluations to spend now on a descent. One from the elite must be due, and may gain something."""
        budget: int = self.algorithm.options.refine
        if self.launching:
            return budget
        if not budget or not self._polisher or self.evaluations < self._refine_at or len(self.pending):
            return 0
        score = self.algorithm.elites(1)[1][0]
        return budget if ranking.clearly_better(score, self._refined) else 0

    def refine(self, budget: int, pause: Callable[[], bool]) -> None:
        """Descend from the algorithm's launch or else its elite, and hand what is found back to it."""
        assert self._polisher
        start = self.algorithm.launch if self.launching else self.algorithm.elites(1)[0]
        polish = self._refining = self._refining or self._polisher(start[0], detour=self.launching)
        polish.advance(lambda: polish.evaluations + polish.next_cost > budget or pause())
        if polish.evaluations + polish.next_cost <= budget and not polish.converged:
            return
        self._refining = None
        self.evaluations += polish.evaluations
        self._refine_at = self.evaluations + self.algorithm.options.refine_every
        self._refined = polish.score if polish.converged else ranking.worst()
        self._note(polish.x, polish.score)
        self.algorithm.land(polish.x, polish.score)

    def _note(self, x: Floats, score: Floats) -> None:
        if score.tolist() < self.best_score.tolist():
            self.best_x, self.best_score = x.copy(), score.copy()

    def end_epoch(self, epoch: int, arrivals: list[Floats], size: int) -> None:
        """Take in the best `size` of the migrants that neighbours sent an epoch ago, then choose as many to send."""
        if arrivals and not self.under_way and self.algorithm.progress >= self.algorithm.options.isolation:
            rows = np.concatenate(arrivals)
            distinct: dict[bytes, int] = {}
            for i in ranking.order(rows[:, :2]):
                if len(distinct) == size or rows[i, 1] == np.inf:
                    break
                distinct.setdefault(rows[i].tobytes(), i)
            rows = rows[list(distinct.values())]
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
        refining = with_prefix("refining", self._refining.state() if self._refining else {})
        return (
            with_prefix("algorithm", self.algorithm.state())
            | refining
            | {
                "counts": np.array(
                    [self.evaluations, self.failures, self.generations, self._refine_at], dtype=np.int64
                ),
                "pending": self.pending,
                "refined": self._refined,
                "best_x": self.best_x,
                "best_score": self.best_score,
                "emigrants": self.emigrants,
                "history": self.history,
            }
        )

    def restore(self, state: NamedArrays) -> None:
        self.algorithm.restore(under_prefix("algorithm", state))
        self.evaluations, self.failures, self.generations, self._refine_at = state["counts"].tolist()
        if (refining := under_prefix("refining", state)) and self._polisher:
            self._refining = self._polisher(refining["points"][0], detour=self.launching)
            self._refining.restore(refining)
        self.pending, self._refined = state["pending"], state["refined"]
        self.best_x, self.best_score = state["best_x"], state["best_score"]
        self.emigrants, self.history = state["emigrants"], state["history"]


def survivors(state: NamedArrays) -> tuple[Floats, Floats]:
    """The evaluated points in an island's saved state, and their scores, whatever its algorithm."""
    points = np.vstack([state["algorithm.population"], state["best_x"]])
    scores = np.vstack([state["algorithm.scores"], state["best_score"]])
    _, distinct = np.unique(points, axis=0, return_index=True)
    return points[distinct], scores[distinct]
