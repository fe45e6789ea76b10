"""The weights that give the tightest bound: the dual of the semidefinite relaxation, by an interior-point method.

With y·yᴴ replaced by any X ⪰ 0, the programme is convex. Its dual minimises λ - floor·w over weights w ≥ 0, subject to
slope·w = 1 and S = λ·diag(power) - Σ w·sign·rowᴴ·row ⪰ 0. Every iterate meets those, so a solve that ends early still
gives a true bound. The directions are those of Helmberg, Kojima and Monteiro, with Mehrotra's corrector.
"""

import contextlib
import warnings
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.problems.minimax.solvers.programme import Programme

_ALL_AT_ONCE = 800  # rows; a step costs their cube
_MOST_HELD = 2000
_MOST_ROUNDS = 10
_MOST_STEPS = 60
_EXACT, _ROUGH = 1e-10, 1e-3


@dataclass(frozen=True)
class Relaxed:
    weights: Floats  # (m,)
    level: float  # their bound on τ|τ|
    covariance: Complexes  # X. Where it has rank one, it is the optimum.


def relax(programme: Programme) -> Relaxed:
    """Of many rows, only those that matter are held: the ones that X violates join, and idle ones leave."""
    count = len(programme.rows)
    if count <= _ALL_AT_ONCE:
        return _InteriorPoint(programme).solve(_EXACT)
    held, best, tolerance = np.zeros(count, bool), None, _ROUGH
    held[np.linspace(0, count - 1, _ALL_AT_ONCE // 2).astype(int)] = True
    held[np.argmin(np.where(programme.slope > 0, programme.sign * programme.strength, np.inf))] = True
    for _ in range(_MOST_ROUNDS):
        found, weights = _InteriorPoint(programme.part(held)).solve(tolerance), np.zeros(count)
        weights[held] = found.weights
        if best is None or found.level < best.level:
            best = Relaxed(weights, found.level, found.covariance)
        limit = programme.floor + programme.slope * found.level
        slack = (programme.sign * _powers(programme.rows, found.covariance) - limit) / (np.abs(limit) + 1e-100)
        missed = int((~held & (slack < -10 * tolerance)).sum())
        if not missed and tolerance == _EXACT:
            break
        tolerance = _EXACT if missed < held.sum() / 20 else tolerance
        busy = held & (slack < 0.05)
        room = min(max(missed, 50), max(int(busy.sum()), _ALL_AT_ONCE // 2), _MOST_HELD // 3)
        staying = np.argsort(-weights, kind="stable")[: min(int(busy.sum()) + 50, _MOST_HELD - room)]
        joining = np.argsort(np.where(held, np.inf, slack), kind="stable")[:room]
        held[:] = False
        held[staying] = held[joining] = held[np.argmax(weights * programme.slope)] = True
    assert best
    return best


def _powers(rows: Complexes, matrix: Complexes) -> Floats:
    """The real part of row·matrix·rowᴴ for each row."""
    return np.asarray(np.einsum("ij,ij->i", rows @ matrix, rows.conj()).real)


def _reach(root_inverse: Complexes, change: Complexes, values: Floats, changes: Floats) -> float:
    """How far a matrix, given by the inverse of its Cholesky factor, and a vector can move and stay positive."""
    fall = -min(np.linalg.eigvalsh(root_inverse @ change @ root_inverse.conj().T)[0], (changes / values).min())
    return float(1 / max(fall, 1e-9))


class _InteriorPoint:
    def __init__(self, programme: Programme) -> None:
        self._size = size = np.maximum(np.linalg.norm(programme.rows, axis=1), 1)
        self._rows, self._sign, self._power = programme.rows / size[:, None], programme.sign, programme.power
        self._floor, self._slope = programme.floor / size**2, programme.slope / size**2
        # No excitation is below this level, so a bound under it proves that none is feasible.
        self._hopeless = -float(programme.strength[programme.slope > 0].max() ** 2) * (programme.sign[0] < 0)
        own, opposed = self._slope[self._slope > 0].sum(), -self._slope[self._slope < 0].sum()
        self._w = np.where(self._slope < 0, min(1.0, own / (2 * opposed or 1)), 1.0)
        self._w /= self._slope @ self._w
        lit = self._w @ ((self._sign > 0) * (programme.strength / size) ** 2)
        self._lam = float(2 * lit + 1)
        self._x = np.linalg.inv(self._slack_matrix(self._w, self._lam))
        mu = 1 / float(self._power @ self._x.diagonal().real)
        self._x, self._z, self._t = self._x * mu, mu / self._w, 0.0

    def _slack_matrix(self, w: Floats, lam: float) -> Complexes:
        return np.asarray(np.diag(lam * self._power) - (self._rows.conj().T * (w * self._sign)) @ self._rows)

    def solve(self, tolerance: float) -> Relaxed:
        best = None
        # Rounding ends the solve when it is as close as it can come.
        with contextlib.suppress(np.linalg.LinAlgError, FloatingPointError), np.errstate(all="raise", under="ignore"):
            for _ in range(_MOST_STEPS):
                s = self._slack_matrix(self._w, self._lam)
                root = np.linalg.inv(np.linalg.cholesky(s))
                level = self._lam - float(self._floor @ self._w)
                gap = float(np.vdot(self._x, s).real + self._z @ self._w)
                if best is None or level <= best.level + gap:
                    best = Relaxed(self._w / self._size**2, level, self._x)
                if max(gap, abs(level - self._t)) < tolerance * abs(level) + 1e-18 or level < 2 * self._hopeless - 1e-3:
                    break
                self._step(root, gap / (len(s) + len(self._w)))
        return best or Relaxed(self._w / self._size**2, self._lam - float(self._floor @ self._w), self._x)

    def _step(self, root: Complexes, mu: float) -> None:
        from scipy.linalg import lu_factor, lu_solve

        rows, sign, x, w, z, m = self._rows, self._sign, self._x, self._w, self._z, len(self._w)
        inverse, x_root = root.conj().T @ root, np.linalg.inv(np.linalg.cholesky(x))
        signed = rows * sign[:, None]
        left, right = signed @ x @ rows.conj().T, rows @ inverse @ signed.conj().T
        # The Schur complement, for the changes of w, λ and τ|τ|.
        schur = np.zeros((m + 2, m + 2))
        schur[:m, :m] = left.real * right.real + left.imag * right.imag
        schur[np.arange(m), np.arange(m)] += z / w
        mixed = x * self._power @ inverse
        schur[m, :m] = schur[:m, m] = -sign * _powers(rows, mixed)
        schur[m, m] = self._power @ mixed.diagonal().real
        schur[m + 1, :m] = schur[:m, m + 1] = -self._slope
        scale = 1 / np.sqrt(np.append(np.abs(schur.diagonal()[:-1]), 1))
        schur *= scale * scale[:, None]
        schur[np.arange(m), np.arange(m)] += 1e-14  # repeated rows would make it singular
        with warnings.catch_warnings(action="ignore"):
            factors = lu_factor(schur, overwrite_a=True, check_finite=False)

        def direction(aim: Complexes, aims: Floats) -> tuple[Complexes, Floats, Complexes, Floats, Floats]:
            """Towards X·S = aim·S and z·w = aims·w."""
            unmet = self._floor + self._slope * self._t + aims - sign * _powers(rows, aim)
            wanted = np.append(unmet, [self._power @ aim.diagonal().real - 1, self._slope @ w - 1])
            change = scale * lu_solve(factors, scale * wanted, check_finite=False)
            if not np.isfinite(change).all():
                raise FloatingPointError
            ds = self._slack_matrix(change[:m], change[m])
            dx = aim - x - x @ ds @ inverse
            return (dx + dx.conj().T) / 2, aims - z - z / w * change[:m], ds, change[:m], change[m:]

        dx, dz, ds, dw, _ = direction(np.zeros_like(x), np.zeros(m))
        shortest = min(_reach(x_root, dx, z, dz), _reach(root, ds, w, dw), 1)
        centre = mu * max((1 - shortest) ** 2, 1e-3)
        dx, dz, ds, dw, (dlam, dt) = direction((centre * np.eye(len(x)) - dx @ ds) @ inverse, (centre - dz * dw) / w)
        share = 0.9 + 0.08 * shortest
        primal, dual = min(share * _reach(x_root, dx, z, dz), 1), min(share * _reach(root, ds, w, dw), 1)
        self._x, self._z, self._t = x + primal * dx, z + primal * dz, self._t + primal * dt
        self._w, self._lam = w + dual * dw, self._lam + dual * dlam
