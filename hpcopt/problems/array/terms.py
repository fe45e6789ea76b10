"""Smooth maxima of a pattern's levels, with their first and second derivatives.

The smooth maximum of values e is ln Σ exp(β e) / β, which falls to the largest as the sharpness β grows. Levels are
taken relative to the field in a reference direction, so that neither the weights' scale nor their common phase counts.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hpcopt.arrays import Complexes, Floats, Integers
from hpcopt.em.array import TINY, Line

_NEGLIGIBLE = 1e-6  # of the largest share in a smooth maximum
_ENTRIES_AT_ONCE = 500_000


class Frame:
    """Gathers a Hessian in real variables, each of which moves the weight of its `element` by its `factor`."""

    def __init__(self, line: Line, weights: Complexes, reference: float, element: Integers, factor: Complexes) -> None:
        self.line = line
        self.weights = weights
        self._element, self._factor = element, factor
        self.reference = self.logarithmic(line.steering(np.array([reference])))[0]
        self.hessian = np.zeros((len(element), len(element)))

    def logarithmic(self, rows: Complexes) -> Complexes:
        """The derivatives of ln(rows @ weights) by the weights."""
        field = rows @ self.weights
        return np.asarray(rows * (1 / np.where(np.abs(field) > TINY, field, TINY))[:, None])

    def along(self, rows: Complexes) -> Complexes:
        """Derivatives by the weights, as derivatives by the variables."""
        return np.asarray(rows[..., self._element] * self._factor)

    def add(self, rows: Complexes, sizes: Floats, across: bool = False) -> None:
        """Σ size × r rᵀ, where r is the real part of a row along the variables, or else the imaginary part.

        All sizes have one sign.
        """
        stride = _ENTRIES_AT_ONCE // len(self.weights)
        for start in range(0, len(rows) if self.hessian.size else 0, stride):
            part, roots = self.along(rows[start : start + stride]), np.sqrt(np.abs(sizes[start : start + stride, None]))
            scaled = (part.imag if across else part.real) * roots
            (np.add if sizes[0] > 0 else np.subtract)(self.hessian, scaled.T @ scaled, out=self.hessian)


class Slope(NamedTuple):
    """The value changes by Re(gradient @ δweights).

    Along the path weights + t δ1 + t² δ2, the levels under a smooth maximum drift apart as t², and it soon rises.
    `curve` takes δ1 and δ2. It gives the value's mean drift, and the gradient that the drifts add to the merit.
    """

    gradient: Complexes
    curve: Callable[[Complexes, Complexes], tuple[float, Complexes]]


class Term(NamedTuple):
    """`derive` also adds that multiple of the Hessian to the frame."""

    value: float
    derive: Callable[[Frame, float], Slope]


def combination(constant: float, *parts: tuple[float, Term]) -> Term:
    """A constant, and multiples of terms."""
    multiples = np.array([multiple for multiple, _ in parts])
    value = constant + sum(multiple * term.value for multiple, term in parts)
    return Term(value, lambda frame, size: _blend([term for _, term in parts], multiples, 0, frame, size))


def largest(terms: Sequence[Term], sharpness: float) -> Term:
    value, shares, counted = _shares(np.array([term.value for term in terms]), sharpness)
    return Term(value, lambda frame, size: _blend([terms[i] for i in counted], shares, sharpness, frame, size))


def largest_level(theta: Floats | None, values: Floats, bend: Floats, sign: float, sharpness: float) -> Term:
    """Of `values`, each sign × ln |F(θ) / F(reference)| and a constant. With no `theta`, F is each element's weight.

    One with a finite `bend` is at a summit, which moves with the weights. The Hessian is that of the term's square on
    a linear scale, which is convex for an upper limit, where that of the logarithm is not.
    """
    value, shares, counted = _shares(values, sharpness)

    def derive(frame: Frame, size: float) -> Slope:
        line, moving = frame.line, np.isfinite(bend[counted])
        rows = np.eye(line.count, dtype=complex)[counted] if theta is None else line.steering(theta[counted])
        rows = frame.logarithmic(rows)
        # How the weights tilt the pattern at each summit, which raises it by half the square of this.
        tilts = rows[moving] * (1j * line.kz)
        if theta is not None:
            tilts -= rows[moving] * (tilts @ frame.weights)[:, None]
            tilts *= (np.sin(theta[counted[moving]]) / np.sqrt(bend[counted[moving]]))[:, None]
        rows -= frame.reference
        mean = shares @ rows
        frame.add(rows, size * sign * shares, across=True)
        frame.add(mean[None], np.array([size]))
        rows -= mean
        frame.add(rows, size * (sharpness - sign) * shares)
        frame.add(tilts, size * shares[moving])

        def curve(first: Complexes, second: Complexes) -> tuple[float, Complexes]:
            change = rows @ first + mean @ first
            drifts = sign * (rows @ second + mean @ second - change * (change / 2 + frame.reference @ first)).real
            drifts[moving] += (tilts @ first).real ** 2 / 2
            drift = shares @ drifts
            return drift, (size * sharpness * sign * shares * (drifts - drift)) @ rows

        return Slope(sign * mean, curve)

    return Term(value, derive)


def _blend(terms: Sequence[Term], shares: Floats, sharpness: float, frame: Frame, size: float) -> Slope:
    """Of a smooth maximum in which the terms have those shares, or with no sharpness, of their weighted sum."""
    slopes = [term.derive(frame, size * share) for term, share in zip(terms, shares, strict=True)]
    gradients = np.array([slope.gradient for slope in slopes], dtype=complex).reshape(-1, len(frame.weights))
    mean, stiffness = shares @ gradients, size * sharpness * shares
    if sharpness and len(terms) > 1:
        frame.add(gradients - mean, stiffness)

    def curve(first: Complexes, second: Complexes) -> tuple[float, Complexes]:
        curves = [slope.curve(first, second) for slope in slopes]
        drifts = np.array([drift for drift, _ in curves])
        drift = shares @ drifts
        return drift, sum((added for _, added in curves), (stiffness * (drifts - drift)) @ gradients)

    return Slope(mean, curve)


def _shares(values: Floats, sharpness: float) -> tuple[float, Floats, Integers]:
    """The smooth maximum, its derivatives by those values that count, and their places."""
    top = values.max()
    shares = np.exp(np.maximum(sharpness * (values - top), -100))
    counted = np.flatnonzero(shares > _NEGLIGIBLE)
    return float(top + np.log(shares.sum()) / sharpness), shares[counted] / shares[counted].sum(), counted
