"""A room's Q from the samples: the one with which currents on the source explain them best."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hpcopt.arrays import Complexes, NamedArrays
from hpcopt.em.room.enclosed import Enclosed
from hpcopt.problems.base import Team
from hpcopt.problems.nearfield.equations import Equations
from hpcopt.problems.nearfield.inputs import Inputs
from hpcopt.problems.nearfield.operator import Modes
from hpcopt.problems.nearfield.outliers import project, without_outliers
from hpcopt.problems.nearfield.phases import align
from hpcopt.problems.nearfield.pilot import descend, pilot_fit

LOG_RANGE = (1.0, 6.0)
_LOG_STEP = 0.5
_LOG_TOLERANCE = 5e-4
_CUTOFF = 1e-3
_TRUSTED_SHARE = 0.7  # of the errors, in a robust fit
_FIRM = 4.0  # the rise in χ² at two standard errors


def fit_q(
    team: Team,
    enclosed: Enclosed,
    assemble: Callable[[Enclosed], Complexes],
    equations: Equations,
    inputs: Inputs,
    robust: bool,
) -> NamedArrays:
    """`q`, and `q_loose`: whether half or twice that fits as well. `assemble` gives a shared operator.

    A scan over log Q finds the valley, and Brent's method its floor. Every member takes the same steps.
    """
    from scipy.optimize import minimize_scalar

    trials: dict[float, NamedArrays] = {}

    def error(log_q: float, warm: NamedArrays | None) -> float:
        matrix = assemble(Enclosed(enclosed.source, replace(enclosed.room, q=10**log_q)))
        trials[log_q] = team.once(
            lambda: _trial(matrix, equations, replace(inputs, source=enclosed.source), robust, warm)
        )
        team.release(matrix)
        return float(trials[log_q]["error"])

    def best() -> float:
        return min(trials, key=lambda log_q: float(trials[log_q]["error"]))

    coarse = min(np.arange(LOG_RANGE[0], LOG_RANGE[1] + 0.1, _LOG_STEP).tolist(), key=lambda log_q: error(log_q, None))
    trials = {coarse: trials[coarse]}
    error(coarse, trials[coarse])
    bounds = max(coarse - _LOG_STEP, LOG_RANGE[0]), min(coarse + _LOG_STEP, LOG_RANGE[1])
    minimize_scalar(lambda log_q: error(log_q, trials[best()]), bounds=bounds, options={"xatol": _LOG_TOLERANCE})
    log_q = best()
    least = trials[log_q]
    beside = min(error(log_q + side * np.log10(2), least) for side in (-1, 1))
    spare = len(equations.data) - 2 * int(least["count"]) * equations.any_phaseless
    loose = spare * (beside - float(least["error"])) < _FIRM * float(least["error"])
    return {"q": np.array(10**log_q), "q_loose": np.array(int(loose))}


def _trial(
    matrix: Complexes, equations: Equations, inputs: Inputs, robust: bool, warm: NamedArrays | None
) -> NamedArrays:
    """One fit. With an earlier one to start from, it keeps as many modes, so that the error is smooth in Q."""
    fields, sigma, vh = np.linalg.svd(matrix, full_matrices=False)
    most = max(len(matrix) // (3 if equations.any_phaseless else 2), 1)
    count = int(warm["count"]) if warm else min(int(np.count_nonzero(sigma > _CUTOFF * sigma[0])), most)
    fields, basis = np.ascontiguousarray(fields[:, :count]), vh[:count].conj().T / sigma[:count]

    tamed = equations.tamed() if robust else equations
    projections, norm = fields.conj().T @ tamed.by_group(slice(None)), np.linalg.norm(tamed.data)
    if not equations.any_phaseless:
        turns = align(projections)[0]
        equations, fit = equations.turned(turns), fields @ (projections @ turns)
    elif warm:
        start = fields.conj().T @ warm["fit"] / norm
        fit = fields @ (norm * descend(fields, tamed, start.view(np.float64))[1].view(np.complex128))
    else:
        fit = pilot_fit(fields, Modes(sigma[:count], basis, projections), tamed, inputs)[0]
    if robust:
        fit = project(fields, without_outliers(fields, equations, fit, None)[0])
    squared = np.sort(np.abs(equations.errors(fit)) ** 2)
    error = squared[: max(int(len(squared) * (_TRUSTED_SHARE if robust else 1)), 1)].sum()
    return {"error": np.array(error), "count": np.array(count), "fit": fit}
