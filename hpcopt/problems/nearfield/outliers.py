"""A reweighted fit that finds the outliers, and the scale of a robust loss."""

import numpy as np

from hpcopt.arrays import Complexes
from hpcopt.problems.nearfield.equations import Equations

_STEPS_A_SCALE = 30


def project(fields: Complexes, values: Complexes) -> Complexes:
    """The least-squares fit of `values` by the orthonormal columns of `fields`."""
    return np.asarray(fields @ (values.conj() @ fields).conj())


def without_outliers(
    fields: Complexes, equations: Equations, fit: Complexes, given: float | None
) -> tuple[Complexes, float]:
    """The data with each outlier drawn in to a robust fit, and the scale of the loss.

    The loss has local minima, so it is approached from the least-squares `fit` by halving the scale (graduated non-
    convexity, Blake and Zisserman 1987). Since the modes' `fields` are orthonormal, a reweighted step is a projection.
    Unless it is given, the scale stops at several times the typical error, and no lower than a quarter of the fitted
    field's RMS, so that the small relative errors of a main beam are not taken for outliers.
    """
    scale = 2 * float(np.sqrt(equations.squared_errors(equations.errors(fit)).max()))
    while True:
        least = usual_scale(equations, fit)
        last = scale / 2 <= (given or least)
        scale = float(given or least) if last else scale / 2
        for _ in range(_STEPS_A_SCALE):
            errors = equations.errors(fit)
            weights = (scale**2 / (scale**2 + equations.squared_errors(errors))) ** 2
            cleaned = fit - weights[equations.term] * errors
            previous, fit = fit, project(fields, cleaned)
            if np.abs(fit - previous).max() < (1e-6 if last else 1e-2) * scale:
                break
        if last:
            return cleaned, scale


def usual_scale(equations: Equations, fit: Complexes) -> float:
    typical = float(np.sqrt(np.median(equations.squared_errors(equations.errors(fit))[equations.term])))
    return max(5 * typical, 0.25 * float(np.linalg.norm(fit)) / float(np.sqrt(len(equations.rest))), 1e-100)
