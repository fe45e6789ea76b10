import numpy as np
import pytest

from hpcopt.job.load import load_job
from hpcopt.parallel.world import World
from hpcopt.problems.benchmark import FUNCTIONS
from tests.launching import result, settings


def problem(function, *assignments):
    made = load_job("rastrigin", [f"problem.function={function}", "problem.variables=2", *assignments]).problem
    made.prepare(World(), None)
    return made


@pytest.mark.parametrize(
    ("function", "x", "value"),
    [
        ("step", [2.6, -0.49], 3),
        ("peaks", [-0.0093, 1.5814], 8.1062),
        ("peaks", [0, 0], 8 / 3 / np.e),
        ("rastrigin", [1, 0.5], 21.25),
        ("rosenbrock", [-1.2, 1], 24.2),
        ("ellipsoid", [2, 3], 9_000_004),
    ],
)
def test_known_values(function, x, value):
    assert problem(function, "problem.shift=false").evaluate(np.array([x], float))["value"][0] == pytest.approx(
        value, abs=5e-5
    )


def test_the_rotation_keeps_distances_and_breaks_separability():
    rotated, x = problem("rotated-rastrigin", "problem.shift=false"), np.array([[0, 0], [1.0, 0]])
    np.testing.assert_allclose(rotated.stored["rotation"] @ rotated.stored["rotation"].T, np.eye(2), atol=1e-15)
    assert rotated.evaluate(x)["value"][0] == 0
    assert rotated.evaluate(x)["value"][1] > 2


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_default_search_finds_the_shifted_optimum(cli, function):
    words = settings(f"problem.function={function}", "problem.variables=2", "stop.target=", "stop.evaluations=8000")
    cli("run", "rastrigin", "--out=out", *words).succeeded()
    assert result("out")["metrics"]["distance"] < (0.71 if function == "step" else 1e-5)
    assert np.linalg.norm(result("out")["x"]) > 0.3


def test_a_size_that_the_function_lacks_is_refused(cli):
    cli("check", "rastrigin", *settings("problem.function=peaks")).refused("peaks takes at most 2 variables")
