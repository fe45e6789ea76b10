"""The default solver. A tube's own terms are interpolated in its length, and only its first modes couple to others."""

import math

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from hpcopt.arrays import Complexes, Floats, Integers
from hpcopt.compiled import inlined, kernel
from hpcopt.em import IMPEDANCE
from hpcopt.em.phase import cos_sin
from hpcopt.em.yagi import tube
from hpcopt.em.yagi.wires import Currents, Wires, moment_count, moment_factors

TIP = 0.1  # radii added at each end for its cap; fitted to nec2c
_K = 2 * math.pi
_DIGITS = 11.5  # -ln of the error allowed in a mutual term
_AT_ONCE = 4096  # kernel values between two passes


class Galerkin:
    def __init__(self, wires: Wires, scales: Floats, fine: bool = False) -> None:
        """For the frequencies `scales` times the design's. `fine` takes more modes, and couples more."""
        count = wires.count
        self._wires, self._scales = wires, np.array(scales, dtype=float)
        self._tips = TIP * wires.radii
        longest, closest = wires.upper[:count].max() * max(scales), wires.lower[count:].min()
        self._coupled = coupled = max(2 + int(longest / 0.33 - 1), 2) + int(closest < 0.0499) * 2 + 3 * fine
        self._series = np.array([wires.series_impedance(scale) for scale in scales])

        # Elements of one radius and metal share a table, in the logarithm of the half-length.
        kinds, self._kind = np.unique(np.stack([wires.radii, wires.conductivity], 1), axis=0, return_inverse=True)
        self._kind = self._kind.ravel()
        least, most = (np.log(bound[:count] / 2 + self._tips) for bound in (wires.lower, wires.upper))
        own = [self._kind == kind for kind in range(len(kinds))]
        self._spans = np.array([[least[mask].min() - 1e-3, most[mask].max() + 1e-3] for mask in own])
        nodes = chebpts1(5 + int(12 * np.ptp(self._spans, axis=1).max()))
        fit, modes = np.linalg.inv(chebvander(nodes, len(nodes) - 1)), tube.MODES + 12 * fine
        self._tables = np.empty((len(scales), len(kinds), (coupled + 1) ** 2, len(nodes)), complex)
        for f, scale in enumerate(scales):
            for kind, (mask, span) in enumerate(zip(own, self._spans, strict=True)):
                half, element = scale * np.exp(span.mean() + nodes * np.ptp(span) / 2), mask.argmax()
                matrix = tube.impedances(half, scale * wires.radii[element], self._series[f, element], modes)
                blocks = tube.condensed(matrix, tube.excitation(half, scale * wires.gap, modes), coupled)
                self._tables[f, kind] = (fit @ blocks.reshape(len(nodes), -1)).T

        self._rules = _rules(coupled, _order(closest, wires.upper[:count].max() / 2 + self._tips.max(), coupled) + 1)
        angles, powers = (np.arange(64) + 0.5) * np.pi / 64, np.arange(moment_count(longest))[:, None]
        shapes = np.sin(angles * tube.orders(coupled)[:, None]) * np.sin(angles) * np.pi / 64
        self._moments = moment_factors(len(powers))[:, None] * (np.cos(angles) ** (2 * powers) @ shapes.T)
        self._overlaps = tube.overlaps(coupled)

    def solve(self, designs: Floats, frequencies: list[int]) -> Currents:
        count, driven, total = self._wires.count, self._wires.driven, len(frequencies) * len(designs)
        moments, places = np.empty((total, len(self._moments), count), complex), np.empty((total, count))
        admittance, lost = np.empty(total, complex), np.empty(total)
        own = self._tips, self._kind, self._spans, self._tables, self._series, self._scales
        fixed = self._rules, self._moments, self._overlaps
        _solve(
            np.array(designs, order="C"), np.array(frequencies), driven, *own, *fixed, moments, places, admittance, lost
        )
        return Currents(moments, places, np.reciprocal(admittance), admittance.real - lost, lost)


