"""Crossover of real genes. Equations 4.x are those of Pérez 2005, and 2.x those of Ávila 2002.

A crossover draws weights w, shape (children, pairs, genes). The first child is first + w (second - first), and the
second child is second + w (first - second).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from hpcopt.algorithms import draws
from hpcopt.arrays import Array, Floats, Integers
from hpcopt.compiled import kernel
from hpcopt.space import Space

_HEURISTIC_TRIES = 10
_BIAS = 0.9


@dataclass(frozen=True)
class Mating:
    rng: Generator
    population: Floats
    parents: Integers  # (2, pairs)
    children: int  # of a pair
    rate: float
    space: Space

    def between(self, low: float, high: float) -> Floats:
        """Random weights."""
        return draws.weights(self.rng, low, high, self.children, self.parents.shape[1], self.space.size)

    def crossing_genes(self) -> Array:
        return draws.coarse(self.rng, 1, self.parents.shape[1], self.space.size) < self.rate

    def at_rate(self, weights: Floats) -> Floats:
        """Each gene crosses with the rate's probability, in both children alike."""
        return weights if self.rate == 1 else weights * self.crossing_genes()

    def crossing_pairs(self) -> Array:
        return self.rng.random((self.parents.shape[1], 1)) < self.rate


def segments(rng: Generator, count: int, genes: int) -> Array:
    """Masks that run from a random cut to the last gene, or as often to the first (Ávila 2.10)."""
    cut, upward = rng.integers(genes, size=(count, 1)), rng.random((count, 1)) < 0.5
    return np.where(upward, np.arange(genes) >= cut, np.arange(genes) <= cut)


def _blend(mating: Mating) -> Floats:
    """BLX-0.5. Reaching past both parents keeps the population from shrinking."""
    return mating.at_rate(mating.between(-0.5, 1.5))


def _discrete(mating: Mating) -> Floats:
    """The parents swap genes."""
    return mating.crossing_genes().repeat(mating.children, axis=0).astype(np.float32)


def _continuous(mating: Mating) -> Floats:
    """Equations 4.2 and 4.3: the mean."""
    return _discrete(mating) / 2


def _convex(mating: Mating) -> Floats:
    """Equations 4.4 and 4.5."""
    return mating.at_rate(mating.between(0, 1))


def _heuristic(mating: Mating) -> Floats:
    """Equations 4.6 and 4.7: a step past the better parent, if one of ten tries stays inside, and that parent."""
    first, second = mating.population[mating.parents]
    step = first - second
    room = np.where(step > 0, mating.space.upper - first, first - mating.space.lower)
    longest = np.divide(room, np.abs(step), out=np.ones_like(step), where=np.abs(step) > room).min(axis=1)
    tries = mating.rng.random((len(first), _HEURISTIC_TRIES))
    inside = tries <= longest[:, None]
    beta = tries[np.arange(len(first)), inside.argmax(axis=1), None]
    crossed = (mating.crossing_pairs() & inside.any(axis=1, keepdims=True)) * np.ones_like(first)
    return np.array([-beta * crossed, crossed])[: mating.children]


def biased_weights(segment: Array, alpha: Floats) -> Floats:
    """Equations 2.9 and 2.10: one child stays near the better parent, and the other falls anywhere between."""
    return np.array([(1 - _BIAS) * segment, (1 - alpha) * segment])


def _biased(mating: Mating) -> Floats:
    pairs = mating.parents.shape[1]
    segment = segments(mating.rng, pairs, mating.space.size) & mating.crossing_pairs()
    return biased_weights(segment, mating.rng.uniform(-0.1, 1.1, (pairs, 1)))[: mating.children]


@dataclass(frozen=True)
class Crossover:
    weights: Callable[[Mating], Floats]
    rate: float  # by default
    children: int = 1  # by default
    better_first: bool = False


CROSSOVERS = {
    "blend": Crossover(_blend, 1.0),
    "discrete": Crossover(_discrete, 0.5),
    "continuous": Crossover(_continuous, 0.7),
    "convex": Crossover(_convex, 1.0),
    "heuristic": Crossover(_heuristic, 0.9, better_first=True),
    "biased": Crossover(_biased, 0.9, children=2, better_first=True),
}


@kernel("f8[:, ::1](f8[:, ::1], i8[:, ::1], f4[:, :, ::1], f8[::1], f8[::1])")
def recombine(population: Floats, parents: Integers, weights: Floats, lower: Floats, upper: Floats) -> Floats:
    """The children, pair after pair."""
    each, pairs, genes = weights.shape
    children = np.empty((pairs * each, genes))
    for pair in range(pairs):
        for which in range(each):
            own, other = population[parents[which, pair]], population[parents[1 - which, pair]]
            child, w = children[pair * each + which], weights[which, pair]
            for j in range(genes):
                child[j] = min(max(own[j] + w[j] * (other[j] - own[j]), lower[j]), upper[j])
    return children
