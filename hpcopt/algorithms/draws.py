"""Random numbers in bulk. Drawing is the dearest part of a generation, so these spend few random bits."""

import math

import numpy as np
from numpy.random import Generator

from hpcopt.arrays import Array, Floats, Integers
from hpcopt.compiled import kernel


def _words(rng: Generator, kind: type, shape: tuple[int, ...]) -> Array:
    count = math.prod(shape)
    return np.asarray(rng.bit_generator.random_raw(-(-count * np.dtype(kind).itemsize // 8))).view(kind)[:count]


def shorts(rng: Generator, *shape: int) -> Array:
    """Uniform 16-bit integers."""
    return _words(rng, np.uint16, shape).reshape(shape)


def coarse(rng: Generator, *shape: int) -> Floats:
    """Uniform on 65,536 levels strictly between 0 and 1, in single precision."""
    return _levels(_words(rng, np.uint16, shape), 0.0, 2.0**-16).reshape(shape)


def weights(rng: Generator, low: float, high: float, *shape: int) -> Floats:
    """Uniform on 256 levels strictly between `low` and `high`. That is plenty for mixing two parents' real genes."""
    return _levels(_words(rng, np.uint8, shape), low, (high - low) / 256).reshape(shape)


@kernel("f4[::1](u1[::1], f4, f4)", "f4[::1](u2[::1], f4, f4)")
def _levels(words: Array, low: float, step: float) -> Floats:
    values = np.empty(len(words), dtype=np.float32)
    for i in range(len(words)):
        values[i] = low + step * (np.float32(words[i]) + np.float32(0.5))
    return values


def sparse(rng: Generator, count: int, rate: float) -> Integers:
    """Each index below `count` with probability `rate`. The gaps are drawn, so the work follows the number chosen."""
    chosen: Integers = np.full(1, -1)
    while rate and chosen[-1] < count:
        gaps = np.minimum(rng.geometric(rate, int(1.2 * count * rate) + 8), count + 1)
        chosen = np.concatenate([chosen, chosen[-1] + gaps.cumsum()])
    return chosen[1 : chosen.searchsorted(count)]
