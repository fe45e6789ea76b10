"""Selection, crossover and mutation of real genes. Section and equation numbers are those of Pérez 2005."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from hpcopt.arrays import Floats, Integers
from hpcopt.compiled import kernel
from hpcopt.space import Space

_MULTISCALE_DECADES = 5.0


def tournament(rng: Generator, members: int, children: int, size: int) -> Integers:
    """Two parents a child, shape (2, children), from a population that is sorted best first."""
    return np.asarray(rng.integers(members, size=(size, 2, children)).min(axis=0))


# A crossover draws, for each gene, the weight w in: child = first + w (second - first).
def _blend(uniform: Floats) -> Floats:
    """BLX-0.5 (Eshelman and Schaffer 1993). Reaching past both parents keeps the population from shrinking."""
    return 2 * uniform - 0.5


def _convex(uniform: Floats) -> Floats:
    """Equation 4.4."""
    return uniform


def _discrete(uniform: Floats) -> Floats:
    """Section 4.3.1: each gene comes whole from one parent."""
    return np.rint(uniform)


CROSSOVERS: dict[str, Callable[[Floats], Floats]] = {"blend": _blend, "convex": _convex, "discrete": _discrete}


def cross(rng: Generator, name: str, rate: float, population: Floats, parents: Integers, space: Space) -> Floats:
    """One child for each pair of parents. A gene is crossed with probability `rate`, and else the first parent's."""
    shape = parents.shape[1], space.size
    weights = CROSSOVERS[name](rng.random(shape, dtype=np.float32))
    if rate < 1:
        weights *= rng.random(shape, dtype=np.float32) < rate
    return recombine(population, parents, weights, space.lower, space.upper)


@kernel("f8[:, ::1](f8[:, ::1], i8[:, ::1], f4[:, ::1], f8[::1], f8[::1])")
def recombine(population: Floats, parents: Integers, weights: Floats, lower: Floats, upper: Floats) -> Floats:
    children = np.empty(weights.shape)
    for i in range(len(children)):
        first, second = population[parents[0, i]], population[parents[1, i]]
        for j in range(len(lower)):
            children[i, j] = min(max(first[j] + weights[i, j] * (second[j] - first[j]), lower[j]), upper[j])
    return children


# A mutation maps the chosen genes, scaled so that their bounds are 0 and 1, to the steps that they take.
def _multiscale(rng: Generator, genes: Floats, creep: float) -> Floats:
    """Log-uniform step sizes, so that some steps suit every stage of the search without a schedule."""
    return rng.standard_normal(len(genes)) * 0.5 * 10 ** (-_MULTISCALE_DECADES * rng.random(len(genes)))


def _creep(rng: Generator, genes: Floats, creep: float) -> Floats:
    """Section 4.2.2: a fixed step up or down."""
    return np.where(rng.random(len(genes)) < 0.5, -creep, creep)


def _uniform(rng: Generator, genes: Floats, creep: float) -> Floats:
    """Equation 4.11: a new random value."""
    return rng.random(len(genes)) - genes


MUTATIONS: dict[str, Callable[[Generator, Floats, float], Floats]] = {
    "multiscale": _multiscale,
    "creep": _creep,
    "uniform": _uniform,
}


def mutate(rng: Generator, name: str, rate: float, creep: float, children: Floats, space: Space) -> None:
    """Mutate each gene of `children` with probability `rate`, in place. The work follows the number mutated."""
    chosen = rng.choice(children.size, rng.binomial(children.size, rate), replace=False, shuffle=False)
    row, column = np.divmod(chosen, space.size)
    genes, lower, width = children[row, column], space.lower[column], space.width[column]
    steps = MUTATIONS[name](rng, (genes - lower) / np.where(width > 0, width, 1), creep)
    children[row, column] = np.minimum(np.maximum(genes + steps * width, lower), space.upper[column])
