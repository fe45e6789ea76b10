"""The programme's augmented Lagrangian, and L-BFGS on it.

    merit(y) = the least, over τ, of  -τ + stiffness/2 · Σ max(0, shift + floor + slope·τ - sign·|row·y|/‖y‖)²

Times the stiffness, each max(...) is the force on its row. Taken as the next shifts, they converge to the multipliers.
"""

import math
from typing import NamedTuple

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.compiled import apart, inlined, kernel
from hpcopt.problems.minimax.solvers.programme import Programme

_MEMORY = 8
_MOST_LOAD = 100.0


class Point(NamedTuple):
    y: Floats  # the real parts, then the imaginary
    merit: float
    gradient: Floats
    level: float  # τ
    excess: Floats  # of each row: its force over the stiffness
    evaluations: int


def split(y: Complexes) -> Floats:
    return np.concatenate([y.real, y.imag], axis=-1)


def joined(y: Floats) -> Complexes:
    half = y.shape[-1] // 2
    return np.asarray(y[..., :half] + 1j * y[..., half:])


def demand_kernel() -> None:
    """Have one rank compile it for all."""
    _descend.demand()


class Penalty:
    def __init__(self, programme: Programme, forces: Floats) -> None:
        """`forces` is a guess at the multipliers. Those of a tight constraint are far larger than the objective's."""
        self.programme = programme
        self._rows = np.ascontiguousarray(split(programme.rows))
        self._terms = np.array([programme.sign, programme.slope])
        self._power = np.tile(programme.power, 2)
        # The level yields by Σ force² over the stiffness, and about one row a variable shares the objective's force.
        self._load = 1 / float(min(self._rows.shape)) + min(
            float(np.sum(forces[programme.slope <= 0] ** 2)), _MOST_LOAD
        )

    def stiffness(self, hardness: float, level: float) -> float:
        """That at which the rows that meet at a corner yield by about 1/`hardness` of the level."""
        return hardness * self._load / max(abs(level), 1e-6)

    def descend(self, y: Floats, stiffness: float, shift: Floats | float, evaluations: int, gain: float = 0.0) -> Point:
        """L-BFGS, until a step promises less than `gain`. With one evaluation, it stays at y."""
        moved, gradient, excess = apart(len(y)), apart(len(y)), apart(len(self._rows))
        moved[:] = y
        floor = self.programme.floor + shift
        merit, level, used = _descend(
            self._rows, self._terms, self._power, floor, stiffness, evaluations, gain, moved, gradient, excess
        )
        return Point(moved, merit, gradient, level, excess, used)


@inlined
def _level(short: Floats, slope: Floats, stiffness: float, level: float) -> float:
    """The τ at which Σ slope·force = 1, by Newton's method from `level`, kept inside a bracket."""
    low, high = -math.inf, math.inf
    for _ in range(200):
        pull, count, nearest = -1 / stiffness, 0.0, math.inf
        for i in range(len(short)):
            excess = short[i] + slope[i] * level
            pull += slope[i] * max(excess, 0.0)
            count += abs(slope[i]) * (excess > 0)
            nearest = min(nearest, -excess if slope[i] > 0 else math.inf)
        step = -pull / count if count else nearest + 1 / stiffness
        if not abs(step) > 1e-15 * (1 + abs(level)):
            break
        low, high = (level, high) if step > 0 else (low, level)
        level = level + step if low < level + step < high else (low + high) / 2
    return level


@inlined
def _direction(gradient: Floats, steps: Floats, changes: Floats, count: int, scratch: Floats, out: Floats) -> float:
    """The two-loop recursion over the last of `count` pairs, each scaled to step·change = 1. Returns the slope."""
    size, kept = len(out), min(count, _MEMORY)
    square = 0.0
    for k in range(size):
        out[k] = -gradient[k]
        square += changes[(count - 1) % _MEMORY, k] ** 2 if count else gradient[k] ** 2
    for turn in range(2 * kept + 1):
        if turn == kept:
            for k in range(size):
                out[k] *= 1 / square if count else min(0.1 / math.sqrt(square), 0.1)
            continue
        pair = (count - 1 - min(turn, 2 * kept - turn)) % _MEMORY
        along, across = (steps, changes) if turn < kept else (changes, steps)
        product = 0.0
        for k in range(size):
            product += along[pair, k] * out[k]
        scratch[pair] = -product if turn < kept else -scratch[pair] - product
        for k in range(size):
            out[k] += scratch[pair] * across[pair, k]
    slope = 0.0
    for k in range(size):
        slope += gradient[k] * out[k]
    return slope


