"""The array factor at any angle, and the true summits of its excess over a limit.

cos θ is cut into cells, and in each the array factor is a Taylor series, which is exact to 1e-10 of Σ|w|. One matrix
product gives them all, and an angle then costs a dozen terms however many elements there are.
"""

import math
from typing import NamedTuple

import numpy as np

from hpcopt.arrays import Array, Complexes, Floats, Integers
from hpcopt.compiled import apart, inlined, kernel
from hpcopt.em.array import Line

TERMS = 12
_HALF_CELL = 0.75  # the phase that the outermost element gains across it
_NULL = 1e-300


class Track(NamedTuple):
    """A limit along some of a grid's angles."""

    samples: Integers  # their places in the grid
    offset: Floats  # the limit less the element's level: ln |array factor| where the excess is zero
    joined: Array  # whether a straight line leads to the next
    sign: float  # 1 for an upper limit, and -1 for a lower one


class Summits(NamedTuple):
    """The local maxima of sign × (ln |array factor| - offset), design by design."""

    owner: Integers
    theta: Floats
    value: Floats
    bend: Floats  # minus the second derivative in θ; infinite at a corner or an end


class Expansion:
    def __init__(self, line: Line) -> None:
        cells = cell_count(line)
        self._centres = line.steering(np.arccos((2 * np.arange(cells) + 1) / cells - 1)).T.copy()
        self._powers = np.array([(1j * line.kz / cells) ** k / math.factorial(k) for k in range(TERMS)])

    def series(self, weights: Complexes) -> Complexes:
        """Of designs (n, elements), shape (n, cells, terms)."""
        product = (weights[:, None] * self._powers).reshape(-1, weights.shape[1]) @ self._centres
        return np.ascontiguousarray(product.reshape(len(weights), TERMS, -1).transpose(0, 2, 1))


def cell_count(line: Line) -> int:
    return math.ceil(np.pi * line.length_wl / _HALF_CELL)


@inlined
def _power(series: Complexes, cosine: float, sine: float) -> tuple[float, float]:
    """|array factor|², and half its derivative in θ."""
    cells = len(series)
    place = (cosine + 1) * cells / 2
    cell = min(int(place), cells - 1)
    t = 2 * (place - cell) - 1
    re = im = d_re = d_im = 0.0
    for k in range(TERMS - 1, -1, -1):
        d_re, d_im = d_re * t + re, d_im * t + im
        re, im = re * t + series[cell, k].real, im * t + series[cell, k].imag
    return re * re + im * im + _NULL, -(re * d_re + im * d_im) * cells * max(sine, 1e-12)


@kernel("f8[:, :, ::1](c16[:, :, ::1], f8[::1])")
def sample(series: Complexes, theta: Floats) -> Floats:
    """The power and half its slope, shape (2, designs, angles)."""
    out = apart(2 * len(series) * len(theta)).reshape(2, len(series), len(theta))
    cosines, sines = np.cos(theta), np.sin(theta)
    for design in range(len(series)):
        own = series[design]
        for i in range(len(theta)):
            out[0, design, i], out[1, design, i] = _power(own, cosines[i], sines[i])
    return out


@kernel("f8[:, ::1](c16[:, :, ::1], f8[:, :, ::1], f8[::1], i8[::1], f8[::1], b1[::1], f8)")
def climb(
    series: Complexes, sampled: Floats, theta: Floats, samples: Integers, offset: Floats, joined: Array, sign: float
) -> Floats:
    """The fields of `Summits`, a row each summit. One lies wherever the slope of the excess turns from up to down."""
    found, count = np.empty((len(series) * len(samples), 4)), 0
    for design in range(len(series)):
        own, power, slope, rising = series[design], sampled[0, design], sampled[1, design], True
        for i in range(len(samples)):
            here, left, right, tilt, width = samples[i], 0.0, 0.0, 0.0, 1.0
            if joined[i]:
                width = theta[here + 1] - theta[here]
                tilt = (offset[i + 1] - offset[i]) / width
                left = sign * (slope[here] - tilt * power[here])
                right = sign * (slope[here + 1] - tilt * power[here + 1])
            inside = left > 0 > right
            if inside or (rising and left <= 0):
                at, top, bend = theta[here], power[here], np.inf
                if inside:  # regula falsi, with the Illinois rule
                    a, b, slope_a, slope_b = theta[here], theta[here + 1], left, right
                    for _ in range(40):
                        at = b - slope_b * (b - a) / (slope_b - slope_a)
                        top, new = _power(own, math.cos(at), math.sin(at))
                        new = sign * (new - tilt * top)
                        # A null is far sharper than a lobe.
                        if abs(new) <= 1e-5 * math.sqrt(top * (left - right) / width):
                            break
                        a, slope_a = (b, slope_b) if (new > 0) != (slope_b > 0) else (a, slope_a / 2)
                        b, slope_b = at, new
                    bend = (left - right) / (width * top)
                found[count, 0], found[count, 1], found[count, 3] = design, at, bend
                found[count, 2] = sign * (math.log(top) / 2 - offset[i] - tilt * (at - theta[here]))
                count += 1
            rising = right >= 0
    return found[:count]
