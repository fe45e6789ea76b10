"""One quick retrieval of the missing phases. It shows the level of the noise, and so how many modes to search."""

import math

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.problems.nearfield.equations import Equations
from hpcopt.problems.nearfield.inputs import Inputs
from hpcopt.problems.nearfield.lifting import lifted_legs
from hpcopt.problems.nearfield.operator import Modes
from hpcopt.problems.nearfield.starts import Starts

_CUTOFFS = (0.01, 0.03, 0.1, 0.2)
_NOISE_MARGIN = 20.0  # modes that stand this far above the residual are safe
_DRAWS, _DRAWS_AT_ONCE = 512, 32
_DESCENTS = 2
_STEPS = 150


def pilot_fit(fields: Complexes, modes: Modes, equations: Equations, inputs: Inputs) -> tuple[Complexes, int]:
    """The fitted value of each row, and the most modes worth keeping. `fields` (rows, modes) are orthonormal.

    Retrieved phases suit whatever modes they were fitted with, so they cannot show that some are too many. For that,
    the fit is made again with fewer, for as long as the Bayesian information criterion falls.
    """
    counts = [int(np.count_nonzero(modes.sigma >= cutoff * modes.sigma[0])) for cutoff in _CUTOFFS]
    norm, rows, most = float(np.linalg.norm(equations.data)), len(fields), len(modes.sigma)
    leading, basis = fields[:, : counts[0]], modes.basis[:, : counts[0]]
    draws = Starts(inputs, basis).draw(np.random.default_rng(0), _DRAWS)
    batches = np.split(norm * draws, _DRAWS // _DRAWS_AT_ONCE)
    misses = np.concatenate([np.linalg.norm(equations.errors(batch @ leading.T), axis=1) for batch in batches])
    detour = [] if inputs.source.front_only else lifted_legs(leading, 1.0, np.abs(equations.data), basis)
    found = []
    for x in draws[np.argsort(misses)[:_DESCENTS]].view(np.float64):
        for leg in detour:
            x = leg.apply(x)
        found.append(descend(fields, equations, x))
    error, x = min(found, key=lambda pair: pair[0])

    for cutoff, count in zip(_CUTOFFS[1:], counts[1:], strict=True):
        if cutoff > _NOISE_MARGIN * math.sqrt(error):
            break
        larger, fewer = descend(fields, equations, x[: 2 * count])
        if rows * math.log(max(larger / error, 1)) > (len(x) - len(fewer)) * math.log(rows):
            break
        error, x, most = larger, fewer, count
    return np.asarray(fields[:, : len(x) // 2] @ (norm * x.view(np.complex128))), most


def descend(fields: Complexes, equations: Equations, start: Floats) -> tuple[float, Floats]:
    """The least relative squared error near those weights of the leading modes, and where it is."""
    from scipy.optimize import minimize

    norm, leading = float(np.linalg.norm(equations.data)), fields[:, : len(start) // 2]

    def merit(x: Floats) -> tuple[float, Floats]:
        errors = equations.errors(leading @ (norm * x.view(np.complex128))) / norm
        return float(np.vdot(errors, errors).real), 2 * (errors.conj() @ leading).conj().view(np.float64)

    options = {"maxfun": _STEPS, "maxiter": _STEPS, "ftol": 0, "gtol": 0}
    found = minimize(merit, start, jac=True, method="L-BFGS-B", options=options)
    return float(found.fun), found.x
