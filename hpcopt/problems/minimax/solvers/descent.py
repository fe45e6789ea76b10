"""How an island goes from a point to a local optimum, and how the polish finishes one."""

import zlib
from dataclasses import replace

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.problems.minimax.solvers.newton import sharpen
from hpcopt.problems.minimax.solvers.penalty import Penalty, Point, joined, split
from hpcopt.problems.minimax.solvers.programme import Programme

_STIFFENINGS, _CORRECTIONS, _RESTORATIONS = 8, 4, 6  # stages; the last kind only where there are constraints
_HARDNESS = 200.0
_SOFTEST = 0.7  # over the rows: a stiffness at which all of them count
# By which constraints are tightened, so that a solve that is nearly converged meets them.
_DESCENT_MARGIN, _POLISH_MARGIN = 1e-3, 1e-10


def descent_cost(feeds: int, constrained: bool) -> int:
    """The most evaluations that one makes."""
    return (_STIFFENINGS + _CORRECTIONS + _RESTORATIONS * constrained) * _stage_cost(feeds)


def _stage_cost(feeds: int) -> int:
    return min(40 + feeds, 60)


def polish_costs(feeds: int, constrained: bool) -> list[int]:
    """Of one step, which must end in seconds although the time of each of Newton's goes as the cube of the feeds.

    A tight constraint makes a long, curved valley, so there is a longer step too, for budgets that hold it.
    """
    return [min(cost, 100_000 // feeds) for cost in (min(300 + 10 * feeds, 800), *[3000] * constrained)]


class Descent:
    def __init__(self, programme: Programme, forces: Floats, feeds: int) -> None:
        self._penalty = Penalty(_tightened(programme, _DESCENT_MARGIN), forces)
        self._forces, self._feeds = forces, feeds

    def smooth(self, y: Floats) -> Point:
        return self._penalty.descend(y, self._penalty.stiffness(_HARDNESS / 2, 1.0), 0.0, 1)

    def sharpen(self, y: Floats, evaluations: int) -> Floats:
        exact = _tightened(self._penalty.programme, (1 + _POLISH_MARGIN) / (1 + _DESCENT_MARGIN) - 1)
        return _in_the_box(sharpen(Penalty(exact, self._forces), _in_the_box(y), evaluations))

    def descend(self, y: Floats) -> Floats:
        """A soft penalty weighs many points and has few minima. It is stiffened until only the worst points count.

        A soft penalty can also smooth the best minimum away, most often when the feeds are few. So descents begin at
        any stiffness, which the start's own bits pick, and the more feeds there are, the likelier a soft one is.
        """
        penalty, y, evaluations = self._penalty, _in_the_box(y), _stage_cost(self._feeds)
        begun = (zlib.crc32(y.tobytes()) / 2**32) ** np.clip(self._feeds / 12, 0.8, 4)
        first = (_SOFTEST / len(penalty.programme.rows)) ** (1 - begun) * penalty.stiffness(_HARDNESS / 2, 1.0) ** begun
        y, level = split(penalty.programme.normalised(joined(y))), 1.0
        for share in np.linspace(0, 1, _STIFFENINGS):
            stiffness = first ** (1 - share) * penalty.stiffness(_HARDNESS, level) ** share
            point = penalty.descend(y, stiffness, 0.0, evaluations, 1e-7)
            y, level = point.y, point.level
        for _ in range(_CORRECTIONS):
            stiffness *= 1.5
            point = penalty.descend(point.y, stiffness, point.excess / 1.5, evaluations, 1e-11)
        return _in_the_box(self._restore(point, stiffness).y)

    def _restore(self, point: Point, stiffness: float) -> Point:
        """An island ranks a design that misses a constraint below all that meet it. So those rows are overcorrected."""
        programme = self._penalty.programme
        constraint = programme.slope <= 0
        for _ in range(_RESTORATIONS * bool(constraint.any())):
            violation, cost = programme.standing(programme.rows @ programme.normalised(joined(point.y)))
            if violation < 0.9 * _DESCENT_MARGIN:
                break
            extra = constraint * min(violation, 0.1) * np.abs(programme.floor - programme.slope * cost)
            stiffness *= 2
            point = self._penalty.descend(point.y, stiffness, point.excess / 2 + extra, _stage_cost(self._feeds), 1e-11)
        return point


def _tightened(programme: Programme, margin: float) -> Programme:
    factor = (1 + margin) ** (-programme.sign * (programme.slope <= 0))
    return replace(programme, rows=programme.rows * factor[:, None]) if (programme.slope <= 0).any() else programme


def _in_the_box(y: Floats) -> Floats:
    """Only the direction of y matters."""
    size = np.linalg.norm(y)
    return y / size if size > 1e-100 else np.eye(1, len(y))[0]
