"""The genetic algorithm (Pérez 2005, sections 4.2 and 4.3), with the aids of Ávila 2002, section 2.7."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from hpcopt.algorithms import ranking
from hpcopt.algorithms.base import Algorithm, Evaluations, one_of
from hpcopt.algorithms.binary import BIT_MUTATIONS
from hpcopt.algorithms.genes import GeneOptions, make_genes
from hpcopt.algorithms.mutation import MUTATIONS, Stage
from hpcopt.algorithms.selection import SCALINGS, SELECTIONS, merits, shared
from hpcopt.arrays import Floats, Integers
from hpcopt.errors import suggest
from hpcopt.schema import Count, Probability

Share = Annotated[float, Field(gt=0, le=1)]

# The children of a generation, from the population's size and the option `replaced`.
REPLACEMENTS: dict[str, Callable[[int, float], int]] = {
    "generational": lambda size, share: size,
    "steady-state": lambda size, share: max(round(size * share), 2),
    "one-pair": lambda size, share: 2,
}
# Ávila names the adaptation of rates but not its figures. These are ours.
_DIVERSE, _ALIKE, _RATE_STEP, _RATE_RANGE = 0.3, 0.7, 1.2, 10.0


class GaOptions(GeneOptions):
    selection: Annotated[str, one_of(SELECTIONS)] = "tournament"
    scaling: Annotated[str, one_of(SCALINGS)] = "none"
    sharing: Probability = 0.0
    mutation: Annotated[str, one_of(MUTATIONS, BIT_MUTATIONS)] | None = None
    mutation_rate: Probability | None = None
    creep: Probability = 0.03
    shape: Annotated[float, Field(gt=0, le=100)] = 3.0
    late: Probability = 0.8
    adaptive_rates: bool = False
    replacement: Annotated[str, one_of(REPLACEMENTS)] = "generational"
    replaced: Share = 0.5
    elitism: Literal["global", "simple", "none"] = "global"
    elites: Count = 1
    reductions: list[Share] = []
    reduction_size: Share = 0.1

    @model_validator(mode="after")
    def _consistent(self) -> "GaOptions":
        suitable = MUTATIONS if self.coding == "real" else BIT_MUTATIONS
        if self.mutation and self.mutation not in suitable:
            raise ValueError(f"{self.mutation} mutation is not for {self.coding} coding. {suggest('', suitable)}")
        if self.elites >= self.population:
            raise ValueError(f"{self.elites} elites leave no room for children in a population of {self.population}.")
        return self

    @property
    def brood(self) -> int:
        """The children of a generation."""
        return REPLACEMENTS[self.replacement](self.population, self.replaced)

    def evaluations_in(self, generations: int | None) -> int:
        if not generations:
            return 0
        return self.population + (generations - 1) * self.brood + len(self.reductions) * (self.population - self.brood)


class GeneticAlgorithm(Algorithm[GaOptions]):
    """The population is kept sorted, best first."""

    options_type = GaOptions
    saved = (*Algorithm.saved, "boost")

    def _begin(self, starts: Floats) -> Floats:
        options = self.options
        self._genes = make_genes(options, self.space)
        rate = options.mutation_rate
        self._mutation_rate = self._genes.default_mutation_rate(options.mutation) if rate is None else rate
        self.boost = np.ones(1)  # of the mutation rate, by adaptation
        return self._genes.representable(self._seeded(starts, options.population))

    def _advance(self, scores: Floats) -> Floats:
        options, genes = self.options, self._genes
        self._replace(scores)
        before = (self.told - len(scores)) / self.horizon
        if any(before < moment <= self.progress for moment in options.reductions):
            return genes.representable(self._around_the_best())
        if options.adaptive_rates:
            self._adapt()
        count, boost = options.brood, float(self.boost[0])
        crossover_rate = min(genes.crossover_rate * boost**-0.25, 1)
        children = genes.cross(self.rng, self.population, self._parents(genes.pairs(count)), crossover_rate)[:count]
        stage = Stage(self.rng, self.space, self.population, self.progress, options.creep, options.shape, options.late)
        return genes.mutate(options.mutation, stage, children, min(self._mutation_rate * boost, 1))

    def absorb(self, migrants: Floats, scores: Floats) -> None:
        self._keep_best(*self._strangers(migrants, scores), self.options.population)

    def _replace(self, scores: Floats) -> None:
        """With global elitism all parents compete with the children. Otherwise the children oust the worst of them."""
        options, children = self.options, self.candidates
        if options.elitism != "global":
            staying = max(options.population - len(children), options.elites if options.elitism == "simple" else 0)
            self.population, self.scores = self.population[:staying], self.scores[:staying]
            best = ranking.order(scores)[: options.population - len(self.population)]
            children, scores = children[best], scores[best]
        self._keep_best(children, scores, options.population)

    def _parents(self, pairs: int) -> Integers:
        options, select = self.options, SELECTIONS[self.options.selection]
        if options.selection in ("tournament", "ranking") and not options.sharing:  # only the order counts
            return select(self.rng, self.scores[:, 1], 2 * pairs, options.tournament).reshape(2, pairs)
        merit = SCALINGS[options.scaling](merits(self.scores))
        if options.sharing:
            merit = shared(merit, self.space.to_unit(self.population), options.sharing)
        order = np.argsort(-merit, kind="stable")
        return order[select(self.rng, merit[order], 2 * pairs, options.tournament)].reshape(2, pairs)

    def _adapt(self) -> None:
        """Ávila 2.7.2: when the mean merit nears the best, mutate more and cross less; when it is far, the reverse."""
        likeness = merits(self.scores).mean()
        factor = _RATE_STEP if likeness > _ALIKE else 1 / _RATE_STEP if likeness < _DIVERSE else 1
        self.boost = np.clip(self.boost * factor, 1 / _RATE_RANGE, _RATE_RANGE)

    def _around_the_best(self) -> Floats:
        """Ávila 2.7.4: start again in a small box around the best. Each reduction shrinks it by `reduction_size`."""
        options = self.options
        size = options.reduction_size ** sum(moment <= self.progress for moment in options.reductions)
        self.population, self.scores = self.population[:1], self.scores[:1]
        steps = self.rng.uniform(-size / 2, size / 2, (options.population, self.space.size))
        return self.space.clip(self.population + steps * self.space.width)


class MemeticOptions(GaOptions):
    refine: Evaluations = 100


class MemeticAlgorithm(GeneticAlgorithm):
    """A GA whose island refines its elite by default."""

    options_type = MemeticOptions
