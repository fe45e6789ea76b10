"""The merit's quadratic model about one design, and its damped minimum within the amplitudes' bounds."""

import numpy as np

from hpcopt.arrays import Floats, Integers
from hpcopt.em.array import Line
from hpcopt.problems.array.controls import Controls, interleave, weights_of
from hpcopt.problems.array.terms import Frame, Term

_REFITS = 8
_MOST_DAMPING = 1e12


class Model:
    """Steps are in the `moving` variables: amplitudes, and phases in radians.

    Weights that are wholly free move in straight lines instead, along and across themselves: an upper limit is then
    convex.
    """

    def __init__(
        self, line: Line, controls: Controls, x: Floats, moving: Integers, reference: float, merit: Term
    ) -> None:
        self._controls, self._x, self._moving = controls, x, moving
        self._straight = len(moving) == len(x) and not controls.least.any()
        weights, heading = weights_of(x), np.exp(1j * np.radians(x[1::2]))
        self._heading, self._across = heading, 1j * (heading if self._straight else weights)
        element, is_phase = np.divmod(moving, 2)
        factor = np.where(is_phase, self._across[element], heading[element])
        frame = self._frame = Frame(line, weights, reference, element, factor)
        self._slope = merit.derive(frame, 1.0)
        along = frame.along(self._slope.gradient)
        self.gradient, self.hessian = along.real, frame.hessian
        if not self._straight:  # the weights move on arcs, and the reference's field cannot be scaled away
            half = (element[:, None] == element) * (is_phase * (1 - is_phase[:, None] / 2)) * -along.imag[:, None]
            half -= np.outer(along, frame.along(frame.reference)).real
            self.hessian += half + half.T

    def foreseen(self, step: Floats) -> float:
        """The gain."""
        return float(-self.gradient @ step - step @ self.hessian @ step / 2)

    def solve(self, damping: float) -> tuple[Floats, Floats, float]:
        """A step, its bend, and the damping, raised if the model was not convex with it.

        The path t × step + t² × bend follows a curved valley (Transtrum and Sethna's geodesic acceleration). Amplitudes
        that the step would take past a bound are held there, and the rest are found again.
        """
        from scipy.linalg import LinAlgError, cho_factor, cho_solve

        gradient, hessian, space, here = self.gradient, self.hessian, self._controls.space, self._x[self._moving]
        bounded = (self._moving % 2 == 0) & (not self._straight)
        low = np.where(bounded, space.lower[self._moving] - here, -np.inf)
        high = np.where(bounded, space.upper[self._moving] - here, np.inf)
        held = ((low == 0) & (gradient > 0)) | ((high == 0) & (gradient < 0))
        unit = float(np.linalg.norm(gradient[~held]) / np.linalg.norm(self._x[0::2]))
        step, bend, refits, solved = np.zeros_like(gradient), np.zeros_like(gradient), 0, None
        while unit > 1e-14 and refits < _REFITS and not held.all() and damping < _MOST_DAMPING:
            free = ~held
            matrix = hessian[np.ix_(free, free)] if held.any() else hessian.copy()
            matrix[np.diag_indices(len(matrix))] += damping * unit
            try:
                solved = free, cho_factor(matrix.T, overwrite_a=True)
            except (LinAlgError, ValueError):
                damping = max(damping * 4, 1e-6)
                continue
            step[free] = -cho_solve(solved[1], (gradient + hessian @ (step * held))[free], check_finite=False)
            beyond, step, refits = (step < low) | (step > high), np.clip(step, low, high), refits + 1
            pull = gradient + hessian @ step + damping * unit * step
            freed = held & np.where(step <= low, pull < 0, pull > 0) & (refits < _REFITS // 2)
            if not (beyond | freed).any():
                break
            held = (held | beyond) & ~freed
        if solved:
            out, turn = self._split(step)
            arc = (1j * self._heading * out + 0.5j * self._across * turn) * turn * (not self._straight)
            _, added = self._slope.curve(np.asarray(self._heading * out + self._across * turn), np.asarray(arc))
            bend[solved[0]] = -cho_solve(solved[1], self._frame.along(added).real[solved[0]], check_finite=False)
        return step, bend, damping

    def moved(self, step: Floats) -> Floats:
        out, turn = self._split(step)
        amplitude, controls = self._x[0::2], self._controls
        if self._straight:
            return controls.nearest((amplitude + out + 1j * turn) * self._heading)
        moved = np.clip(amplitude + out, controls.least, controls.most)
        return interleave(moved if moved.any() else amplitude, (self._x[1::2] + np.degrees(turn)) % 360)

    def _split(self, step: Floats) -> tuple[Floats, Floats]:
        change = np.zeros_like(self._x)
        change[self._moving] = step
        return change[0::2], change[1::2]
