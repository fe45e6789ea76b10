"""Chagas 2011, equations 3.77 and 3.78: Pocklington's equation with cosine modes, matched at points.

It does not converge as modes are added. The thesis gives no impedance: here the resistance comes from the power, and
the reactance from the field between the driven element's first match points.
"""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss

from hpcopt.arrays import Complexes, Floats
from hpcopt.compiled import inlined, kernel
from hpcopt.em import IMPEDANCE
from hpcopt.em.phase import cos_sin
from hpcopt.em.yagi import pattern
from hpcopt.em.yagi.wires import Currents, Wires, moment_count, moment_factors

_K = 2 * math.pi
_FEED_NODES = 6


class Pocklington:
    @staticmethod
    def demand() -> None:
        """Have its kernel compiled with the others."""
        _fields.demand()

    def __init__(self, wires: Wires, scales: Floats, modes: int) -> None:
        self._wires, self._scales, self._modes = wires, scales, modes
        self._rule = np.array(leggauss(20 + 2 * modes))
        self._waves = (2 * np.arange(modes) + 1) * np.pi / 2  # a mode is cos(wave z/h)
        self._matched = 2 * np.arange(modes) / (2 * modes - 1)  # z/h
        nodes, weights = leggauss(_FEED_NODES)
        self._feed, self._feed_weights = self._matched[1] * (nodes + 1) / 2, self._matched[1] * weights
        powers = np.arange(moment_count(wires.upper[: wires.count].max() * max(scales)))
        nodes, weights = leggauss(24 + 4 * modes)
        integrals = (nodes ** (2 * powers[:, None]) * weights) @ np.cos(nodes[:, None] * self._waves)
        self._moments, self._powers = moment_factors(len(powers))[:, None] * integrals, 2 * powers[:, None] + 1

    def solve(self, designs: Floats, frequencies: list[int]) -> Currents:
        solved = [self._one(design, float(self._scales[f])) for f in frequencies for design in designs]
        moments, places, reactance, lost = (np.array(column) for column in zip(*solved, strict=True))
        radiated = pattern.radiated(moments, places)
        return Currents(moments, places, radiated + lost + 1j * reactance, radiated, lost)

    def _one(self, design: Floats, scale: float) -> tuple[Complexes, Floats, float, float]:
        """For one ampere at the feed."""
        wires, modes, count = self._wires, self._modes, self._wires.count
        half, places = scale * design[:count] / 2, scale * np.append(0, np.cumsum(design[count:]))
        on = np.append(np.repeat(np.arange(count), modes), [wires.driven] * _FEED_NODES)
        along = np.append(np.tile(self._matched, count), self._feed)
        fields = _fields(half, places, scale * wires.radii, places[on], along * half[on], self._rule, modes)
        series = wires.series_impedance(scale)
        fields[np.arange(len(on)), on] -= series[on, None] * np.cos(along[:, None] * self._waves)

        source, right = wires.driven * modes, np.zeros(count * modes)
        fields[source], right[source] = 0, 1
        fields[source, wires.driven] = 1  # 3.78
        rows = fields.reshape(len(on), -1)
        currents = np.linalg.solve(rows[:-_FEED_NODES], right)
        voltage = -half[wires.driven] * self._feed_weights @ rows[-_FEED_NODES:] @ currents
        by_element = currents.reshape(count, modes)
        lost = (series.real * half) @ (np.abs(by_element) ** 2).sum(axis=1)
        moments = np.asarray(half**self._powers * (self._moments @ by_element.T), dtype=complex)
        return moments, places, float(voltage.imag), float(lost)


@inlined
def _green(distance: float) -> complex:
    c, s = cos_sin(distance)
    return complex(c / distance, -s / distance)


@kernel("c16[:, :, ::1](f8[::1], f8[::1], f8[::1], f8[::1], f8[::1], f8[:, ::1], i8)", on_demand=True)
def _fields(half: Floats, places: Floats, radii: Floats, x: Floats, z: Floats, rule: Floats, modes: int) -> Complexes:
    """E along the elements at the points (x, z), of each mode of each element. Equation 3.77."""
    fields = np.zeros((len(x), len(half), modes), np.complex128)
    for point in range(len(x)):
        for n in range(len(half)):
            h, off, own = half[n], math.hypot(x[point] - places[n], radii[n]), fields[point, n]
            # Under a near point the kernel has a spike, which z' = z + off sinh(y) flattens on either side.
            sharp = off < 0.4 * h
            for side in range(1 + sharp):
                end = math.asinh(((2 * side - 1) * h - z[point]) / off)
                for node in range(rule.shape[1]):
                    source, weight = h * rule[0, node], h * rule[1, node]
                    if sharp:
                        y = end * (rule[0, node] + 1) / 2
                        source, weight = (
                            z[point] + off * math.sinh(y),
                            abs(end) / 2 * rule[1, node] * off * math.cosh(y),
                        )
                    green = weight * _green(math.sqrt(off**2 + (z[point] - source) ** 2))
                    mode = before = cos_sin(source / (4 * h))[0]
                    step = 4 * mode * mode - 2
                    for m in range(modes):
                        own[m] += green * mode
                        mode, before = step * mode - before, mode
            tips = _green(math.hypot(off, z[point] - h)) + _green(math.hypot(off, z[point] + h))
            for m in range(modes):
                wave = (2 * m + 1) * math.pi / (2 * h)
                own[m] = ((1 - 2 * (m % 2)) * wave * tips + (_K**2 - wave**2) * own[m]) * (
                    -1j * IMPEDANCE / (4 * math.pi * _K)
                )
    return fields
