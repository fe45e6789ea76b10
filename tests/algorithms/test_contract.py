"""What every algorithm must do."""

import numpy as np
import pytest

from hpcopt.algorithms import ALGORITHMS, ranking
from hpcopt.errors import InputError
from hpcopt.space import Space

BOX = Space([-5] * 4, [5] * 4)


@pytest.fixture(params=ALGORITHMS)
def make(request):
    def build(space=BOX, seed=0, starts=None):
        kind = ALGORITHMS[request.param]
        return kind(kind.options_type(), space, np.random.SeedSequence(seed), starts)

    return build


def sphere(x):
    return np.column_stack([np.zeros(len(x)), np.sum((x - 1.3) ** 2, axis=1)])


def drive(algorithm, score, generations):
    for _ in range(generations):
        x = algorithm.ask()
        assert np.all((algorithm.space.lower <= x) & (x <= algorithm.space.upper))
        algorithm.tell(score(x))
    x, scores = algorithm.elites(1)
    return x[0], scores[0]


def same(a, b):
    return a.keys() == b.keys() and all(np.array_equal(a[name], b[name]) for name in a)


def test_it_finds_a_shifted_minimum(make):
    x, score = drive(make(), sphere, 600)
    np.testing.assert_allclose(x, 1.3, atol=0.1)
    assert score[1] == sphere(x[None])[0, 1]


def test_feasible_designs_beat_cheaper_infeasible_ones(make):
    def score(x):
        return np.column_stack([np.maximum(3 - x[:, 0], 0), sphere(x)[:, 1]])

    x, (violation, _) = drive(make(), score, 600)
    assert violation == 0
    assert x[0] == pytest.approx(3, abs=0.15)


def test_it_goes_on_after_a_population_that_all_failed(make):
    algorithm = make()
    drive(algorithm, lambda x: ranking.worst(len(x)), 3)
    assert drive(algorithm, sphere, 200)[1][1] < 0.5


def test_a_variable_with_equal_bounds_keeps_exactly_that_value(make):
    assert drive(make(Space([0.1, -5, 7], [0.1, 5, 7])), sphere, 50)[0][[0, 2]].tolist() == [0.1, 7]


def test_the_widest_bounds_and_a_corner_optimum_stay_finite_and_inside(make):
    space = Space([-1e300] * 1000, [1e300] * 1000)
    algorithm = make(space, starts=np.full((1, 1000), np.inf))
    x, _ = drive(algorithm, lambda x: np.column_stack([np.zeros(len(x)), -np.sum(x / 1e300, axis=1)]), 20)
    np.testing.assert_allclose(x, 1e300, rtol=1e-12)


def test_the_seed_alone_decides_even_between_ties(make):
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    runs = [make(seed=seed) for seed in (0, 0, 1)]
    for algorithm in runs:
        drive(algorithm, lambda x: np.ones((len(x), 2)), 10)
    assert same(runs[0].state(), runs[1].state())
    assert not same(runs[0].state(), runs[2].state())
    assert np.array_equal(before, np.random.get_state()[1])  # noqa: NPY002


def test_saving_and_restoring_at_every_generation_changes_no_bit(make):
    straight, hopping = make(), make()
    drive(straight, sphere, 40)
    for generation in range(40):
        state = hopping.state()
        hopping = make(seed=100 + generation)
        hopping.restore(state)
        drive(hopping, sphere, 1)
    assert same(straight.state(), hopping.state())


def test_a_better_migrant_becomes_the_elite_once(make):
    algorithm, migrant = make(), np.full((1, 4), 1.3)
    drive(algorithm, sphere, 1)
    for _ in range(2):
        algorithm.absorb(migrant, sphere(migrant))
    assert np.sum(np.all(algorithm.population == migrant, axis=1)) <= 1
    np.testing.assert_allclose(drive(algorithm, sphere, 1)[0], 1.3, atol=1e-3)


@pytest.mark.parametrize(("lower", "upper"), [(1, 0), (np.nan, 1), (0, np.inf), (-1.7e308, 1.7e308)])
def test_unsound_bounds_are_refused_naming_the_variable(lower, upper):
    with pytest.raises(InputError, match="Variable 2"):
        Space([0, lower], [1, upper])
