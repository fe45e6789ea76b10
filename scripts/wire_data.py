"""Three skew wires for nec2c, with their near field at 400 scattered points, and a job that transforms it."""

import numpy as np

JOB = """\
[problem]
kind = "nearfield"
frequency = "299.8 MHz"
samples = "wires.out"
reference = "wires.out"
source = { shape = "box", size = [0.8, 0.8, 0.8] }
"""
_WIRES = """\
CM Three skew wires
CE
GW 1 21 0 0 -0.24 0.05 0.02 0.24 0.001
GW 2 21 -0.2 -0.1 -0.25 -0.15 0.12 0.22 0.001
GW 3 21 0.12 -0.2 -0.1 0.25 0.18 0.12 0.001
GE 0
EX 0 1 11 0 1 0
FR 0 1 0 0 299.8 0
"""


def deck() -> str:
    rng = np.random.default_rng(0)
    directions = rng.normal(size=(400, 3))
    points = directions / np.linalg.norm(directions, axis=1, keepdims=True) * rng.uniform(1, 2.5, (400, 1))
    near = "".join("NE 0 1 1 1 {:.4f} {:.4f} {:.4f} 0 0 0\n".format(*point) for point in points)
    return f"{_WIRES}{near}RP 0 19 36 1000 0 0 10 10\nEN\n"
