"""A relaxed fit of amplitudes, which has few local minima or none.

The intensities are fitted by the sum of those of two incoherent sources: a factorisation of rank two (Burer and
Monteiro) of the convex problem of PhaseLift. The second source fills the nulls that would trap one alone. A penalty on
the currents, relaxed in steps, drives it out again.
"""

import functools
import zlib

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.problems.nearfield.operator import column_norms
from hpcopt.space import Leg

_PENALTIES = (0.3, 0.1, 0.03, 0.01, 0.003)  # Tikhonov parameters, as shares of the largest singular value
_STEPS = 60
COST = 2 * _STEPS * len(_PENALTIES)  # in evaluations


def lifted_legs(modes: Complexes, size: float, amplitudes: Floats, basis: Complexes) -> list[Leg]:
    """They act on the modes' weights, as real variables. `modes` are the fields of `basis`, of norm `size`."""
    currents = column_norms(basis)
    currents, target = currents / currents.min(), amplitudes / np.linalg.norm(amplitudes)

    def add_a_source(x: Floats) -> Floats:
        rng = np.random.default_rng(zlib.crc32(x.tobytes()))
        second = rng.standard_normal(len(x)) / np.repeat(currents, 2) ** 2
        return np.asarray(np.concatenate([x, second / np.linalg.norm(second)]) / np.sqrt(2))

    def descend(penalty: float, pair: Floats) -> Floats:
        from scipy.optimize import minimize

        ridge = (penalty * currents) ** 2
        unit = 1 / np.sqrt(1 + ridge)  # evens out the curvature that the penalty adds

        def merit(scaled: Floats) -> tuple[float, Floats]:
            weights = scaled.view(np.complex128).reshape(2, -1) * unit
            fields = np.array([modes @ row for row in (weights / size).astype(modes.dtype)])
            level = np.sqrt(np.sum(fields.real**2 + fields.imag**2, axis=0)) + 1e-30
            errors = level - target
            pulls = np.array([row @ modes for row in (fields * (errors / level)).conj().astype(modes.dtype)]).conj()
            value = errors @ errors + np.sum(ridge * np.abs(weights) ** 2)
            return float(value), (2 * unit * (pulls / size + ridge * weights)).ravel().view(np.float64)

        units, options = np.tile(np.repeat(unit, 2), 2), {"maxfun": _STEPS, "maxiter": _STEPS, "ftol": 0, "gtol": 0}
        return np.asarray(minimize(merit, pair / units, jac=True, method="L-BFGS-B", options=options).x * units)

    def keep_the_stronger(pair: Floats) -> Floats:
        sources = np.linalg.svd(pair.view(np.complex128).reshape(2, -1), full_matrices=False).Vh
        return np.array(sources[0]).view(np.float64)

    descents = [Leg(functools.partial(descend, penalty), 2 * _STEPS) for penalty in _PENALTIES]
    return [Leg(add_a_source, 0), *descents, Leg(keep_the_stronger, 0)]
