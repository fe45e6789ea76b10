"""Binary genes: each variable is an unsigned integer of up to 32 bits that spans its range (Pérez 2005, 4.2.2)."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from hpcopt.algorithms import draws
from hpcopt.arrays import Array, Floats, Integers
from hpcopt.compiled import kernel


@kernel("u4[:, ::1](f8[:, ::1], f8[::1], f8[::1], u4[::1], b1)")
def encode(points: Floats, lower: Floats, upper: Floats, tops: Array, gray: bool) -> Array:
    """The nearest code of each coordinate. `tops` are the largest codes, 2**bits - 1."""
    codes = np.zeros(points.shape, dtype=np.uint32)
    for i in range(len(points)):
        for j in range(len(lower)):
            if upper[j] > lower[j]:
                level = np.uint32((points[i, j] - lower[j]) / (upper[j] - lower[j]) * tops[j] + 0.5)
                codes[i, j] = level ^ (level >> 1) if gray else level
    return codes


@kernel("f8[:, ::1](u4[:, ::1], f8[::1], f8[::1], u4[::1], b1)")
def decode(codes: Array, lower: Floats, upper: Floats, tops: Array, gray: bool) -> Floats:
    steps = (upper - lower) / np.maximum(tops, 1)
    points = np.empty(codes.shape)
    for i in range(len(codes)):
        for j in range(len(lower)):
            level = np.int64(codes[i, j])
            if gray:
                for shift in (1, 2, 4, 8, 16):
                    level ^= level >> shift
            points[i, j] = min(lower[j] + level * steps[j], upper[j])
    return points


@kernel("i8(u4[:, ::1])")
def differing_bits(codes: Array) -> int:
    """How many bits of all the rows differ from the first row's."""
    total = 0
    for i in range(1, len(codes)):
        for j in range(codes.shape[1]):
            word = np.int64(codes[i, j] ^ codes[0, j])
            word -= (word >> 1) & 0x55555555
            word = (word & 0x33333333) + ((word >> 2) & 0x33333333)
            total += int((((word + (word >> 4)) & 0x0F0F0F0F) * 0x01010101 >> 24) & 0xFF)
    return total


def _locate(bits: Integers, places: Integers) -> tuple[Integers, Integers]:
    """For places along the chromosome, the gene and how many of its bits follow."""
    ends = np.cumsum(bits)
    gene = np.minimum(np.searchsorted(ends, places, side="right"), len(bits) - 1)
    return gene, ends[gene] - 1 - places


# A crossover draws a mask for each pair: the bits that the parents exchange.
def _uniform(rng: Generator, pairs: int, bits: Integers, rate: float) -> Array:
    """Each bit with probability `rate`, to the nearest 1/256.

    Each binary digit of the rate, from the last to the first, joins in a fair word: by OR for a 1, by AND for a 0.
    """
    numerator, shape = round(rate * 256), (pairs, len(bits))
    masks = np.full(shape, 0xFFFFFFFF if numerator == 256 else 0, dtype=np.uint32)
    for digit in f"{numerator % 256:08b}".rstrip("0")[::-1]:
        fair = rng.integers(1 << 32, size=shape, dtype=np.uint32)
        masks = masks | fair if digit == "1" else masks & fair
    return masks


def _one_point(rng: Generator, pairs: int, bits: Integers, rate: float) -> Array:
    """With probability `rate`, all the bits after a random cut."""
    gene, following = _locate(bits, rng.integers(max(int(bits.sum()) - 1, 1), size=pairs))
    masks = np.where(np.arange(len(bits)) > gene[:, None], 0xFFFFFFFF, 0)
    masks[np.arange(pairs), gene] = (1 << np.maximum(following, 0)) - 1
    return (masks * (rng.random((pairs, 1)) < rate)).astype(np.uint32)


# With the default rate of each.
BIT_CROSSOVERS: dict[str, tuple[Callable[[Generator, int, Integers, float], Array], float]] = {
    "uniform": (_uniform, 0.5),
    "one-point": (_one_point, 0.9),
}
BIT_MUTATIONS = ("jump", "creep")


@kernel("u4[:, ::1](u4[:, ::1], i8[:, ::1], u4[:, ::1], i8)")
def exchange(codes: Array, parents: Integers, masks: Array, each: int) -> Array:
    """`each` children a pair: a parent's bits, but the other's where the mask is set."""
    children = np.empty((len(masks) * each, masks.shape[1]), dtype=np.uint32)
    for pair in range(len(masks)):
        for which in range(each):
            own, other = codes[parents[which, pair]], codes[parents[1 - which, pair]]
            for j in range(masks.shape[1]):
                children[pair * each + which, j] = own[j] ^ ((own[j] ^ other[j]) & masks[pair, j])
    return children


def jump(rng: Generator, codes: Array, bits: Integers, rate: float) -> None:
    """Flip each bit with probability `rate`, in place."""
    if length := int(bits.sum()):
        row, place = np.divmod(draws.sparse(rng, len(codes) * length, rate), length)
        gene, following = _locate(bits, place)
        np.bitwise_xor.at(codes, (row, gene), (1 << following).astype(np.uint32))
