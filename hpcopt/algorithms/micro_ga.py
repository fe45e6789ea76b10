"""Micro-GAs: small populations without mutation that restart around their best (Pérez 2005, section 4.4)."""

from abc import abstractmethod
from typing import Annotated, Literal, TypeVar

import numpy as np
from pydantic import Field

from hpcopt.algorithms import binary, operators
from hpcopt.algorithms.base import Algorithm, Options, TournamentSize
from hpcopt.arrays import Array, Floats, Integers
from hpcopt.schema import Probability


class MicroGaOptions(Options):
    tournament: TournamentSize = 2
    restart_agreement: Annotated[float, Field(gt=0.5, le=1)] = 0.95


class BinaryMicroGaOptions(MicroGaOptions):
    bits: Annotated[int, Field(ge=1, le=32)] = 16
    crossover_rate: Probability = 0.5


class RealMicroGaOptions(MicroGaOptions):
    crossover: Literal["blend", "convex", "discrete"] = "blend"
    crossover_rate: Probability = 1.0
    tolerance: Probability = 0.01


MicroOptionsT = TypeVar("MicroOptionsT", bound=MicroGaOptions)


class MicroGa(Algorithm[MicroOptionsT]):
    """Children replace their parents, all but the best. Once they agree with it, random points replace them."""

    def tell(self, scores: Floats) -> None:
        size = self.options.population
        self.population, self.scores = self.elites(1)
        self._keep_best(self.candidates, scores, size)
        if self._agreement() >= self.options.restart_agreement:
            self.candidates = self._representable(self.space.sample(self.rng, size))
        else:
            self.candidates = self._cross(operators.tournament(self.rng, size, size, self.options.tournament))

    def absorb(self, migrants: Floats, scores: Floats) -> None:
        """Migrants take the place of children and are evaluated again, since coding them may move them."""
        migrants, _ = self._strangers(migrants, scores)
        self.candidates = np.concatenate([self._representable(migrants), self.candidates[len(migrants) :]])

    def _begin(self) -> None:
        self.candidates = self._representable(self.candidates)

    def _representable(self, points: Floats) -> Floats:
        """The nearest points that the coding can hold."""
        return points

    @abstractmethod
    def _agreement(self) -> float:
        """The share of the population's bits or genes that equal those of its best."""

    @abstractmethod
    def _cross(self, parents: Integers) -> Floats: ...


class BinaryMicroGa(MicroGa[BinaryMicroGaOptions]):
    options_type = BinaryMicroGaOptions

    def _encode(self, points: Floats) -> Array:
        return binary.encode(points, self.space.lower, self.space.upper, self.options.bits)

    def _decode(self, codes: Array) -> Floats:
        return binary.decode(codes, self.space.lower, self.space.upper, self.options.bits)

    def _representable(self, points: Floats) -> Floats:
        return self._decode(self._encode(points))

    def _agreement(self) -> float:
        free_bits = (len(self.population) - 1) * int(np.count_nonzero(self.space.width)) * self.options.bits
        return 1 - binary.differing_bits(self._encode(self.population)) / max(free_bits, 1)

    def _cross(self, parents: Integers) -> Floats:
        masks = binary.random_masks(self.rng, (parents.shape[1], self.space.size), self.options.crossover_rate)
        return self._decode(binary.cross_uniformly(self._encode(self.population), parents, masks))


class RealMicroGa(MicroGa[RealMicroGaOptions]):
    options_type = RealMicroGaOptions

    def _agreement(self) -> float:
        apart = np.abs(self.population[1:] - self.population[0]) > self.options.tolerance * self.space.width
        free_genes = (len(self.population) - 1) * int(np.count_nonzero(self.space.width))
        return 1 - int(np.count_nonzero(apart)) / max(free_genes, 1)

    def _cross(self, parents: Integers) -> Floats:
        options = self.options
        return operators.cross(
            self.rng, options.crossover, options.crossover_rate, self.population, parents, self.space
        )
