"""Monotonic basin hopping with restarts, for problems that have many local minima and a gradient."""

import numpy as np

from hpcopt.algorithms import ranking
from hpcopt.algorithms.base import Algorithm, Evaluations, Options, PopulationSize
from hpcopt.arrays import Floats
from hpcopt.schema import Count, Probability


class HoppingOptions(Options):
    population: PopulationSize = 32
    refine: Evaluations = 300
    screen: Count = 1
    fresh: Probability = 0.5

    def hop(self) -> int:
        """About how many evaluations one descent takes, with the choice of its start."""
        return self.screen * self.population + 2 * self.refine // 3


class BasinHopping(Algorithm[HoppingOptions]):
    """Screens fresh points, or hops from the best minimum so far, and has its island descend from the best of them."""

    options_type = HoppingOptions
    saved = (*Algorithm.saved, "launch", "pick", "screening")

    def _begin(self, starts: Floats) -> Floats:
        self.pick: Floats = np.concatenate([ranking.worst(), self.space.lower])  # the best screened, after its score
        self.screening = np.array([0, True])  # the generations screened, and whether they are fresh
        return self._seeded(starts, self.options.population)

    def _advance(self, scores: Floats) -> Floats:
        best = ranking.order(scores)[:1]
        self._keep_best(self.candidates[best], scores[best], 1)
        if ranking.better(scores[best[0]], self.pick[:2]):
            self.pick = np.concatenate([scores[best[0]], self.candidates[best[0]]])
        self.screening[0] += 1
        if self.screening[0] >= self.options.screen:
            self.launch = self.space.snap(self.pick[None, 2:])[: int(np.isfinite(self.pick[1]))].copy()
            self.pick[:2] = np.inf
            self.screening[:] = 0, self.rng.random() < self.options.fresh or self.scores[0, 1] == np.inf
        return self._proposals()

    def land(self, x: Floats, score: Floats) -> None:
        self.launch = self.launch[:0]
        self.absorb(x[None], score[None])
        self.candidates = self._proposals()  # those that were bred before the descent would hop from its start

    def absorb(self, migrants: Floats, scores: Floats) -> None:
        self._keep_best(migrants, scores, 1)

    def _proposals(self) -> Floats:
        return self.space.propose(self.rng, self.options.population, None if self.screening[1] else self.population[0])
