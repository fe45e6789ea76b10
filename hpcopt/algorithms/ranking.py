"""How designs compare.

A score is the pair (violation, cost). Less violation wins, and between equal violations less cost, so every feasible
design ranks before every infeasible one (Deb 2000). A failed evaluation scores (inf, inf). Scores are never NaN.
"""

import numpy as np

from hpcopt.arrays import Array, Floats, Integers


def order(scores: Floats) -> Integers:
    """Indices of `scores` (n, 2) from best to worst. Ties keep their order."""
    return np.lexsort((scores[:, 1], scores[:, 0]))


def better(a: Floats, b: Floats) -> Array:
    """Where the scores `a` (..., 2) strictly beat the scores `b`."""
    return np.asarray((a[..., 0] < b[..., 0]) | ((a[..., 0] == b[..., 0]) & (a[..., 1] < b[..., 1])))


def clearly_better(a: Floats, b: Floats, margin: float = 1e-6) -> bool:
    """Whether the score `a` beats `b` by more than that share of itself. The default allows for single precision."""
    return bool(better(a + margin * np.abs(a), b))


def worst(*shape: int) -> Floats:
    """Scores that beat nothing, shape (*shape, 2)."""
    return np.full((*shape, 2), np.inf)


def as_costs(scores: Floats) -> Floats:
    """One number a design, in the order of the scores: if infeasible, the worst feasible cost plus its violation."""
    feasible = scores[:, 0] == 0
    worst_feasible = scores[feasible, 1].max() if feasible.any() else 0.0
    return np.where(feasible, scores[:, 1], worst_feasible + scores[:, 0])
