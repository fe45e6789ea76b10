"""Tissi's algorithm: from the first eigenvector, the exact optimum in the plane of each next one, cyclically."""

from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Complexes, Integers
from hpcopt.problems.minimax.solvers.plane import best_mixture
from hpcopt.problems.minimax.solvers.programme import Programme

_MOST_CYCLES = 20
_STALLED = 1e-4  # the gain of a whole cycle
_DARK = 1e-10  # of a row's strength
_TRADE_OFFS = np.logspace(-6, 6, 25)


@dataclass(frozen=True)
class Course:
    modes: Complexes  # (feeds, modes), in the order of their turns
    steps: Integers  # from 0: the whole first cycle, and the later steps that gained
    excitations: Complexes  # (steps, feeds), after each


def cycle(programme: Programme) -> Course:
    """As in the paper, `a` is the excitation in the basis of the modes."""
    modes = _modes(programme)
    modal, count = programme.in_basis(modes), modes.shape[1]
    a = np.eye(1, count, dtype=complex)[0]
    course, before = {0: a}, np.full(2, np.inf)
    for step in range(1, _MOST_CYCLES * count):
        mode = step % count
        if mode == 0:
            now = np.array(modal.standing(modal.rows @ a))
            if (np.abs(now - before) <= _STALLED * np.abs(now)).all():
                break
            before = now
        better = _step(modal, a, mode)
        a = a if better is None else better
        if better is not None or step < count:
            course[step] = a
    return Course(modes, np.array(list(course)), np.array(list(course.values())) @ modes.T)


def _modes(programme: Programme) -> Complexes:
    """The eigenvectors of AᴴA, the best first.

    Constraints enter that matrix with their signs, and with the weight that makes the first eigenvector best.
    """
    objective = programme.slope > 0
    if objective.all():
        strongest_first = programme.modes()
        return programme.useful(strongest_first if programme.sign[0] > 0 else strongest_first[:, ::-1])
    own, others = (
        (part.rows.conj().T * part.sign) @ part.rows for part in map(programme.part, (objective, ~objective))
    )
    others *= np.linalg.norm(own) / (np.linalg.norm(others) or 1)
    choices = (programme.useful(np.linalg.eigh(own + weight * others)[1][:, ::-1]) for weight in _TRADE_OFFS)
    return min(choices, key=lambda modes: programme.standing(programme.rows @ modes[:, 0]))


def _step(modal: Programme, a: Complexes, mode: int) -> Complexes | None:
    """The best in the plane of `a` and that mode, if it is better than `a`."""
    other = -a * a[mode].conjugate()
    other[mode] += 1
    if np.linalg.norm(other) < 1e-6:
        return None
    other -= a * np.vdot(a, other)
    other /= np.linalg.norm(other)
    first, second = modal.rows @ a, modal.rows @ other
    # A point that the whole plane leaves dark would make all of the plane equally bad. It waits for a later mode.
    seen = (modal.sign < 0) | (np.abs(first) + np.abs(second) > _DARK * modal.strength)
    if not seen.all():
        modal, first, second = modal.part(seen), first[seen], second[seen]
    if not (modal.slope > 0).any():
        return None
    violation, cost = modal.standing(first)
    level = -cost * abs(cost)
    terms = np.array([modal.sign, modal.floor, modal.slope])
    mixture = best_mixture(first, second, terms, -np.inf if violation else level)
    if mixture is None and violation:
        mixture = _least_violation(modal, first, second, level)
    if mixture is None or modal.standing(mixture[0] * first + mixture[1] * second) >= (violation, cost):
        return None
    return modal.normalised(mixture[0] * a + mixture[1] * other)


def _least_violation(modal: Programme, first: Complexes, second: Complexes, level: float) -> Complexes | None:
    """For a plane that meets the constraints nowhere. The objective's rows count only if a limit follows them."""
    limit = modal.floor + modal.slope * level
    relative = np.maximum(np.abs(limit), np.abs(first[modal.slope < 0]).max(initial=0) ** 2 * (modal.slope < 0))
    counted = (modal.slope <= 0) | (modal.slope < 0).any()
    return best_mixture(first[counted], second[counted], np.array([modal.sign, limit, relative + 1e-100])[:, counted])
