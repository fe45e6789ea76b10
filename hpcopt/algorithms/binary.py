"""Binary genes: each variable is an unsigned integer of up to 32 bits that spans its range (Pérez 2005, 4.2.2)."""

import numpy as np
from numpy.random import Generator

from hpcopt.arrays import Array, Floats, Integers
from hpcopt.compiled import kernel


@kernel("u4[:, ::1](f8[:, ::1], f8[::1], f8[::1], i8)")
def encode(points: Floats, lower: Floats, upper: Floats, bits: int) -> Array:
    """The nearest code of each coordinate."""
    levels = 2.0**bits - 1
    codes = np.zeros(points.shape, dtype=np.uint32)
    for i in range(len(points)):
        for j in range(len(lower)):
            if upper[j] > lower[j]:
                codes[i, j] = (points[i, j] - lower[j]) / (upper[j] - lower[j]) * levels + 0.5
    return codes


@kernel("f8[:, ::1](u4[:, ::1], f8[::1], f8[::1], i8)")
def decode(codes: Array, lower: Floats, upper: Floats, bits: int) -> Floats:
    step = 1 / (2.0**bits - 1)
    points = np.empty(codes.shape)
    for i in range(len(codes)):
        for j in range(len(lower)):
            points[i, j] = min(lower[j] + codes[i, j] * step * (upper[j] - lower[j]), upper[j])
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


def random_masks(rng: Generator, shape: tuple[int, int], rate: float) -> Array:
    """Words whose bits are set with probability `rate`, to the nearest 1/256.

    Each binary digit of the rate, from the last to the first, joins in a fair word: by OR for a 1, by AND for a 0.
    """
    numerator = round(rate * 256)
    masks = np.full(shape, 0xFFFFFFFF if numerator == 256 else 0, dtype=np.uint32)
    for digit in f"{numerator % 256:08b}".rstrip("0")[::-1]:
        fair = rng.integers(1 << 32, size=shape, dtype=np.uint32)
        masks = masks | fair if digit == "1" else masks & fair
    return masks


@kernel("u4[:, ::1](u4[:, ::1], i8[:, ::1], u4[:, ::1])")
def cross_uniformly(codes: Array, parents: Integers, masks: Array) -> Array:
    """Children with the second parent's bits where the mask is set, and the first's elsewhere."""
    children = np.empty_like(masks)
    for i in range(len(masks)):
        first, second = codes[parents[0, i]], codes[parents[1, i]]
        for j in range(masks.shape[1]):
            children[i, j] = first[j] ^ ((first[j] ^ second[j]) & masks[i, j])
    return children
