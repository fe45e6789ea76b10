"""The bound that explicit weights give, worked out afresh from the matrices.

For weights w ≥ 0 and any x of unit power, Σ sign·w·|row·x|² is at most the largest eigenvalue of Σ sign·w·rowᴴ·row.
If x meets the limits, it is at least Σ sign·w·(limit)². That bounds the objective, however the weights were found.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.problems.minimax.solvers.programme import Limit

_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Certificate:
    weights: list[Floats]  # for each limit, one a point of its region
    bound: float  # on the objective's field
    impossible: bool  # no excitation meets the constraints


def certify(limits: Sequence[Limit], regions: Sequence[Complexes], weights: Floats, unit: float) -> Certificate:
    """`weights` are those of the rows of `Programme.of(limits, regions, unit)`. The bound allows for rounding."""
    sense, matrices = limits[0].sign, [regions[limit.region] for limit in limits]
    parts = np.split(np.maximum(weights, 0), np.cumsum([len(matrix) for matrix in matrices])[:-1])
    parts = [part * (unit / limit.level(unit)) ** 2 for limit, part in zip(limits, parts, strict=True)]
    total = sense * sum(k.sign * k.ratio**2 * part.sum() for k, part in zip(limits, parts, strict=True))
    parts = [part / total for part in parts]
    rows = np.vstack([np.sqrt(part)[:, None] * matrix for part, matrix in zip(parts, matrices, strict=True)])
    sign = np.repeat([limit.sign for limit in limits], [len(part) for part in parts])
    fixed = [limit.sign * limit.field**2 * float(part.sum()) for limit, part in zip(limits, parts, strict=True)]
    rounding = 4 * _EPSILON * (rows.shape[1] + math.sqrt(len(rows)))
    level = _largest_eigenvalue(rows, sign, rounding) - sum(fixed) + rounding * sum(map(abs, fixed))
    strongest = float(np.linalg.norm(matrices[0], axis=1).max())
    impossible = level < (0 if sense > 0 else -1.000001 * strongest**2)
    return Certificate(parts, math.sqrt(max(0.0, sense * level)), impossible)


def _largest_eigenvalue(rows: Complexes, sign: Floats, rounding: float) -> float:
    """Of Σ sign·rowᴴ·row, rounded up."""
    if (sign < 0).all():  # squaring would lose the small singular values
        values = np.linalg.svd(rows, compute_uv=False)
        return -float(max(values[-1] - rounding * values[0], 0) ** 2) * bool(len(rows) >= rows.shape[1])
    return float(np.linalg.eigvalsh((rows.conj().T * sign) @ rows)[-1] + rounding * np.linalg.norm(rows) ** 2)
