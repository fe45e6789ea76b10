"""The polish: the method of multipliers with Newton's steps, which ends exactly on a corner of the worst case."""

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.problems.minimax.solvers.penalty import Penalty, Point, joined, split

_FIRST_STIFFNESS = 1e3  # see `Penalty.stiffness`; a softer one might leave the basin
_FIRST_CONSTRAINED = 1e2  # constraints add stiffness of their own, in which the steps would crawl
_LAST_STIFFNESS = 1e6
_CONVERGED = 1e-12


def sharpen(penalty: Penalty, y: Floats, evaluations: int) -> Floats:
    """The local optimum near y, to rounding if that many evaluations suffice."""
    programme = penalty.programme
    y = split(programme.normalised(joined(y)))
    level = abs(programme.standing(programme.rows @ joined(y))[1])
    if len(y) == 2:
        return y
    hardness = _FIRST_CONSTRAINED if (programme.slope <= 0).any() else _FIRST_STIFFNESS
    shift, damping = np.zeros(len(programme.rows)), 1e-3
    while evaluations > 1:
        stiffness = penalty.stiffness(hardness, level)
        point, damping, used = _minimise(penalty, y, stiffness, shift, damping, evaluations)
        y, evaluations, level = point.y, evaluations - used, abs(point.level)
        if np.abs(point.excess - shift).max() < _CONVERGED * min(level, 1):
            break
        hardness = min(5 * hardness, _LAST_STIFFNESS)
        shift = point.excess * stiffness / penalty.stiffness(hardness, level)
    return y


def _minimise(
    penalty: Penalty, y: Floats, stiffness: float, shift: Floats, damping: float, evaluations: int
) -> tuple[Point, float, int]:
    """Damped Newton on the merit. Returns the damping that it ended with, and the evaluations that it made."""
    from scipy.linalg import cho_factor, cho_solve

    point, used = penalty.descend(y, stiffness, shift, 1), 1
    while used < evaluations:
        model = _Model(penalty, point, stiffness)
        while damping < 1e30:
            try:
                factor = cho_factor(model.hessian + damping * np.eye(len(y)), check_finite=False)
                break
            except np.linalg.LinAlgError:
                damping *= 4
        else:
            break
        step = -cho_solve(factor, point.gradient, check_finite=False)
        # A stiff merit has narrow, curved valleys. A path that bends with them allows far longer steps.
        bend = -cho_solve(factor, model.drift(step), check_finite=False)
        fall, length = -float(point.gradient @ step), 1.0
        # Below rounding, the merit cannot judge a step. One so short is safe, and the last that is needed.
        last = not fall > 1e-14 * abs(point.merit)
        while length > 1e-8 and used < evaluations:
            used += 1
            trial = split(penalty.programme.normalised(joined(point.y + length * step + length**2 * bend)))
            found = penalty.descend(trial, stiffness, shift, 1)
            if found.merit <= point.merit - 1e-4 * length * fall + 1e-14 * abs(point.merit) * last:
                point = found
                break
            length *= 0.3
        damping = max(damping * (0.2 if length == 1 else 1 if length > 0.05 else 3), 1e-9)
        if last or length <= 1e-8:
            break
    return point, damping, used


class _Model:
    """The merit to second order, at unit power, across the directions that change neither that nor the common phase."""

    def __init__(self, penalty: Penalty, point: Point, stiffness: float) -> None:
        pressed, y = penalty.programme.part(point.excess > 0), joined(point.y)
        force = stiffness * point.excess[point.excess > 0] * pressed.sign
        field = pressed.rows @ y + 1e-140
        size, normal = np.abs(field), pressed.power * y
        # Each row turned to its field's phase, less what a change of power would take back.
        turned = pressed.rows * (field.conj() / size)[:, None] - np.outer(size, normal.conj())
        radial, sideways = split(turned.conj()) * pressed.sign[:, None], split(1j * turned.conj())
        radial -= np.outer(pressed.slope, pressed.slope @ radial / (np.abs(pressed.slope).sum() or 1))  # τ follows
        idle, gauge = np.array([split(normal), split(1j * normal)]), np.array([point.y, split(1j * y)])
        sphere = np.diag(np.tile(pressed.power, 2)) - idle.T @ idle
        self.hessian = stiffness * radial.T @ radial - (sideways.T * (force / size)) @ sideways + force @ size * sphere
        self.hessian += gauge.T @ gauge / (point.y @ point.y)
        self._pull, self._sideways, self._sphere = stiffness * radial.T * pressed.sign, sideways, sphere
        self._size = size

    def drift(self, step: Floats) -> Floats:
        """The gradient that the step meets because the rows' fields curve away from it."""
        curve = (self._sideways @ step) ** 2 / self._size - self._size * (step @ self._sphere @ step)
        return np.asarray(self._pull @ curve / 2)
