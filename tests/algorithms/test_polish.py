import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from hpcopt.algorithms.polish import Polish
from hpcopt.space import Space

BOX = Space([-2, -2, -2], [2, 2, 2])
START = np.array([-1.2, 1.0, 2.0])


def polisher(gradient, space=BOX, start=START, violation=None, cost=rosen, slope=rosen_der):
    calls = []

    def score(x):
        assert np.array_equal(x, space.clip(x))
        calls.append(x)
        pair = np.array([violation(x) if violation else 0, cost(x)])
        return pair if np.isfinite(pair).all() else np.full(2, np.inf)

    descent = (lambda x: (score(x), cost(x), slope(x))) if gradient else None
    return Polish(space, start, score, descent, constrained=bool(violation)), calls


def converge(polish):
    polish.advance(lambda: polish.evaluations >= 20_000)
    assert polish.converged
    return polish.x


@pytest.mark.parametrize(("gradient", "most"), [(True, 200), (False, 3000)])
def test_it_solves_rosenbrock_and_counts_its_evaluations(gradient, most):
    polish, calls = polisher(gradient)
    np.testing.assert_allclose(converge(polish), 1, atol=1e-6)
    assert polish.evaluations == len(calls) < most


@pytest.mark.parametrize("gradient", [True, False])
def test_pausing_and_restoring_changes_no_bit_and_repeats_no_evaluation(gradient):
    straight, expected = polisher(gradient)
    converge(straight)
    state, made = None, []
    while True:
        polish, calls = polisher(gradient)
        if state:
            polish.restore(state)
        polish.advance(lambda calls=calls: len(calls) >= 23)
        state, made = polish.state(), made + calls
        if polish.converged:
            break
    assert np.array_equal(made, expected)
    assert np.array_equal(polish.x, straight.x)


@pytest.mark.parametrize("gradient", [True, False])
def test_it_leaves_an_infeasible_start_and_ends_on_the_constraint(gradient):
    polish, _ = polisher(gradient, violation=lambda x: max(0.5 - x[0], 0), cost=lambda x: x @ x, slope=lambda x: 2 * x)
    np.testing.assert_allclose(converge(polish), [0.5, 0, 0], atol=1e-3)
    assert polish.score[0] == 0


@pytest.mark.parametrize("gradient", [True, False])
def test_fixed_variables_stay_and_a_phase_wraps_round(gradient):
    space = Space([0.3, -180], [0.3, 180], periodic=[False, True])
    polish, _ = polisher(
        gradient,
        space,
        np.array([0.3, 170.0]),
        cost=lambda x: 1 - np.cos(np.radians(x[1] + 160)),
        slope=lambda x: np.array([0, np.radians(np.sin(np.radians(x[1] + 160)))]),
    )
    assert converge(polish).tolist() == [0.3, pytest.approx(-160, abs=1e-3)]


@pytest.mark.parametrize("gradient", [True, False])
def test_failed_evaluations_never_make_the_design_worse(gradient):
    polish, _ = polisher(gradient, cost=lambda x: rosen(x) if x[0] < 0 else np.nan)
    assert converge(polish)[0] < 0
    assert polish.score[1] <= rosen(START)
