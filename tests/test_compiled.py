import os
import sys
from pathlib import Path

import numpy as np
import pytest

from hpcopt.compiled import apart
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


# Vectors wider than any processor's make every loop particular about the distance between its arrays.
CROWDED_HEAP = """
import ctypes, random
import llvmlite.binding
import numpy as np

llvmlite.binding.set_option("", "-force-vector-interleave=16")

from hpcopt.em.room.images import image_fields
from hpcopt.em.yagi.pattern import intensity
from hpcopt.problems.array.lobes import TERMS, sample
from hpcopt.problems.array.shifters import walk
from hpcopt.problems.minimax.solvers.penalty import Penalty, joined
from hpcopt.problems.minimax.solvers.programme import Limit, Programme

libc = ctypes.CDLL(None)
libc.malloc.restype, libc.free.argtypes = ctypes.c_void_p, [ctypes.c_void_p]
normal, shuffler = np.random.default_rng(1).normal, random.Random(1)

def crowd():
    "Has the next small arrays of each size lie side by side, in any order."
    for size in range(24, 520, 16):
        blocks = sorted(libc.malloc(size) for _ in range(40))
        last = shuffler.sample(blocks[-7:], 7)
        for block in last + blocks[:-7]:
            libc.free(block)

def descend(matrix, y):
    penalty = Penalty(Programme.of([Limit("min_field", 0, 1, ratio=1.0)], [matrix], 1.0), np.ones(len(matrix)))
    return penalty.descend(y, 5.0, 0.0, 40).y

def images(points, positions):
    return image_fields((9.0, 8.0, 7.0), 3 - 0.1j, 0.9, 2, points, positions)

def turns(fields):
    return walk(fields, np.array([4, 12, 16]), np.pi / 4, 20)

for function, *arrays in [
    *[(descend, joined(normal(size=(12, 2 * feeds))), normal(size=2 * feeds)) for feeds in (3, 6, 10)],
    (intensity, joined(normal(size=(2, 3, 8))), normal(size=(2, 4)), np.linspace(0, 1, 16), np.linspace(0, 1, 16)),
    (sample, joined(normal(size=(1, 3, 2 * TERMS))), np.linspace(0, 3, 16)),
    (images, 3 + normal(size=(2, 3)), 3 + normal(size=(2, 3))),
    (turns, normal(size=(6, 2, 16))),
]:
    results = set()
    for _ in range(200):
        crowd()
        results.add(function(*[array.copy() for array in arrays]).tobytes())
    assert len(results) == 1, (function, len(results))
"""


@pytest.mark.slow
def test_a_kernels_rounding_does_not_depend_on_where_its_arrays_lie(tmp_path):
    own_cache = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    execute([sys.executable, "-c", CROWDED_HEAP], env=own_cache).succeeded()


def test_arrays_made_apart_are_zero_and_four_of_the_widest_vectors_from_each_other():
    apart(3).base.fill(np.nan)  # for the next to be made of
    arrays = [apart(3) for _ in range(100)]
    assert np.array_equal(arrays, np.zeros((100, 3)))
    assert np.diff(sorted(array.ctypes.data for array in arrays)).min() > 4 * 64
