"""The two-dimensional step, the penalty and the relaxation, each against something plain."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from hpcopt.problems.minimax.solvers import relaxation
from hpcopt.problems.minimax.solvers.penalty import Penalty, joined
from hpcopt.problems.minimax.solvers.plane import best_mixture
from hpcopt.problems.minimax.solvers.programme import Limit, Programme
from tests.minimax_cases import brute_force, gaussian

LOWEST, HIGHEST = Limit("min_field", 0, 1, ratio=1), Limit("max_field", 0, -1, ratio=1)
KINDS = {
    "lowest": [LOWEST],
    "highest": [HIGHEST],
    "cap": [LOWEST, Limit("sidelobe_field", 1, -1, field=0.9)],
    "isolation": [LOWEST, Limit("isolation_db", 1, -1, ratio=3)],
    "floor": [Limit("sidelobe_field", 1, -1, ratio=1), Limit("min_field", 0, 1, field=0.2)],
}


def step(programme):
    mixture = best_mixture(*programme.rows.T, np.array([programme.sign, programme.floor, programme.slope]))
    return None if mixture is None else programme.standing(programme.rows @ mixture)


@pytest.mark.parametrize("kind", KINDS)
def test_the_plane_step_agrees_with_brute_force(kind):
    rng, compared = np.random.default_rng(1), 0
    for points in (1, 2, 2, 3, 3, 4, 5, 5, 8, 12, 30, 80):
        regions = [gaussian(rng, points, 2), gaussian(rng, 3, 2)]
        programme = Programme.of(KINDS[kind], [region.real + 0j if points == 8 else region for region in regions], 1)
        exact, brute = step(programme), brute_force(programme.rows, programme.sign, programme.floor, programme.slope)
        if exact is None:
            assert brute == -np.inf
            continue
        assert exact[0] == 0
        assert -exact[1] >= brute - 1e-6
        assert -exact[1] == pytest.approx(brute, abs=2e-3)
        compared += 1
    assert compared >= 5


@pytest.mark.parametrize(
    ("rows", "lowest"),
    [
        (np.tile(np.eye(2), (200, 1)), 0.5**0.5),  # a whole circle of optima, and every row tight on it
        (np.column_stack([np.ones(300), 0.5 * np.exp(2j * np.pi * np.arange(300) / 300)]), 1),  # all meet at a point
        (np.outer([1, 2j, -3], [3, 4j]), 5),
        (np.diag([1e5, 1]), 1 / np.hypot(1, 1e-5)),
    ],
)
def test_the_plane_step_is_exact_in_ties(rows, lowest):
    assert -step(Programme.of([LOWEST], [rows + 0j], 1))[1] == pytest.approx(lowest, rel=1e-9)


def plain_merit(programme, y, stiffness, shift):
    field = np.abs(programme.rows @ programme.normalised(joined(y)))

    def at(level):
        excess = np.maximum(shift + programme.floor + programme.slope * level - programme.sign * field, 0)
        return -level + stiffness / 2 * excess @ excess

    return minimize_scalar(at, tol=1e-12).fun


@pytest.mark.parametrize("kind", KINDS)
def test_the_compiled_merit_is_the_plain_one_and_so_is_its_gradient(kind):
    rng = np.random.default_rng(2)
    programme = Programme.of(KINDS[kind], [gaussian(rng, 9, 4), gaussian(rng, 5, 4)], 0.7)
    programme = programme.in_basis(programme.scaled_modes())
    shift, y = 0.1 * rng.random(len(programme.rows)), rng.normal(size=8)
    penalty = Penalty(programme, shift)
    point = penalty.descend(y, 3.0, shift, 1)
    assert point.merit == pytest.approx(plain_merit(programme, y, 3, shift), abs=1e-12)
    ends = np.array([[plain_merit(programme, y + h, 3, shift) for h in (step, -step)] for step in 1e-5 * np.eye(8)])
    np.testing.assert_allclose(point.gradient, (ends[:, 0] - ends[:, 1]) / 2e-5, atol=1e-6)
    assert np.abs(penalty.descend(y, 3.0, shift, 300).gradient).max() < 1e-5


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("all_at_once", [800, 40])
def test_no_weights_give_a_tighter_bound(kind, all_at_once, monkeypatch):
    """A covariance that meets every row at the bound's own level proves that."""
    monkeypatch.setattr(relaxation, "_ALL_AT_ONCE", all_at_once)
    rng = np.random.default_rng(3)
    programme = Programme.of(KINDS[kind], [gaussian(rng, 150, 6), gaussian(rng, 9, 6)], 1)
    found = relaxation.relax(programme)
    powers = np.einsum("ij,jk,ik->i", programme.rows, found.covariance, programme.rows.conj()).real
    assert np.trace(found.covariance) == pytest.approx(1)
    assert np.linalg.eigvalsh(found.covariance)[0] > -1e-12
    assert (programme.sign * powers - programme.floor - programme.slope * found.level).min() > -1e-7
