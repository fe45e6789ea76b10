"""The box that a search stays in."""

import numpy as np
from numpy.typing import ArrayLike

from hpcopt.arrays import Floats
from hpcopt.errors import InputError

# Operators add a few widths to a point before clipping it, and the sum must not overflow.
LARGEST_BOUND = 1e300


class Space:
    """Bounds of `size` real variables. A `periodic` one, such as a phase, means the same at both of its ends."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike, periodic: ArrayLike = False) -> None:
        self.lower = np.array(lower, dtype=np.float64, ndmin=1)
        self.upper = np.array(upper, dtype=np.float64, ndmin=1)
        if self.lower.shape != self.upper.shape or self.lower.ndim != 1 or not self.lower.size:
            raise InputError(f"There are {self.lower.size} lower and {self.upper.size} upper bounds; give one of each.")
        sound = (self.lower >= -LARGEST_BOUND) & (self.lower <= self.upper) & (self.upper <= LARGEST_BOUND)
        if not sound.all():
            i = int(np.argmin(sound))
            raise InputError(
                f"Variable {i + 1} has the bounds [{self.lower[i]:g}, {self.upper[i]:g}]. "
                f"They must be numbers within ±{LARGEST_BOUND:g}, the lower one first."
            )
        self.size = self.lower.size
        self.width = self.upper - self.lower
        self.periodic = np.broadcast_to(np.asarray(periodic, dtype=bool), self.size) & (self.width > 0)

    def clip(self, x: Floats) -> Floats:
        """The nearest points inside the box."""
        return np.asarray(np.minimum(np.maximum(x, self.lower), self.upper))

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """`count` uniform random points, shape (count, size)."""
        return self.clip(self.lower + rng.random((count, self.size)) * self.width)

    def wrap(self, x: Floats) -> Floats:
        """One point with its periodic variables brought into their range, and the rest clipped."""
        out = self.periodic & ((x < self.lower) | (x > self.upper))
        wrapped = x.copy()
        wrapped[out] = self.lower[out] + (x[out] - self.lower[out]) % self.width[out]
        return self.clip(wrapped)
