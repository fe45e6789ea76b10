"""What a solver is told of a Yagi, and what it gives back."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em import IMPEDANCE

_NARROWEST_GAP = 0.011
_THIN_SKIN = 1e7  # the Bessel functions fail further on, and their ratio is 1


@dataclass(frozen=True)
class Wires:
    """All that the designs of one search share."""

    radii: Floats
    driven: int  # its index
    conductivity: Floats  # of each element, in siemens a wavelength; infinite for no loss
    lower: Floats  # the range of the designs
    upper: Floats

    @property
    def count(self) -> int:
        return len(self.radii)

    @property
    def gap(self) -> float:
        """The width over which the feed's voltage is applied."""
        return max(_NARROWEST_GAP, 2 * float(self.radii[self.driven]))

    def around(self, design: Floats) -> "Wires":
        """The same wires, for that design alone."""
        return replace(self, lower=design, upper=design)

    def series_impedance(self, scale: float) -> Complexes:
        """Of each element, in ohms a wavelength, at `scale` times the frequency and in the wavelength there.

        That of a round wire: its resistance to direct current times z I0(z) / 2 I1(z), where z = (1 + j) a / δ.
        """
        impedance, lossy = np.zeros(self.count, complex), np.isfinite(self.conductivity)
        if lossy.any():
            from scipy.special import ive

            direct = 1 / (np.pi * self.radii[lossy] ** 2 * self.conductivity[lossy])
            z = np.sqrt(2j * IMPEDANCE * scale / direct)
            ratio = np.where(np.abs(z) < _THIN_SKIN, ive(0, z) / ive(1, z), 1)
            impedance[lossy] = direct * z * ratio / (2 * scale)
        return impedance


class Currents(NamedTuple):
    """Of n designs at F frequencies, each in its own wavelength. The first axis of each array has F n entries."""

    moments: Complexes  # (·, P, N): ∫ I(z) exp(jkzu) dz of each element, as a polynomial in u²
    places: Floats  # (·, N), along the boom
    impedance: Complexes  # at the feed
    radiated: Floats  # twice the power
    lost: Floats


class Solver(Protocol):
    def solve(self, designs: Floats, frequencies: list[int]) -> Currents:
        """At those of the frequencies that it was made for."""


def slowness(radii: Floats) -> Floats:
    """How much length detunes a tube by a given reactance: the thicker it is, the more."""
    return np.asarray(1 / (np.log(0.5 / radii) - 1.7))


def resonant_length(radii: Floats) -> Floats:
    """Of a tube by itself, to about 2%."""
    return 0.5 - 0.125 * slowness(radii)


def moment_count(longest: float) -> int:
    """The terms that give an element's pattern to 1e-6."""
    return 4 + int(np.ceil(4 * longest))


def moment_factors(count: int) -> Floats:
    """The Taylor coefficients of cos(2π x), in x²."""
    steps = np.arange(1, count)
    return np.cumprod([1.0, *(-((2 * np.pi) ** 2) / (2 * steps * (2 * steps - 1)))])
