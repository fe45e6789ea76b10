"""Mutation of real genes. Equations 4.x are those of Pérez 2005, and 2.x those of Ávila 2002.

A mutation is a way to choose genes, and a step for each that is a share of its range.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from hpcopt.algorithms import draws
from hpcopt.algorithms.crossover import segments
from hpcopt.arrays import Floats, Integers
from hpcopt.compiled import kernel
from hpcopt.space import Space

_MULTISCALE_LOG = math.log(1e-5)
_DIRECTIONAL_STEP = 0.05
_CHILD_RATE = 0.2


@dataclass(frozen=True)
class Stage:
    """What a step may depend on."""

    rng: Generator
    space: Space
    population: Floats
    progress: float
    creep: float
    shape: float
    late: float


# Choices give flat indices into the children (n, d).
def _each_gene(rng: Generator, n: int, d: int, rate: float) -> Integers:
    return draws.sparse(rng, n * d, rate)


def _one_gene(rng: Generator, n: int, d: int, rate: float) -> Integers:
    children = np.flatnonzero(rng.random(n) < rate)
    return children * d + rng.integers(d, size=len(children))


def _all_genes(rng: Generator, n: int, d: int, rate: float) -> Integers:
    return np.flatnonzero(np.repeat(rng.random(n) < rate, d))


def _a_segment(rng: Generator, n: int, d: int, rate: float) -> Integers:
    return np.flatnonzero(segments(rng, n, d) & (rng.random((n, 1)) < rate))


# Steps take the chosen genes, scaled so that their bounds are 0 and 1, and the variable that each belongs to.
def _multiscale(stage: Stage, genes: Floats, variables: Integers) -> Floats:
    """Log-uniform sizes, so that some steps suit every stage of the search without a schedule."""
    return stage.rng.normal(0, 0.5, len(genes)) * np.exp(stage.rng.uniform(_MULTISCALE_LOG, 0, len(genes)))


def _creep(stage: Stage, genes: Floats, variables: Integers) -> Floats:
    return np.where(stage.rng.random(len(genes)) < 0.5, -stage.creep, stage.creep)


def _boundary(stage: Stage, genes: Floats, variables: Integers) -> Floats:
    """Equation 4.8."""
    return np.where(stage.rng.random(len(genes)) < 0.5, -genes, 1 - genes)


def _uniform(stage: Stage, genes: Floats, variables: Integers) -> Floats:
    """Equation 4.11."""
    return stage.rng.random(len(genes)) - genes


def _non_uniform_1(stage: Stage, genes: Floats, variables: Integers) -> Floats:
    """Equation 4.9."""
    return _boundary(stage, genes, variables) * (stage.rng.random(len(genes)) * (1 - stage.progress)) ** stage.shape


def _non_uniform_2(stage: Stage, genes: Floats, variables: Integers) -> Floats:
    """Equation 4.10, with the shape exponent that it is printed without. A shape of 1 gives it as printed."""
    reach = 1 - stage.rng.random(len(genes)) ** ((1 - stage.progress) ** stage.shape)
    return np.asarray(_boundary(stage, genes, variables) * reach)


def _directional(stage: Stage, genes: Floats, variables: Integers) -> Floats:
    """Equation 2.15, with β on [-1, 1] as in Ávila 2004; late in the run, 2.16.

    2.16 scales by the population's mean coordinate, so its steps shrink only towards an optimum at the origin.
    """
    steps = _DIRECTIONAL_STEP * stage.rng.uniform(-1, 1, len(genes))
    if stage.progress <= stage.late:
        return steps
    mean = (stage.population / len(stage.population)).sum(axis=0) / np.where(stage.space.free, stage.space.width, 1)
    return np.asarray(steps * np.clip(mean[variables], -1e3, 1e3))


@dataclass(frozen=True)
class Mutation:
    choose: Callable[[Generator, int, int, float], Integers]
    step: Callable[[Stage, Floats, Integers], Floats]

    def default_rate(self, variables: int) -> float:
        return min(1 / variables, 0.5) if self.choose is _each_gene else _CHILD_RATE

    def apply(self, stage: Stage, children: Floats, rate: float) -> None:
        """In place."""
        lower, upper = stage.space.lower, stage.space.upper
        chosen = self.choose(stage.rng, len(children), len(lower), rate)
        steps = self.step(stage, gather(children, chosen, lower, upper), chosen % len(lower))
        move(children, chosen, steps, lower, upper)


@kernel("f8[::1](f8[:, ::1], i8[::1], f8[::1], f8[::1])")
def gather(children: Floats, chosen: Integers, lower: Floats, upper: Floats) -> Floats:
    """The chosen genes, scaled so that their bounds are 0 and 1."""
    genes = np.zeros(len(chosen))
    for k in range(len(chosen)):
        i, j = divmod(chosen[k], len(lower))
        if upper[j] > lower[j]:
            genes[k] = (children[i, j] - lower[j]) / (upper[j] - lower[j])
    return genes


@kernel("void(f8[:, ::1], i8[::1], f8[::1], f8[::1], f8[::1])")
def move(children: Floats, chosen: Integers, steps: Floats, lower: Floats, upper: Floats) -> None:
    for k in range(len(chosen)):
        i, j = divmod(chosen[k], len(lower))
        children[i, j] = min(max(children[i, j] + steps[k] * (upper[j] - lower[j]), lower[j]), upper[j])


MUTATIONS = {
    "multiscale": Mutation(_each_gene, _multiscale),
    "creep": Mutation(_each_gene, _creep),
    "boundary": Mutation(_one_gene, _boundary),
    "uniform": Mutation(_one_gene, _uniform),
    "non-uniform-1": Mutation(_one_gene, _non_uniform_1),
    "non-uniform-2": Mutation(_one_gene, _non_uniform_2),
    "multi-non-uniform-1": Mutation(_all_genes, _non_uniform_1),
    "multi-non-uniform-2": Mutation(_all_genes, _non_uniform_2),
    "multi-non-uniform-3": Mutation(_each_gene, _non_uniform_2),
    "directional": Mutation(_a_segment, _directional),
}
