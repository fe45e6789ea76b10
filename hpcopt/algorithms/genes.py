"""The codings that the GA and the micro-GA share. Each breeds from plain points, and returns plain points."""

from abc import ABC, abstractmethod
from typing import Annotated, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from hpcopt.algorithms import binary
from hpcopt.algorithms.base import Options, PopulationSize, one_of
from hpcopt.algorithms.crossover import CROSSOVERS, Mating, recombine
from hpcopt.algorithms.mutation import MUTATIONS, Stage
from hpcopt.arrays import Array, Floats, Integers
from hpcopt.errors import suggest
from hpcopt.schema import OneOrMore, Probability, Whole
from hpcopt.space import Space

Coding = Literal["real", "binary", "gray"]


class GeneOptions(Options):
    population: PopulationSize = 32
    coding: Coding = "real"
    bits: Annotated[list[Annotated[int, Field(ge=1, le=32)]], Field(min_length=1), OneOrMore] = [16]
    tournament: Annotated[int, Field(ge=1, le=1000), Whole] = 2
    crossover: Annotated[str, one_of(CROSSOVERS, binary.BIT_CROSSOVERS)] | None = None
    crossover_rate: Probability | None = None
    children: Annotated[int, Field(ge=1, le=2)] | None = None

    @model_validator(mode="after")
    def _crossover_suits_the_coding(self) -> "GeneOptions":
        suitable = CROSSOVERS if self.coding == "real" else binary.BIT_CROSSOVERS
        if self.crossover and self.crossover not in suitable:
            raise ValueError(f"{self.crossover} crossover is not for {self.coding} coding. {suggest('', suitable)}")
        return self

    def check(self, variables: int) -> None:
        if variables % len(self.bits):
            raise ValueError(
                f"bits has {len(self.bits)} entries for {variables} variables. "
                "Give one, one for each, or a pattern that repeats."
            )


class Genes(ABC):
    crossover_rate: float
    children: int  # of a pair

    def pairs(self, children: int) -> int:
        return -(-children // self.children)

    def representable(self, points: Floats) -> Floats:
        """The nearest points that the coding can hold."""
        return points

    @abstractmethod
    def cross(self, rng: Generator, population: Floats, parents: Integers, rate: float) -> Floats:
        """The children of `parents` (2, pairs), which index a population that is sorted best first."""

    @abstractmethod
    def default_mutation_rate(self, name: str | None) -> float: ...

    @abstractmethod
    def mutate(self, name: str | None, stage: Stage, children: Floats, rate: float) -> Floats:
        """May change `children`."""

    @abstractmethod
    def agreement(self, population: Floats, tolerance: float) -> float:
        """The share of the population's bits or genes that equal those of its first member."""


class RealGenes(Genes):
    def __init__(self, options: GeneOptions, space: Space) -> None:
        self._space = space
        self._crossover = CROSSOVERS[options.crossover or "blend"]
        self.crossover_rate = self._crossover.rate if options.crossover_rate is None else options.crossover_rate
        self.children = options.children or self._crossover.children

    def cross(self, rng: Generator, population: Floats, parents: Integers, rate: float) -> Floats:
        if self._crossover.better_first:
            parents = np.sort(parents, axis=0)
        weights = self._crossover.weights(Mating(rng, population, parents, self.children, rate, self._space))
        return recombine(
            population, parents, weights.astype(np.float32, copy=False), self._space.lower, self._space.upper
        )

    def default_mutation_rate(self, name: str | None) -> float:
        return MUTATIONS[name or "multiscale"].default_rate(self._space.size)

    def mutate(self, name: str | None, stage: Stage, children: Floats, rate: float) -> Floats:
        MUTATIONS[name or "multiscale"].apply(stage, children, rate)
        return children

    def agreement(self, population: Floats, tolerance: float) -> float:
        apart = np.abs(population[1:] - population[0]) > tolerance * self._space.width
        return 1 - int(apart.sum()) / max(len(apart) * int(self._space.free.sum()), 1)


class BinaryGenes(Genes):
    def __init__(self, options: GeneOptions, space: Space) -> None:
        self._bits = np.where(space.free, np.resize(options.bits, space.size), 0)
        self._layout = space.lower, space.upper, ((1 << self._bits) - 1).astype(np.uint32), options.coding == "gray"
        self._masks, rate = binary.BIT_CROSSOVERS[options.crossover or "uniform"]
        self.crossover_rate = rate if options.crossover_rate is None else options.crossover_rate
        self.children = options.children or 1

    def encode(self, points: Floats) -> Array:
        return binary.encode(np.ascontiguousarray(points), *self._layout)

    def decode(self, codes: Array) -> Floats:
        return binary.decode(codes, *self._layout)

    def representable(self, points: Floats) -> Floats:
        return self.decode(self.encode(points))

    def cross(self, rng: Generator, population: Floats, parents: Integers, rate: float) -> Floats:
        masks = self._masks(rng, parents.shape[1], self._bits, rate)
        return self.decode(binary.exchange(self.encode(population), parents, masks, self.children))

    def default_mutation_rate(self, name: str | None) -> float:
        return 1 / max(len(self._bits) if name == "creep" else int(self._bits.sum()), 2)

    def mutate(self, name: str | None, stage: Stage, children: Floats, rate: float) -> Floats:
        if name == "creep":
            MUTATIONS[name].apply(stage, children, rate)
            return self.representable(children)
        codes = self.encode(children)
        binary.jump(stage.rng, codes, self._bits, rate)
        return self.decode(codes)

    def agreement(self, population: Floats, tolerance: float) -> float:
        return 1 - binary.differing_bits(self.encode(population)) / max(
            (len(population) - 1) * int(self._bits.sum()), 1
        )


def make_genes(options: GeneOptions, space: Space) -> Genes:
    return RealGenes(options, space) if options.coding == "real" else BinaryGenes(options, space)
