import sys
from pathlib import Path

from tests.launching import execute

PROGRAM = """
import numpy as np
from hpcopt.compiled import kernel

@kernel("c16(c16, c16)", reorder=True)
def loose(a, b):
    return a * b

@kernel("c16(c16, c16)")
def strict(a, b):
    return a * b

loose(1j, 1j)
for a, b, c, d in np.random.default_rng(1).normal(size=(100, 4)).tolist():
    assert strict(complex(a, b), complex(c, d)) == complex(a * c - b * d, a * d + b * c)
"""


def test_a_kernels_rounding_does_not_depend_on_what_was_compiled_before_it():
    Path("kernels.py").write_text(PROGRAM)
    execute([sys.executable, "kernels.py"]).succeeded()
