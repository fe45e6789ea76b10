"""The box that a search stays in."""

import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hpcopt.arrays import Floats
from hpcopt.errors import InputError

# Operators add a few widths to a point before clipping it, and the sum must not overflow.
LARGEST_BOUND = 1e300
# A random stream, a count, and perhaps a point to hop from, to that many points that are worth trying.
Proposer = Callable[[np.random.Generator, int, Floats | None], Floats]


class Leg(NamedTuple):
    """A problem's own step from one point to a better one, or to a better start for a descent."""

    apply: Callable[[Floats], Floats]
    cost: int  # in evaluations
    name: str = "the problem's own steps"
    fallback: "Leg | None" = None  # a cheaper one, for a budget that cannot hold this


class Space:
    """Bounds of `size` variables. A `periodic` one, such as a phase, means the same at both of its ends.

    Algorithms treat an `integer` variable as a real one that `snap` rounds. Its `lower` and `upper` lie half a step
    outside its own bounds, so that every value has an equal share of the range.
    """

    def __init__(
        self, lower: ArrayLike, upper: ArrayLike, periodic: ArrayLike = False, integer: ArrayLike = False
    ) -> None:
        least, most = (np.array(bound, dtype=np.float64, ndmin=1) for bound in (lower, upper))
        if least.shape != most.shape or least.ndim != 1 or not least.size:
            raise InputError(f"There are {least.size} lower and {most.size} upper bounds; each variable needs both.")
        self.size = least.size
        self.integer = np.broadcast_to(np.asarray(integer, dtype=bool), self.size)
        self._least = np.where(self.integer, np.ceil(least), least)
        self._most = np.where(self.integer, np.floor(most), most)
        sound = (least >= -LARGEST_BOUND) & (self._least <= self._most) & (most <= LARGEST_BOUND)
        if not sound.all():
            i = int(np.argmin(sound))
            whole = ", with a whole number between them" if self.integer[i] else ""
            raise InputError(
                f"Variable {i + 1} has the bounds [{least[i]:g}, {most[i]:g}]. "
                f"They must be numbers within ±{LARGEST_BOUND:g}, the lower one first{whole}."
            )
        margin = 0.5 * (self.integer & (self._least < self._most))
        self.lower, self.upper = self._least - margin, self._most + margin
        self.width = self.upper - self.lower
        self.free = self.width > 0
        self.periodic = np.broadcast_to(np.asarray(periodic, dtype=bool), self.size) & self.free
        self._any_integer = bool(self.integer.any())
        self._proposer: Proposer | None = None

    def clip(self, x: Floats) -> Floats:
        """The nearest points inside the box."""
        return np.asarray(np.minimum(np.maximum(x, self.lower), self.upper))

    def snap(self, x: Floats) -> Floats:
        """Points of the box as they are evaluated: with their integer variables whole."""
        if not self._any_integer:
            return x
        return np.where(self.integer, np.clip(np.rint(x), self._least, self._most) + 0.0, x)

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """`count` uniform random points, shape (count, size)."""
        return self.clip(self.lower + rng.random((count, self.size)) * self.width)

    def propose(self, rng: np.random.Generator, count: int, around: Floats | None = None) -> Floats:
        """Random points to start from. By default, hops from `around` redraw a run of its variables."""
        if self._proposer:
            return self.clip(self._proposer(rng, count, around))
        points = self.sample(rng, count)
        if around is not None:
            start, length = rng.integers(self.size), rng.integers(1, max(self.size // 2, 1) + 1)
            kept = (np.arange(self.size) - start) % self.size >= length
            points[:, kept] = around[kept]
        return points

    @property
    def informed(self) -> bool:
        """Whether it proposes points that a problem knows to be worth trying."""
        return self._proposer is not None

    def proposing(self, proposer: Proposer | None) -> "Space":
        """The same box, whose points to start from are those of `proposer`."""
        space = copy.copy(self)
        space._proposer = proposer
        return space

    def to_unit(self, x: Floats) -> Floats:
        """The free variables of `x` (..., size), scaled so that their bounds are 0 and 1."""
        return np.asarray((x[..., self.free] - self.lower[self.free]) / self.width[self.free])

    def from_unit(self, unit: Floats) -> Floats:
        """The inverse of `to_unit`, for shape (n, free variables)."""
        x = np.zeros((len(unit), self.size))
        x[:, self.free] = unit
        return self.clip(self.lower + x * self.width)

    def spread(self, points: Floats) -> float:
        """Their standard deviation as a share of the range, averaged over the free variables."""
        unit = self.to_unit(points)
        return float(unit.std(axis=0).mean()) if unit.size else 0.0

    def wrap(self, x: Floats) -> Floats:
        """One point with its periodic variables brought into their range, and the rest clipped."""
        out = self.periodic & ((x < self.lower) | (x > self.upper))
        wrapped = x.copy()
        wrapped[out] = self.lower[out] + (x[out] - self.lower[out]) % self.width[out]
        return self.clip(wrapped)

    def with_integers_at(self, x: Floats) -> "Space":
        """The space that is left when the integer variables are held at their values in `x`."""
        x = self.snap(x)
        return Space(np.where(self.integer, x, self.lower), np.where(self.integer, x, self.upper), self.periodic)
