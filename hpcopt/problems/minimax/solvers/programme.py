"""Every objective and constraint as one kind of programme, which all the solvers take.

Maximise the level τ over excitations of unit power, subject to sign·|row·y| ≥ floor + slope·τ for each row. Each row is
divided by the field that it is held to, so sign, floor and slope are all -1, 0 or 1. The same inequalities then hold
between |row·y|² and τ|τ|. Where a field is minimised, τ is negative.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hpcopt.arrays import Complexes, Floats

_TINY = 1e-150
_STRONGEST_LIT = 4.0  # times the weakest; a stronger point is seldom the lowest
_SURELY_LIT = 100.0  # times its limit
_STIFFNESS_OF_THE_NORM = 0.1


@dataclass(frozen=True)
class Limit:
    """The field at each point of a region is at least (sign 1) or at most (-1) `field` + `ratio` × the objective."""

    metric: str
    region: int  # 0: the coverage; 1: the side lobes
    sign: int
    field: float = 0.0
    ratio: float = 0.0

    def level(self, objective: float) -> float:
        return self.field + self.ratio * objective


@dataclass(frozen=True)
class Programme:
    rows: Complexes  # (m, n)
    sign: Floats  # (m,), as are the next two
    floor: Floats
    slope: Floats  # 1 on the objective's rows, which come first
    power: Floats  # (n,): that of y is Σ power·|y|²

    @classmethod
    def of(cls, limits: Sequence[Limit], regions: Sequence[Complexes], unit: float) -> "Programme":
        """The first limit is the objective, whose field is `unit` where |τ| = 1."""
        counts = [len(regions[limit.region]) for limit in limits]
        terms = [(k.sign, k.sign * (k.field > 0), k.sign * limits[0].sign * (k.ratio > 0)) for k in limits]
        sign, floor, slope = np.repeat(np.array(terms, float).T, counts, axis=1).copy()
        rows = np.vstack([regions[limit.region] / limit.level(unit) for limit in limits])
        return cls(rows, sign, floor, slope, np.ones(rows.shape[1]))

    @cached_property
    def strength(self) -> Floats:
        """Each row's field when all the power is aimed at it."""
        return np.asarray(np.linalg.norm(self.rows / np.sqrt(self.power), axis=1))

    def part(self, keep: np.ndarray) -> "Programme":
        """That of some of the rows."""
        return Programme(self.rows[keep], self.sign[keep], self.floor[keep], self.slope[keep], self.power)

    def in_basis(self, basis: Complexes) -> "Programme":
        """For y, where the excitation is `basis` y. Its columns must be orthogonal."""
        return replace(self, rows=self.rows @ basis, power=np.linalg.norm(basis, axis=0) ** 2)

    def normalised(self, y: Complexes) -> Complexes:
        return np.asarray(y / np.sqrt(self.power @ np.abs(y) ** 2))

    def standing(self, field: Complexes) -> tuple[float, float]:
        """The worst violation, as a share of its limit, and -τ, given the rows' fields. Lower is better."""
        height = self.sign * np.abs(field)
        level = float(height[self.slope > 0].min())
        limit = self.floor + self.slope * level
        return max(float(((limit - height) / np.maximum(np.abs(limit), _TINY)).max()), 0.0), -level

    def modes(self, weights: Floats | float = 1.0) -> Complexes:
        """The right singular vectors of the weighted rows, as columns, the strongest first."""
        rows = self.rows * np.reshape(weights, (-1, 1))
        square = np.linalg.qr(rows, mode="r") if len(rows) > rows.shape[1] else rows
        return np.asarray(np.linalg.svd(square)[2].conj().T)

    def useful(self, modes: Complexes) -> Complexes:
        """Without the modes that reach no row. One stays if a field is held down, as a place to dump power."""
        reach = (np.abs(self.rows @ modes) / np.maximum(self.strength, _TINY)[:, None]).max(axis=0)
        keep = reach > 1e-13
        keep[np.argmin(keep)] |= bool((self.sign < 0).any())
        return modes[:, keep]

    def scaled_modes(self, complete: bool = False) -> Complexes:
        """Orthogonal excitations, sized so that a step along any of them matters about as much."""
        lit = self.sign > 0
        most = np.where(lit, _STRONGEST_LIT * self.strength[lit].min(initial=_SURELY_LIT), np.inf)
        weights = np.minimum(most / np.maximum(self.strength, _TINY), 1) / np.sqrt(len(self.rows))
        modes = self.modes(weights) if complete else self.useful(self.modes(weights))
        stiffness = np.linalg.norm(weights[:, None] * self.rows @ modes, axis=0) ** 2 + _STIFFNESS_OF_THE_NORM
        return np.asarray(modes / np.sqrt(stiffness))
