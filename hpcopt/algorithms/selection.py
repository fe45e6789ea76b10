"""Who breeds (Pérez 2005, section 4.2.2; Ávila 2002, sections 2.4.1 and 2.7). Populations are sorted, best first."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from hpcopt.algorithms import ranking
from hpcopt.arrays import Floats, Integers


def merits(scores: Floats) -> Floats:
    """Ávila's 2.19, 1/(1 + cost), with costs raised where need be so that none is negative. Failures get none."""
    costs = np.clip(ranking.as_costs(scores), -1e300, 1e300)
    merit = np.where(np.isfinite(scores[:, 1]), 1 / (1 + (costs - min(costs.min(), 0))), 0)
    return merit / merit.max() if merit.any() else np.ones(len(scores))


def _linear(merit: Floats) -> Floats:
    """The best gets twice the mean's share, or as near to that as leaves the worst none."""
    mean = merit.mean()
    reach = max(merit.max() - mean, mean - merit.min())
    return np.maximum(1 + (merit - mean) / reach, 0) if reach > 1e-14 else np.ones(len(merit))


def _by_rank(merit: Floats) -> Floats:
    return np.arange(len(merit), 0, -1.0)


SCALINGS: dict[str, Callable[[Floats], Floats]] = {"none": np.asarray, "linear": _linear, "rank": _by_rank}


def shared(merit: Floats, unit: Floats, radius: float) -> Floats:
    """Each merit divided by the crowd around it. `radius` is a root-mean-square distance, as a share of the ranges."""
    squares = np.sum(unit**2, axis=1)
    distance = np.sqrt(np.maximum(squares[:, None] + squares - 2 * unit @ unit.T, 0) / max(unit.shape[1], 1))
    return np.asarray(merit / np.maximum(np.maximum(1 - distance / radius, 0).sum(axis=1), 1))


# A selection takes merits in descending order, how many parents are wanted, and the size of a tournament.
def _tournament(rng: Generator, merit: Floats, count: int, size: int) -> Integers:
    return np.asarray(rng.random((size, count)).min(axis=0) * len(merit), dtype=np.int64)


def _spin(merit: Floats, pointers: Floats) -> Integers:
    edges = np.cumsum(merit)
    return np.asarray(np.searchsorted(edges[:-1], pointers * edges[-1], side="right"))


def _roulette(rng: Generator, merit: Floats, count: int, size: int) -> Integers:
    return _spin(merit, rng.random(count))


def _remainder(rng: Generator, merit: Floats, count: int, size: int) -> Integers:
    """Each gets the whole part of its expected copies, and a roulette deals the fractions."""
    fractions, whole = np.modf(count * merit / merit.sum())
    certain = np.repeat(np.arange(len(merit)), whole.astype(np.int64))
    return rng.permutation(np.concatenate([certain, _spin(fractions, rng.random(count - len(certain)))]))


def _universal(rng: Generator, merit: Floats, count: int, size: int) -> Integers:
    """One spin of a wheel with evenly spaced pointers."""
    return rng.permutation(_spin(merit, (rng.random() + np.arange(count)) / count))


def _ranking(rng: Generator, merit: Floats, count: int, size: int) -> Integers:
    """The better half breed equally often."""
    half = rng.permutation(min(max(len(merit) // 2, 2), len(merit)))
    return rng.permutation(np.resize(half, count))


SELECTIONS: dict[str, Callable[[Generator, Floats, int, int], Integers]] = {
    "tournament": _tournament,
    "roulette": _roulette,
    "remainder": _remainder,
    "universal": _universal,
    "ranking": _ranking,
}
