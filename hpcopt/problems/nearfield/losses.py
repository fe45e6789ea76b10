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

    `fields` (rows, 2 n) and `data` (2 rows) are complex numbers seen as floats. The inner loops run over the designs.
    """
    designs, rows_a_term = fields.shape[1] // 2, len(fields) // len(rest)
    squared = np.empty(designs, dtype=np.float32)
    error, loss = np.zeros_like(squared), np.zeros_like(squared)
    for term in range(len(rest)):
        squared[:] = rest[term]
        for row in range(term * rows_a_term, (term + 1) * rows_a_term):
            real, imaginary = data[2 * row], data[2 * row + 1]
            for i in range(designs):
                a, b = fields[row, 2 * i] - real, fields[row, 2 * i + 1] - imaginary
                squared[i] += a * a + b * b
        if absolute:
            for i in range(designs):
                error[i] += squared[i]
                loss[i] += np.float32(math.sqrt(squared[i]))
        else:
            for i in range(designs):
                error[i] += squared[i]
                loss[i] += squared[i] / (np.float32(1) + squared[i])
    sums = np.empty((designs, 2))
    for i in range(designs):
        sums[i, 0], sums[i, 1] = error[i], loss[i]
    return sums
