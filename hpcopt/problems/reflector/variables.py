"""The variables: how far each coefficient of the surface departs from the paraboloid's, in wavelengths."""

import math
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

import numpy as np

from hpcopt.arrays import Floats, Integers
from hpcopt.em.reflector.dish import Rule
from hpcopt.em.reflector.shaped import Shaped
from hpcopt.em.reflector.surface import PISTON, Term, basis, paraboloid, terms_up_to
from hpcopt.errors import InputError
from hpcopt.problems.reflector.coefficients import MOST_DEGREE, from_rows, read_design, to_rows
from hpcopt.problems.reflector.settings import ReflectorSettings

_USUAL_DEGREES = 8, 20
_SMALL_DISH = 60  # wavelengths across. On a larger one, the same slope turns the phase faster.
_NEGLIGIBLE = 1e-9  # of a wavelength


class Variables:
    """The antenna's terms are those that are searched, then those that `coefficients` gives and that are held."""

    def __init__(self, settings: ReflectorSettings, beamwidths: float) -> None:
        """The coverage is that many λ/D across. The more it is, the more detail the surface can give the beam."""
        self.warnings: list[str] = []
        self._smoothing = settings.smoothing
        self._paraboloid = paraboloid(settings.dish)
        given = {
            term: (value - self._paraboloid.get(term, 0.0)) / settings.wavelength
            for term, value in self._given_surface(settings).items()
        }
        given = {term: value for term, value in given.items() if abs(value) > _NEGLIGIBLE}
        self.searched = _searched(settings, given, int(np.clip(2 * round(beamwidths), *_USUAL_DEGREES)))
        held = sorted(set(given) - set(self.searched))
        self.antenna = Shaped(settings.dish, settings.feed, settings.wavelength, [*self.searched, *held])
        self.size = len(self.searched)
        self.degrees: Integers = np.array([term.degree for term in self.searched])
        self.given: Floats = np.array([given.get(term, 0.0) for term in self.searched])
        self.held: Floats = np.array([given[term] for term in held])

    def departure(self, x: Floats) -> Floats:
        """In all the antenna's terms, for one design or many."""
        if not self.held.size:
            return x
        return np.concatenate([x, np.broadcast_to(self.held, (*x.shape[:-1], len(self.held)))], axis=-1)

    @cached_property
    def roughness(self) -> Floats:
        """The matrix Q for which x·Qx is the cost in decibels of a steep rim.

        Left free, a search curls the rim by wavelengths to gain thousandths of a decibel. No one would build that,
        and physical optics would not hold for it.
        """
        antenna, rim = self.antenna, Rule.rim(2 * self.antenna.degree + 1)
        slopes = basis(self.searched, rim.t, rim.phi, antenna.dish.radius)[:, 1:].reshape(self.size, -1)
        slopes *= antenna.wavelength * max(antenna.dish.diameter / antenna.wavelength / _SMALL_DISH, 1)
        return np.asarray(self._smoothing / len(rim.t) * slopes @ slopes.T)

    def surface(self, x: Floats) -> dict[Term, float]:
        """The coefficients of the whole surface, in metres."""
        surface = dict(self._paraboloid)
        for term, value in zip(self.antenna.terms, self.departure(x).tolist(), strict=True):
            surface[term] = surface.get(term, 0.0) + value * self.antenna.wavelength
        return surface

    def rows(self, x: Floats) -> list[list[float]]:
        return to_rows(self.surface(x))

    def adopt(self, x: Floats, terms: Integers, wavelength: float) -> Floats:
        """Designs in other terms (k, 3) and for another wavelength. Terms that are not searched here are dropped."""
        columns = {Term(n, m, bool(sine)): i for i, (n, m, sine) in enumerate(terms.tolist())}
        adopted = np.zeros((len(x), self.size))
        for i, term in enumerate(self.searched):
            if term in columns:
                adopted[:, i] = x[:, columns[term]] * wavelength / self.antenna.wavelength
        return adopted

    def _given_surface(self, settings: ReflectorSettings) -> dict[Term, float]:
        rows = settings.coefficients or []
        if isinstance(rows, Path):
            design = read_design(rows)
            if isinstance(other := design.get("diameter"), float) and not math.isclose(other, settings.diameter):
                self.warnings.append(
                    f"{rows} is for a diameter of {other:g} m, and its surface is stretched to {settings.diameter:g} m."
                )
            for key, length in (("focal_length", settings.dish.focal_length), ("offset", settings.dish.offset)):
                if isinstance(other := design.get(key), float) and not math.isclose(other, length):
                    self.warnings.append(
                        f"{rows} is for {key} = {other:g} m. Its surface is kept, and the feed moved to {length:g} m."
                    )
            rows = design["coefficients"]
        surface = from_rows(list(rows))
        missing = [f"[{term.n}, {term.m}]" for term, value in self._paraboloid.items() if value and term not in surface]
        if surface and missing:
            self.warnings.append(
                f"problem.coefficients has no row for [n, m] = {' or '.join(missing)}, so the paraboloid's is kept."
            )
        return surface


def _searched(settings: ReflectorSettings, given: Mapping[Term, float], usual: int) -> list[Term]:
    most_n, most_m = (MOST_DEGREE if most is None else most for most in (settings.max_n, settings.max_m))
    usual = max([usual, *(term.degree for term in given)])
    if settings.max_n is not None and settings.max_m is not None:
        usual = min(most_n + 2 * most_m, MOST_DEGREE)
    terms = [
        term
        for term in terms_up_to(settings.degree or usual)
        if term != PISTON and term.n <= most_n and term.m <= most_m and (settings.sines or not term.sine)
    ]
    if not terms:
        raise InputError("problem.max_n, problem.max_m and problem.degree leave no term to shape. Raise one of them.")
    return terms