def _rules(coupled: int, most: int) -> Floats:
    """Gauss-Chebyshev rules over half an element, by order and node: z/h, then the modes' currents and charges."""
    rules, order = np.zeros((most + 1, most, 1 + 2 * coupled)), tube.orders(coupled)
    for count in range(1, most + 1):
        step = np.pi / (2 * count)
        t = (np.arange(count)[:, None] + 0.5) * step
        rules[count, :count] = np.hstack(
            [np.cos(t), step * np.sin(order * t) * np.sin(t), step * order * np.cos(order * t)]
        )
    return rules


@inlined
def _order(distance: float, half: float, coupled: int) -> int:
    """The rule's error falls as a power of the ellipse that passes through the kernel's pole."""
    ratio = distance / half
    return max(math.ceil((_DIGITS / math.log(ratio + math.sqrt(1 + ratio * ratio)) + 2 * coupled) / 4), coupled)


@inlined
def _mutual(half: Floats, places: Floats, rules: Floats, scratch: Floats, matrix: Floats) -> None:
    """Fills the upper triangle of `matrix` (real and imaginary part, row, column) between elements."""
    count, coupled = len(half), rules.shape[2] // 2
    squares, real, imaginary = scratch[0], scratch[1], scratch[2]
    pairs, listed, used = np.empty((count * count // 2, 3), np.int64), 0, 0
    for i in range(count - 1):
        for j in range(i + 1, count):
            distance = places[j] - places[i]
            order = min(_order(distance, max(half[i], half[j]), coupled), rules.shape[1])
            pairs[listed, 0], pairs[listed, 1], pairs[listed, 2] = i, j, order
            listed += 1
            for p in range(order):
                for q in range(order):
                    a, b = half[i] * rules[order, p, 0], half[j] * rules[order, q, 0]
                    squares[used], squares[used + 1] = distance**2 + (a - b) ** 2, distance**2 + (a + b) ** 2
                    used += 2
            if used >= _AT_ONCE or i == count - 2:
                for n in range(used):  # one long loop, which vectorises
                    r = math.sqrt(squares[n])
                    c, s = cos_sin(r)
                    weight = IMPEDANCE / (2 * math.pi) / r
                    real[n], imaginary[n] = s * weight, c * weight  # jη/4π G, twice for the other half
                _integrate(pairs[:listed], half, rules, real, imaginary, matrix)
                listed = used = 0


@inlined
def _integrate(pairs: Integers, half: Floats, rules: Floats, real: Floats, imaginary: Floats, matrix: Floats) -> None:
    coupled, start = rules.shape[2] // 2, 0
    for pair in range(len(pairs)):
        i, j, order = pairs[pair, 0], pairs[pair, 1], pairs[pair, 2]
        for p in range(order):
            for n in range(coupled):
                even_re = even_im = odd_re = odd_im = 0.0
                for q in range(order):
                    at = np.uint64(start + 2 * q)  # unsigned, so that it is not tested for counting from the end
                    other = at + np.uint64(1)
                    current, charge = rules[order, q, 1 + n], rules[order, q, 1 + coupled + n]
                    even_re += current * (real[at] + real[other])
                    even_im += current * (imaginary[at] + imaginary[other])
                    odd_re += charge * (real[at] - real[other])
                    odd_im += charge * (imaginary[at] - imaginary[other])
                for m in range(coupled):
                    current = _K * half[i] * half[j] * rules[order, p, 1 + m]
                    charge = rules[order, p, 1 + coupled + m] * (1 / _K)
                    row, column = np.uint64(i * coupled + m), np.uint64(j * coupled + n)
                    matrix[0, row, column] += current * even_re - charge * odd_re
                    matrix[1, row, column] += current * even_im - charge * odd_im
            start += 2 * order


@inlined
def _eliminate(matrix: Floats, solution: Complexes) -> None:
    """Solves a symmetric system from its upper triangle, with the right side as one more column.

    It needs no pivoting: each leading block is an antenna of its own, and radiates.
    """
    size = len(solution)
    for k in range(size):
        inverse = solution[k] = 1 / complex(matrix[0, k, k], matrix[1, k, k])
        for i in range(k + 1, size):
            factor = complex(matrix[0, k, i], matrix[1, k, i]) * inverse
            for j in range(np.uint64(i), np.uint64(size + 1)):
                re, im = matrix[0, k, j], matrix[1, k, j]
                matrix[0, i, j] -= factor.real * re - factor.imag * im
                matrix[1, i, j] -= factor.real * im + factor.imag * re
    for k in range(size - 1, -1, -1):
        rest = complex(matrix[0, k, size], matrix[1, k, size])
        for j in range(k + 1, size):
            rest -= complex(matrix[0, k, j], matrix[1, k, j]) * solution[j]
        solution[k] *= rest


@kernel(
    "void(f8[:, ::1], i8[::1], i8, f8[::1], i8[::1], f8[:, ::1], c16[:, :, :, ::1], c16[:, ::1], f8[::1],"
    " f8[:, :, ::1], f8[:, ::1], f8[:, ::1], c16[:, :, ::1], f8[:, ::1], c16[::1], f8[::1])",
    reorder=True,
)
def _solve(
    designs: Floats,
    frequencies: Integers,
    driven: int,
    tips: Floats,
    kinds: Integers,
    spans: Floats,
    tables: Complexes,
    series: Complexes,
    scales: Floats,
    rules: Floats,
    mode_moments: Floats,
    overlaps: Floats,
    moments: Complexes,
    places: Floats,
    admittance: Complexes,
    lost: Floats,
) -> None:
    """For one volt at the feed. Fills the last four arrays."""
    count, coupled = len(tips), len(overlaps)
    size = count * coupled
    matrix, scratch = np.empty((2, size, size + 1)), np.empty((3, _AT_ONCE + 2 * rules.shape[1] ** 2))
    half, chebyshev = np.empty(count), np.ones(tables.shape[3])
    feed, currents = np.empty(coupled + 1, np.complex128), np.empty(size, np.complex128)
    for row in range(len(lost)):
        f, design = frequencies[row // len(designs)], designs[row % len(designs)]
        matrix.fill(0.0)
        for i in range(count):
            length, kind = design[i] / 2 + tips[i], kinds[i]
            half[i] = scales[f] * length
            places[row, i] = places[row, i - 1] + scales[f] * design[count + i - 1] if i else 0.0
            chebyshev[1] = (2 * math.log(length) - spans[kind, 0] - spans[kind, 1]) / (spans[kind, 1] - spans[kind, 0])
            for t in range(2, len(chebyshev)):
                chebyshev[t] = 2 * chebyshev[1] * chebyshev[t - 1] - chebyshev[t - 2]
            for n in range(coupled + (i == driven)):
                for m in range(n + 1):
                    re = im = 0.0
                    for t in range(len(chebyshev)):
                        term = tables[f, kind, m * (coupled + 1) + n, t]
                        re, im = re + term.real * chebyshev[t], im + term.imag * chebyshev[t]
                    if n == coupled:
                        feed[m] = complex(re, im)
                    if m < coupled:
                        column = i * coupled + n if n < coupled else size
                        matrix[0, i * coupled + m, column], matrix[1, i * coupled + m, column] = re, im
        _mutual(half, places[row], rules, scratch, matrix)
        _eliminate(matrix, currents)

        admittance[row], lost[row] = -feed[coupled], 0.0
        for m in range(coupled):
            admittance[row] += feed[m] * currents[driven * coupled + m]
        for i in range(count):
            power = half[i]
            for p in range(len(mode_moments)):
                moment = 0j
                for m in range(coupled):
                    moment += mode_moments[p, m] * currents[i * coupled + m]
                moments[row, p, i] = power * moment
                power *= half[i] ** 2
            for m in range(coupled):
                for n in range(coupled):
                    product = currents[i * coupled + m] * currents[i * coupled + n].conjugate()
                    lost[row] += series[f, i].real * half[i] * overlaps[m, n] * product.real
