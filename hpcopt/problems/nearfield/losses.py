"""The robust fits of Pérez 2005, equations 4.23-4.25, as losses that are zero for a perfect fit.

With e the error of a term and s the scale, F1 and F2 are Σ 1/(1 + |e|²/s²). That is the number of terms less the loss
Σ |e|²/(s² + |e|²), which keeps its digits near the optimum. F3 is the loss Σ |e| itself.
"""

import math

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.compiled import kernel


def term_losses(squared: Floats, scale: float, absolute: bool) -> Floats:
    return np.sqrt(squared) if absolute else squared / (scale**2 + squared)


def term_slopes(squared: Floats, scale: float, absolute: bool) -> Floats:
    """The derivative of each term's loss by its squared error."""
    if absolute:
        return 0.5 / np.sqrt(np.maximum(squared, (1e-15 * scale) ** 2))
    return (scale / (scale**2 + squared)) ** 2


@kernel("f8[:, ::1](f4[:, ::1], f4[::1], f4[::1], b1)", reorder=True)
def slab_sums(fields: Floats, data: Floats, rest: Floats, absolute: bool) -> Floats:
    """Each design's squared error and loss over one slab, shape (n, 2), for fields in units of the scale.

    `fields` (n, 2 rows) and `data` are complex numbers seen as floats. The three cases are spelled out because the
    compiler vectorises only a stride that it knows.
    """
    terms = len(rest)
    width = len(data) // terms
    sums = np.empty((len(fields), 2))
    squared = rest.copy()
    for i in range(len(fields)):
        f = fields[i]
        if width == 2:
            for t in range(terms):
                a, b = f[2 * t] - data[2 * t], f[2 * t + 1] - data[2 * t + 1]
                squared[t] = rest[t] + a * a + b * b
        elif width == 4:
            for t in range(terms):
                a, b = f[4 * t] - data[4 * t], f[4 * t + 1] - data[4 * t + 1]
                c, d = f[4 * t + 2] - data[4 * t + 2], f[4 * t + 3] - data[4 * t + 3]
                squared[t] = rest[t] + a * a + b * b + c * c + d * d
        elif width == 6:
            for t in range(terms):
                a, b = f[6 * t] - data[6 * t], f[6 * t + 1] - data[6 * t + 1]
                c, d = f[6 * t + 2] - data[6 * t + 2], f[6 * t + 3] - data[6 * t + 3]
                g, h = f[6 * t + 4] - data[6 * t + 4], f[6 * t + 5] - data[6 * t + 5]
                squared[t] = rest[t] + a * a + b * b + c * c + d * d + g * g + h * h
        error = loss = np.float32(0)
        if absolute:
            for t in range(terms):
                error += squared[t]
                loss += np.float32(math.sqrt(squared[t]))
        else:
            for t in range(terms):
                error += squared[t]
                loss += squared[t] / (np.float32(1) + squared[t])
        sums[i, 0], sums[i, 1] = error, loss
    return sums