@kernel(
    "Tuple((f8, f8, i8))(f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8, i8, f8, f8[::1], f8[::1], f8[::1])",
    reorder=True,
    on_demand=True,
)
def _descend(
    rows: Floats,
    terms: Floats,
    power: Floats,
    floor: Floats,
    stiffness: float,
    evaluations: int,
    gain: float,
    y: Floats,
    gradient: Floats,
    excess: Floats,
) -> tuple[float, float, int]:
    """Moves y, and fills `gradient` and `excess`. Returns the merit, τ and the evaluations made."""
    m, size, n = len(rows), len(y), len(y) // 2
    sign, slope = terms[0], terms[1]
    real, imaginary, short = apart(m), apart(m), apart(m)
    trial, slant, direction, scratch = apart(size), apart(size), apart(size), apart(_MEMORY)
    steps, changes = apart(_MEMORY * size).reshape(_MEMORY, size), apart(_MEMORY * size).reshape(_MEMORY, size)
    merit, level, length, fall, pairs, used = math.inf, 0.0, 1.0, 0.0, 0, 0
    while used < evaluations and length > 1e-10:
        used += 1
        square = 0.0
        for k in range(size):
            trial[k] = y[k] + length * direction[k]
            square += power[k] * trial[k] ** 2
        scale = 1 / math.sqrt(square)
        for i in range(m):
            a = b = 0.0
            for k in range(n):
                a += rows[i, k] * trial[k] - rows[i, n + k] * trial[n + k]
                b += rows[i, k] * trial[n + k] + rows[i, n + k] * trial[k]
            real[i], imaginary[i] = a + 1e-140, b  # an exact null has no phase to push along
        for i in range(m):
            short[i] = floor[i] - sign[i] * scale * math.sqrt(real[i] ** 2 + imaginary[i] ** 2)
        tau = _level(short, slope, stiffness, level)
        value = -tau
        for i in range(m):
            value += stiffness / 2 * max(short[i] + slope[i] * tau, 0.0) ** 2
        if not value <= merit + 1e-4 * length * fall:
            length *= 0.3
            continue

        merit, level, radial = value, tau, 0.0
        for k in range(size):
            slant[k] = 0.0
        for i in range(m):
            excess[i] = max(short[i] + slope[i] * tau, 0.0)
            if excess[i] > 0:
                field = math.sqrt(real[i] ** 2 + imaginary[i] ** 2)
                force = stiffness * excess[i] * sign[i] * scale
                radial += force * field / square
                a, b = force * real[i] / field, force * imaginary[i] / field
                for k in range(n):
                    slant[k] -= a * rows[i, k] + b * rows[i, n + k]
                    slant[n + k] -= b * rows[i, k] - a * rows[i, n + k]
        curvature = 0.0
        for k in range(size):
            slant[k] += radial * power[k] * trial[k]
            curvature += (trial[k] - y[k]) * (slant[k] - gradient[k])
        if curvature > 1e-30:
            for k in range(size):
                steps[pairs % _MEMORY, k] = (trial[k] - y[k]) / math.sqrt(curvature)
                changes[pairs % _MEMORY, k] = (slant[k] - gradient[k]) / math.sqrt(curvature)
            pairs += 1
        for k in range(size):
            y[k], gradient[k] = trial[k], slant[k]
        fall = _direction(gradient, steps, changes, pairs, scratch, direction)
        length = 1.0 if curvature > 1e-30 or used == 1 else 3 * length
        if not -fall > gain * (used > 2):
            break
    return merit, level, used
