"""A sine and cosine for kernels. The library's are calls, which no compiler here can vectorise."""

import math

import numpy as np

from hpcopt.compiled import inlined

_SINE = tuple((-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(10))
_COSINE = tuple((-1) ** n * math.pi ** (2 * n) / math.factorial(2 * n) for n in range(10))


@inlined
def cos_sin(turns: float) -> tuple[float, float]:
    """Of 2π `turns`, to 1e-14: Taylor series of the half angle, which lies within ±π/2."""
    t = turns - np.rint(turns)
    u, a, b = t * t, _SINE, _COSINE
    s = a[5] + u * (a[6] + u * (a[7] + u * (a[8] + u * a[9])))
    c = b[5] + u * (b[6] + u * (b[7] + u * (b[8] + u * b[9])))
    s = t * (a[0] + u * (a[1] + u * (a[2] + u * (a[3] + u * (a[4] + u * s)))))
    c = b[0] + u * (b[1] + u * (b[2] + u * (b[3] + u * (b[4] + u * c))))
    return (c - s) * (c + s), 2 * s * c
