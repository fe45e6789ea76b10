"""Micro-GAs: small populations without mutation that restart around their best (Pérez 2005, section 4.4)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from hpcopt.algorithms.base import Algorithm
from hpcopt.algorithms.genes import Coding, GeneOptions, make_genes
from hpcopt.algorithms.selection import SELECTIONS
from hpcopt.arrays import Floats
from hpcopt.schema import Probability


class MicroGaOptions(GeneOptions):
    coding: Coding = "binary"
    restart_agreement: Annotated[float, Field(gt=0.5, le=1)] = 0.95
    tolerance: Probability = 0.01


class MicroGa(Algorithm[MicroGaOptions]):
    """Children replace their parents, all but the best. Once they agree with it, random points replace them."""

    options_type = MicroGaOptions

    def _begin(self, starts: Floats) -> Floats:
        self._genes = make_genes(self.options, self.space)
        return self._genes.representable(self._seeded(starts, self.options.population))

    def _advance(self, scores: Floats) -> Floats:
        options, genes, size = self.options, self._genes, self.options.population
        self.population, self.scores = self.population[:1], self.scores[:1]
        self._keep_best(self.candidates, scores, size)
        if genes.agreement(self.population, options.tolerance) >= options.restart_agreement:
            return genes.representable(self.space.sample(self.rng, size))
        parents = SELECTIONS["tournament"](self.rng, self.scores[:, 1], 2 * genes.pairs(size), options.tournament)
        return genes.cross(self.rng, self.population, parents.reshape(2, -1), genes.crossover_rate)[:size]

    def absorb(self, migrants: Floats, scores: Floats) -> None:
        """Migrants take the place of children and are evaluated again, since coding them may move them."""
        migrants, _ = self._strangers(migrants, scores)
        self.candidates = np.concatenate([self._genes.representable(migrants), self.candidates[len(migrants) :]])


class RealMicroGaOptions(MicroGaOptions):
    coding: Coding = "real"


class RealMicroGa(MicroGa):
    options_type = RealMicroGaOptions
