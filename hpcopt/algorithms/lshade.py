"""L-SHADE (Tanabe and Fukunaga 2014): differential evolution that learns its rates and shrinks its population."""

from typing import Annotated

import numpy as np
from pydantic import Field

from hpcopt.algorithms import draws, ranking
from hpcopt.algorithms.base import Algorithm, Options, PopulationSize
from hpcopt.arrays import Floats, Integers
from hpcopt.compiled import kernel

_SMALLEST = 4
_MEMBERS_A_VARIABLE = 18
_MOST_MEMBERS = 2000
_EVALUATIONS_A_MEMBER = 250  # a short budget is better spent on fewer members
_COLLAPSED = 1e-13


class LShadeOptions(Options):
    population: PopulationSize | None = None
    memory: Annotated[int, Field(ge=1, le=1000)] = 6
    greed: Annotated[float, Field(gt=0, le=1)] = 0.11
    archive: Annotated[float, Field(ge=0, le=10)] = 2.6

    def most_rows(self, variables: int) -> int:
        return int((self.population or min(_MEMBERS_A_VARIABLE * variables, _MOST_MEMBERS)) * (1 + self.archive / 4))


class LShade(Algorithm[LShadeOptions]):
    """The population shrinks linearly to four at the horizon. If it collapses, it starts again with its best."""

    options_type = LShadeOptions
    saved = (*Algorithm.saved, "archive", "means", "rates", "cycle")

    def _begin(self, starts: Floats) -> Floats:
        options = self.options
        # A start with under a tenth of the horizon left could not converge, so it looks to the next multiple of it.
        length = self.horizon - self.told % self.horizon
        length += self.horizon * (length < self.horizon / 10)
        suited = min(_MEMBERS_A_VARIABLE * self.space.size, _MOST_MEMBERS, length // _EVALUATIONS_A_MEMBER)
        size = options.population or max(suited, options.first_generation(self.space.size))
        self.cycle = np.array([self.told, length, size, 0], dtype=np.int64)  # start, length, first size, next mean
        self.means = np.full((2, options.memory), 0.5)  # of F and of CR
        self.rates: Floats = np.empty((2, 0))  # of the candidates; none while they are a first population
        self.archive: Floats = np.empty((0, self.space.size))
        return self._seeded(starts, size)

    def _advance(self, scores: Floats) -> Floats:
        start, length, first_size, _ = self.cycle.tolist()
        if self.rates.size:
            self._select(scores)
        else:
            self._keep_best(self.candidates, scores, first_size)
        size = max(round(first_size + (_SMALLEST - first_size) * (self.told - start) / length), _SMALLEST)
        kept = ranking.order(self.scores)[:size]
        self.population, self.scores = self.population[kept], self.scores[kept]
        if len(self.archive) > (room := round(self.options.archive * size)):
            self.archive = self.archive[self.rng.permutation(len(self.archive))[:room]]
        overdue = self.told - start > 1.1 * length
        if overdue or np.all(np.ptp(self.population, axis=0) <= _COLLAPSED * self.space.width):
            self.population, self.scores = self.population[:1], self.scores[:1]
            return self._begin(self.population[:0])
        return self._trials()

    def absorb(self, migrants: Floats, scores: Floats) -> None:
        self._replace_worst(migrants, scores)

    def _select(self, scores: Floats) -> None:
        gained, moved = ranking.better(scores, self.scores), ~ranking.better(self.scores, scores)
        if gained.any():
            costs = np.clip(ranking.as_costs(np.concatenate([self.scores[gained], scores[gained]])), -1e300, 1e300)
            gain = np.maximum(np.subtract(*costs.reshape(2, -1)), 1e-300)
            weights, rates = gain / gain.max(), self.rates[:, gained]
            self.means[:, self.cycle[3]] = (rates**2 @ weights) / np.maximum(rates @ weights, 1e-300)  # Lehmer's mean
            self.cycle[3] = (self.cycle[3] + 1) % self.options.memory
            self.archive = np.concatenate([self.archive, self.population[gained]])
        self.population[moved], self.scores[moved] = self.candidates[moved], scores[moved]

    def _trials(self) -> Floats:
        """current-to-pbest/1/bin, from a population that is sorted best first."""
        rng, (n, d) = self.rng, self.population.shape
        f_mean, cr_mean = self.means[:, rng.integers(self.options.memory, size=n)]
        # F is Cauchy and positive. Drawing its angle from the range that makes it so saves drawing again.
        f = np.minimum(f_mean + 0.1 * np.tan(rng.uniform(-np.arctan(f_mean / 0.1), np.pi / 2)), 1)
        self.rates = np.array([f, np.clip(cr_mean + 0.1 * rng.standard_normal(n), 0, 1)])
        own, pool = np.arange(n), np.concatenate([self.population, self.archive])
        best = rng.integers(max(round(self.options.greed * n), 2), size=n)
        first = (own + rng.integers(1, n, size=n)) % n
        second = rng.integers(len(pool) - 2, size=n)
        second += second >= np.minimum(own, first)
        second += second >= np.maximum(own, first)
        lots = draws.coarse(rng, n, d)
        lots[own, rng.integers(d, size=n)] = -1  # one gene always crosses
        return trials(pool, np.array([best, first, second]), self.rates, lots, self.space.lower, self.space.upper)


@kernel("f8[:, ::1](f8[:, ::1], i8[:, ::1], f8[:, ::1], f4[:, ::1], f8[::1], f8[::1])")
def trials(pool: Floats, donors: Integers, rates: Floats, lots: Floats, lower: Floats, upper: Floats) -> Floats:
    """A gene that would leave the box goes halfway to the wall."""
    out = np.empty(lots.shape)
    for i in range(len(out)):
        x, best, first, second = pool[i], pool[donors[0, i]], pool[donors[1, i]], pool[donors[2, i]]
        for j in range(len(lower)):
            v = x[j] + rates[0, i] * (best[j] - x[j] + first[j] - second[j])
            v = (lower[j] + x[j]) / 2 if v < lower[j] else (upper[j] + x[j]) / 2 if v > upper[j] else v
            out[i, j] = v if lots[i, j] < rates[1, i] else x[j]
    return out
