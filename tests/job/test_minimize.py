import os
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, OptimizeResult, rosen, rosen_der

import hpcopt
from tests.launching import execute

BOX = [(-2, 2)] * 3


def test_it_is_called_and_answers_as_scipy_does():
    calls = []
    found = hpcopt.minimize(lambda x, lift: calls.append(x) or rosen(x) + lift, BOX, (5,), maxfev=6000)
    assert isinstance(found, OptimizeResult)
    assert found.success
    np.testing.assert_allclose(found.x, 1, atol=1e-4)
    assert found.fun == rosen(found.x) + 5
    assert found.nfev == len(calls) <= 6000
    assert not os.listdir()


def test_scipys_bounds_a_start_a_gradient_and_a_target():
    found = hpcopt.minimize(rosen, Bounds(-2, 2), x0=np.zeros(12), jac=rosen_der, target=1e-12, seed=np.int64(0))
    assert found.success
    assert found.fun <= 1e-12
    assert found.nfev < 8000
    assert not hpcopt.minimize(rosen, BOX, target=-1, maxfev=300).success


def test_batches_integers_metrics_and_options():
    def metrics(x):
        return {"area": x[:, 0] * x[:, 1], "perimeter": 2 * x.sum(axis=1)}

    options = {"objective.maximize": "area", "objective.require": ("perimeter <= 21",)}
    found = hpcopt.minimize(metrics, [(0, 10), (0, 10)], batch=True, integrality=[1, 0], options=options)
    assert found.x == pytest.approx([5, 5.5])
    assert found.fun == pytest.approx(27.5)


def test_with_a_folder_the_same_call_resumes():
    stopped = hpcopt.minimize(rosen, BOX, maxfev=900, out="kept", options={"stop.wall_time": 1e-3})
    assert not stopped.success
    resumed, straight = (hpcopt.minimize(rosen, BOX, maxfev=900, out=out) for out in (Path("kept"), None))
    assert np.array_equal(resumed.x, straight.x)


def test_a_folder_does_not_answer_for_other_arguments_or_another_function():
    def bowl(x, centre):
        return np.sum((x - centre) ** 2)

    hpcopt.minimize(bowl, BOX, (np.ones(3),), maxfev=200, out="kept")
    for function, centre in ((bowl, -np.ones(3)), (lambda x, centre: 0.0, np.ones(3))):
        with pytest.raises(ValueError, match="other input"):
            hpcopt.minimize(function, BOX, (centre,), maxfev=200, out="kept")


def test_scipys_habits():
    nested = hpcopt.minimize(
        lambda x, a, b: a * x[0] + b, BOX, [1, 2], jac=False, maxfev=200, options={"stop": {"stall": 999}}
    )
    assert nested.nfev <= 200
    assert hpcopt.minimize(rosen, BOX, jac=rosen_der, maxfev=100).nfev <= 100
    assert len({hpcopt.minimize(rosen, BOX, seed=None, maxfev=50).fun for _ in range(2)}) == 2


@pytest.mark.parametrize(
    ("keywords", "phrase"),
    [
        ({"bounds": [(0, 1), (0, None)]}, "Variable 2"),
        ({"bounds": [(0, 1), (0,)]}, "a .lower, upper. pair"),
        ({"jac": "2-point"}, "jac another function"),
        ({"x0": [1, 2]}, "start has 2 entries"),
        ({"algorithms": "cma"}, 'Did you mean "cma-es"'),
        ({"options": {"stop.stal": 5}}, 'Did you mean "stall"'),
        ({"fun": lambda x: np.inf, "maxfev": 200}, "None of"),
    ],
)
def test_a_wrong_argument_is_a_value_error(keywords, phrase):
    with pytest.raises(ValueError, match=phrase):
        hpcopt.minimize(**{"fun": rosen, "bounds": BOX} | keywords)


def test_the_functions_own_exception_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        hpcopt.minimize(lambda x: 1 / 0, BOX)


SCRIPT = """
import os, pathlib, hpcopt
from scipy.optimize import rosen
for seed in (1, 2):
    found = hpcopt.minimize(lambda x: {cost}, [(-2, 2)] * 3, maxfev=3000, seed=seed)
pathlib.Path(f"{{os.getpid()}}.txt").write_text(repr((found.x.tolist(), found.fun, found.nfev)))
"""


@pytest.mark.mpi
def test_the_same_script_gives_every_rank_the_same_answer_under_mpirun():
    script = [sys.executable, "-c", SCRIPT.format(cost="rosen(x)")]
    execute(script).succeeded()
    execute(["mpirun", "-n", 3, *script]).succeeded()
    answers = [path.read_text() for path in Path().glob("*.txt")]
    assert len(answers) == 4
    assert len(set(answers)) == 1


@pytest.mark.mpi
def test_an_exception_on_one_rank_ends_the_script_on_all():
    cost = "1 / hpcopt.parallel.launcher.detect().rank"
    finished = execute(["mpirun", "-n", 2, sys.executable, "-c", SCRIPT.format(cost=cost)])
    assert finished.code == 70
    assert "ZeroDivisionError" in finished.err
