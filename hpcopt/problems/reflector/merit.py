"""What the search sees: gains at sample points, and a smooth merit that holds the objective and its constraints."""

import math
from collections.abc import Mapping

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.reflector.fast import FastOptics
from hpcopt.problems.objective import Constraint, Metrics, Objective
from hpcopt.problems.reflector.measures import MEAN, MEASURES, Layout, Measure, Points
from hpcopt.problems.reflector.variables import Variables

_DB = 10 / math.log(10)
_FLOOR = 1e-12  # of a gain
_PRICE = 4.0  # of a constraint, in decibels of the objective for each decibel that it is missed by
_PRICE_RISE = 0.05
_SINGLE_PRICE = 5  # times that, where one number bears the whole constraint
_ROUNDING = 3.0
_WIDEST_MARGIN_DB = 0.05


class Merit:
    def __init__(
        self,
        variables: Variables,
        optics: FastOptics,
        zones: Mapping[str, Points],
        objective: Objective,
        margin_db: float = 0.0,
    ) -> None:
        """It keeps `margin_db` inside each limit."""
        self._margin_db = margin_db
        self._variables, self._optics, self._objective = variables, optics, objective
        self._names = objective.metrics
        self.layout = Layout(zones)
        self._stencil = optics.lattice.stencil(self.layout.points.uv, optics.dtype)
        self._correction: Floats | None = None

    def correct(self, x: Floats, field: Complexes) -> None:
        """Add from now on what makes the field of that design the given one, shape (2, m)."""
        own = self._stencil.apply(self._optics.field(self._variables.departure(x[None])))
        self._correction = np.array([field.real, field.imag])[:, None, : own.shape[2]] - own

    def gains(self, x: Floats) -> Floats:
        """In dBi, for designs (n, d): shape (n, polarisations, m)."""
        field = self._at_points(self._optics.field(self._variables.departure(x)))
        return np.asarray(_DB * np.log(field[0] ** 2 + field[1] ** 2 + _FLOOR))

    def metrics(self, gains_dbi: Floats) -> Metrics:
        return {name: self.layout.read(MEASURES[name], gains_dbi) for name in self._names}

    def __call__(self, x: Floats, sharpness: float) -> tuple[float, Floats, Floats]:
        """The merit, its gradient and the gains. An extreme becomes ln Σ exp(±sharpness · level) / sharpness."""
        on_lattice, adjoint = self._optics.field_and_adjoint(self._variables.departure(x[None]))
        field = self._at_points(on_lattice)
        power = field[0] ** 2 + field[1] ** 2 + _FLOOR
        gains = _DB * np.log(power)
        by_gain = np.zeros_like(gains[0])

        def pull(measure: Measure, shares: Floats) -> None:
            for row, sign in zip(by_gain, (measure.co, measure.cross), strict=False):
                row[self.layout.span(measure)] += sign * shares

        measure, sign = MEASURES[self._objective.metric], self._objective.signed(1.0)
        value, shares = self._soft(measure, gains[0], sharpness)
        merit = sign * value
        pull(measure, sign * shares)
        for constraint in self._objective.constraints:
            penalty, shares = self._penalty(constraint, gains[0], sharpness)
            merit += penalty
            pull(MEASURES[constraint.metric], shares)
        slope = adjoint(self._stencil.transposed(field * (2 * _DB * by_gain / power)))
        rough = self._variables.roughness @ x
        return merit + float(x @ rough), slope[: len(x)] + 2 * rough, gains

    def _at_points(self, on_lattice: Floats) -> Floats:
        field = self._stencil.apply(on_lattice)
        return field if self._correction is None else field + self._correction

    def _penalty(self, constraint: Constraint, gains_dbi: Floats, sharpness: float) -> tuple[float, Floats]:
        """The length of the vector of misses, rounded near zero, and its derivative by each level.

        It is mild while the merit is blunt. A limit that is enforced before the beam has formed tears nulls into it.
        """
        measure, sign = MEASURES[constraint.metric], 1 if constraint.relation[0] == "<" else -1
        price, rounding = min(_PRICE, _PRICE_RISE * sharpness), _ROUNDING / sharpness
        limit = constraint.limit - sign * (self._margin_db + min(rounding / 3, _WIDEST_MARGIN_DB))
        if measure.side == -sign:  # every point must meet it
            misses = np.maximum(sign * (self.layout.levels(measure, gains_dbi) - limit), 0)
            length = math.sqrt(misses @ misses + rounding**2)
            return price * (length - rounding), sign * price / length * misses
        value, shares = self._soft(measure, gains_dbi, sharpness)
        miss, price = max(sign * (value - limit), 0), _SINGLE_PRICE * price
        length = math.hypot(miss, rounding)
        return price * (length - rounding), sign * price * miss / length * shares

    def _soft(self, measure: Measure, gains_dbi: Floats, sharpness: float) -> tuple[float, Floats]:
        """A smooth stand-in for the metric, and its derivative by each level."""
        levels = self.layout.levels(measure, gains_dbi)
        if measure.side == MEAN:
            shares = self.layout.shares[self.layout.span(measure)]
            return float(levels @ shares), shares
        exponents = levels * (-measure.side * sharpness)
        top = exponents.max()
        terms = np.exp(np.maximum(exponents - top, -30))  # any less would slow single precision with subnormals
        total = terms.sum()
        return -measure.side * (float(top) + math.log(total)) / sharpness, terms / total
