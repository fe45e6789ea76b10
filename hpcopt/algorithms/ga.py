"""The real-coded genetic algorithm (Pérez 2005, section 4.3)."""

from typing import Literal

from hpcopt.algorithms import operators
from hpcopt.algorithms.base import Algorithm, Options, TournamentSize
from hpcopt.arrays import Floats
from hpcopt.schema import Probability


class GaOptions(Options):
    tournament: TournamentSize = 2
    crossover: Literal["blend", "convex", "discrete"] = "blend"
    crossover_rate: Probability = 1.0
    mutation: Literal["multiscale", "creep", "uniform"] = "multiscale"
    mutation_rate: Probability | None = None  # one gene a child
    creep: Probability = 0.03


class GeneticAlgorithm(Algorithm[GaOptions]):
    """Tournaments, crossover and mutation make the children; the best of parents and children survive."""

    options_type = GaOptions

    def tell(self, scores: Floats) -> None:
        options, size = self.options, self.options.population
        self._keep_best(self.candidates, scores, size)
        parents = operators.tournament(self.rng, size, size, options.tournament)
        children = operators.cross(
            self.rng, options.crossover, options.crossover_rate, self.population, parents, self.space
        )
        rate = min(1 / self.space.size, 0.5) if options.mutation_rate is None else options.mutation_rate
        operators.mutate(self.rng, options.mutation, rate, options.creep, children, self.space)
        self.candidates = children

    def absorb(self, migrants: Floats, scores: Floats) -> None:
        self._keep_best(*self._strangers(migrants, scores), self.options.population)
