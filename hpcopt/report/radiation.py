"""A pattern with all that its cuts and its map show beside it."""

import math
from dataclasses import dataclass, field

import numpy as np

from hpcopt.arrays import Array, Complexes, Floats
from hpcopt.report.canvas import decibels
from hpcopt.report.pattern import Pattern, resample


@dataclass(frozen=True)
class Radiation:
    pattern: Pattern
    peak_dbi: float | None = None  # without it, levels are relative to the peak
    others: dict[str, Pattern] = field(default_factory=dict)  # by name, in the same units
    reference: tuple[Floats, Complexes] | None = None  # θ and φ in degrees (n, 2), and Eθ and Eφ (n, 2)
    supported: Array | None = None  # booleans on a regular grid of φ (0 to under 360) by θ (0 to 180)

    @property
    def level_label(self) -> str:
        return "Relative level (dB)" if self.peak_dbi is None else "Directivity (dBi)"

    @property
    def top(self) -> float:
        """A round level just above the peak."""
        return 5 * math.ceil((self.peak_dbi or 0) / 5)

    def level(self, magnitude: Floats) -> Floats:
        return decibels(magnitude, self.pattern.magnitude.max()) + (self.peak_dbi or 0)

    def unsupported(self, theta: Floats, phi: Floats) -> Array:
        """Whether each direction is one that the data do not support."""
        if self.supported is None:
            return np.zeros(np.shape(theta), bool)
        rows, columns = self.supported.shape
        axes = np.linspace(0, 180, columns), np.arange(rows) * 360 / rows
        return resample(self.supported.astype(float), axes, theta, phi) < 0.5
