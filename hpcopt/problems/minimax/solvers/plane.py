"""Tissi's two-dimensional step: the exact and global optimum in the plane of two orthonormal excitations.

Up to a common phase, the excitations of a plane are the points s of the Bloch sphere, and every |u|² is affine in s.
So the step maximises T subject to rows d·s + c - e·T ≥ 0, and its optimum is fixed by one, two or three of them. The
sphere is cut into cells. In each, a few rows are solved by enumeration, and the most violated of the others joins them.
A cell is done when those few leave no hope or no row is violated, and is split when they become too many.
"""

import math

import numpy as np

from hpcopt.arrays import Complexes, Floats, Integers
from hpcopt.compiled import inlined, kernel

Vector = tuple[float, float, float]

_ROUNDING = 1e-13  # of a row whose d has unit length
_DEEPEST = 16
_FEWEST_ROWS = 7  # that a cell may hold before it is split; two more at each depth


def best_mixture(first: Complexes, second: Complexes, terms: Floats, beat: float = -math.inf) -> Complexes | None:
    """The unit (a, b) with the highest T above `beat` for which sign·|a·first + b·second|² ≥ floor + slope·T.

    `terms` is sign, floor and slope, shape (3, m). Some slope must be positive. None where there is no such mixture.
    """
    sign, floor, slope = terms
    p, q, cross = np.abs(first) ** 2, np.abs(second) ** 2, first * second.conj()
    mean = (p + q) / 2
    rows = np.column_stack([sign * cross.real, sign * cross.imag, sign * (p - q) / 2, sign * mean - floor, slope])
    rows /= np.maximum(mean, 1e-100)[:, None]
    rows[:, 3] -= 4 * _ROUNDING  # so that what passes for met is truly met
    x, y, z, level = _search(np.vstack([rows, np.zeros(5)]), beat, np.arange(len(rows)))
    if not level > beat:
        return None
    mixture = np.array([1 + z, x + 1j * y] if z >= 0 else [x - 1j * y, 1 - z])
    return np.asarray(mixture / np.linalg.norm(mixture))


@inlined
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _plus(a: Vector, k: float, b: Vector) -> Vector:
    return a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2]


@inlined
def _unit(a: Vector) -> Vector:
    k = 1 / math.sqrt(_dot(a, a))
    return k * a[0], k * a[1], k * a[2]


@inlined
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def _slack(rows: Floats, i: int, s: Vector, level: float) -> float:
    height = rows[i, 0] * s[0] + rows[i, 1] * s[1] + rows[i, 2] * s[2] + rows[i, 3] - rows[i, 4] * level
    return float(height + _ROUNDING * (1 + abs(rows[i, 4] * level)))


@inlined
def _candidate(rows: Floats, i: int, j: int, k: int, side: float) -> Vector:
    """Where row i allows most while rows j and k are tight as well. NaN if nowhere. A repeated row does not count."""
    d = rows[i, 0], rows[i, 1], rows[i, 2]
    if j == i:
        return _unit(d) if _dot(d, d) > 0 else (0.0, 0.0, 1.0)
    # With T taken from row i, each other row is a plane.
    share = rows[j, 4] / rows[i, 4]
    normal = _plus((rows[j, 0], rows[j, 1], rows[j, 2]), -share, d)
    offset = (share * rows[i, 3] - rows[j, 3]) / math.sqrt(_dot(normal, normal))
    normal = _unit(normal)
    foot = _plus((0.0, 0.0, 0.0), offset, normal)
    if k == j:
        along = _cross(normal, _cross(d, normal))
        if _dot(along, along) < 1e-30:  # the whole circle is as good
            along = _cross(normal, (1.0, 0.0, 0.0) if abs(normal[0]) < 0.6 else (0.0, 1.0, 0.0))
    else:
        share = rows[k, 4] / rows[i, 4]
        other = _plus((rows[k, 0], rows[k, 1], rows[k, 2]), -share, d)
        along = _cross(normal, other)
        across = _cross(along, normal)
        foot = _plus(foot, (share * rows[i, 3] - rows[k, 3] - _dot(other, foot)) / _dot(across, other), across)
    return _plus(foot, side * np.sqrt((1 - _dot(foot, foot)) / _dot(along, along)), along)


@inlined
def _enumerate(rows: Floats, held: Integers, count: int, beat: float) -> tuple[Vector, float]:
    """The optimum of the first `count` rows of `held`, if it is above `beat`."""
    best, top = (0.0, 0.0, 1.0), beat
    for a in range(count):
        i = held[a]
        for b in range(count if rows[i, 4] > 0 else 0):
            for c in range(b, b + 1 if b == a else count):
                j, k = held[b], held[c]
                if max(rows[j, 4], rows[k, 4]) > rows[i, 4] or (c == a and b != a):  # T comes from the weakest row
                    continue
                for side in range(1 + (c != b)):
                    s = _candidate(rows, i, j, k, 1.0 - 2 * side)
                    level = (_dot((rows[i, 0], rows[i, 1], rows[i, 2]), s) + rows[i, 3]) / rows[i, 4]
                    met = 0
                    while level > top and met < count and _slack(rows, held[met], s, level) >= 0:
                        met += 1
                    if met == count and abs(_dot(s, s) - 1) < _ROUNDING:
                        best, top = s, level
    return best, top


@inlined
def _most_violated(rows: Floats, order: Integers, near: int, s: Vector, level: float) -> int:
    """-1 if there is none. The rows beyond the first `near` of `order` are tried only if those are all met."""
    worst, least = -1, 0.0
    for place in range(len(order)):
        if place == near and worst >= 0:
            break
        slack = _slack(rows, order[place], s, level)
        if slack < least:
            worst, least = order[place], slack
    return worst


@kernel("UniTuple(f8, 4)(f8[:, ::1], f8, i8[::1])", on_demand=True)
def _search(rows: Floats, beat: float, order: Integers) -> tuple[float, float, float, float]:
    """The best s and its T. The last row is spare, and keeps s in the cell. Cells are squares on a cube's faces."""
    best, cap = (0.0, 0.0, 1.0), len(order)
    held = np.empty(_FEWEST_ROWS + 2 * _DEEPEST + 1, np.int64)
    held[0], held[1] = cap, 0
    while rows[held[1], 4] <= 0:
        held[1] += 1
    cells = [(face, 0.0, 0.0, 0, len(order)) for face in range(6)]
    while cells:
        face, u, v, depth, near = cells.pop()
        w, half = 1.0 - 2 * (face % 2), 0.5**depth
        centre = _unit((u, v, w) if face < 2 else (w, u, v) if face < 4 else (v, w, u))
        rows[cap, 0], rows[cap, 1], rows[cap, 2] = centre
        rows[cap, 3] = half * half - 1  # a chord of √2·half reaches the corners
        level = beat
        for count in range(2, _FEWEST_ROWS + 2 * depth + 1):
            s, level = _enumerate(rows, held, count, beat)
            held[count] = _most_violated(rows, order, near, s, level) if level > beat else -1
            if held[count] < 0:
                if level > beat:
                    best, beat = s, level
                break
        if level > beat and depth < _DEEPEST:
            kept = 0
            for place in range(near):
                i = order[place]
                if rows[i, 4] < 0 or _slack(rows, i, centre, level) < 1.5 * half:
                    order[kept], order[place] = i, order[kept]
                    kept += 1
            for corner in range(4):
                cells.append((face, u + half * (corner % 2 - 0.5), v + half * (corner // 2 - 0.5), depth + 1, kept))
    return best[0], best[1], best[2], beat
