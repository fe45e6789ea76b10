"""What every algorithm must do, with each of its operators. The rows that need ranks are in tests/parallel."""

import numpy as np
import pytest

from hpcopt.algorithms import ALGORITHMS, ranking
from hpcopt.algorithms.crossover import CROSSOVERS
from hpcopt.algorithms.mutation import MUTATIONS
from hpcopt.algorithms.selection import SELECTIONS
from hpcopt.errors import InputError
from hpcopt.space import Space

BOX = Space([-5] * 4, [5] * 4)
VARIANTS = [
    *((name, {}) for name in ALGORITHMS),
    *(("ga", {"crossover": name, "children": 2}) for name in CROSSOVERS),
    *(("ga", {"mutation": name}) for name in MUTATIONS),
    *(("ga", {"selection": name, "scaling": "linear"}) for name in SELECTIONS),
    ("ga", {"selection": "roulette", "scaling": "rank", "sharing": 0.05, "adaptive_rates": True}),
    ("ga", {"replacement": "steady-state", "elitism": "simple", "elites": 3, "population": 21}),
    ("ga", {"replacement": "one-pair", "elitism": "none"}),
    ("ga", {"elitism": "simple", "reductions": [0.001, 0.9], "reduction_size": 0.5}),
    ("ga", {"coding": "gray", "crossover": "one-point", "children": 2}),
    ("ga", {"coding": "binary", "mutation": "creep", "creep": 0.004}),
    ("micro-ga", {"coding": "gray", "bits": [12]}),
    ("pso", {"wall": "reflecting", "inertia": [0.9, 0.4], "cognitive": 2, "social": 2}),
    ("pso", {"wall": "invisible", "neighbourhood": "global"}),
    ("cma-es", {"diagonal": True, "restarts": "ipop"}),
    ("cma-es", {"runs": 4, "restarts": "same"}),
]


def build(name, options, space=BOX, seed=0, starts=None, horizon=15_000):
    kind = ALGORITHMS[name]
    return kind(kind.options_type(**options), space, np.random.SeedSequence(seed), horizon, starts)


@pytest.fixture(params=VARIANTS, ids=lambda variant: "-".join(map(str, (variant[0], *variant[1].values()))))
def make(request):
    return lambda *arguments, **keywords: build(*request.param, *arguments, **keywords)


def sphere(x):
    return np.column_stack([np.zeros(len(x)), np.sum((x - 1.3) ** 2, axis=1)])


def drive(algorithm, score, generations=np.inf, evaluations=np.inf):
    """Returns the best elite, and checks every point on the way."""
    space, until = algorithm.space, algorithm.told + evaluations
    while generations > 0 and algorithm.told < until:
        x = algorithm.ask()
        assert len(x)
        assert np.all((space.lower <= x) & (x <= space.upper))
        algorithm.tell(score(x))
        generations -= 1
    x, scores = algorithm.elites(1)
    return x[0], scores[0]


def same(a, b):
    return a.keys() == b.keys() and all(np.array_equal(a[name], b[name]) for name in a)


def test_it_does_far_better_than_chance_on_a_shifted_bowl(make):
    """The best of as many random points would be near 0.3."""
    x, score = drive(make(), sphere, evaluations=15_000)
    assert score[1] == sphere(x[None])[0, 1] < 0.03


def test_feasible_designs_beat_cheaper_infeasible_ones(make):
    def score(x):
        return np.column_stack([np.maximum(3 - x[:, 0], 0), sphere(x)[:, 1]])

    x, (violation, _) = drive(make(horizon=5000), score, evaluations=5000)
    assert violation == 0
    assert 3 <= x[0] < 3.5


def test_it_goes_on_after_populations_that_failed_wholly_or_in_part(make):
    algorithm = make(horizon=5000)
    drive(algorithm, lambda x: ranking.worst(len(x)), 3)
    assert drive(algorithm, lambda x: np.where(x[:, :1] < -2, np.inf, sphere(x)), evaluations=5000)[1][1] < 1


def test_fixed_variables_keep_exactly_their_value_and_integers_are_whole(make):
    def score(x):
        assert np.all(x[:, [0, 2]] == [0.1, 7])
        assert set(x[:, 3]) <= {-2, -1, 0, 1, 2, 3}
        return sphere(x)

    space = Space([0.1, -5, 7, -2.5], [0.1, 5, 7, 3], integer=[False, False, True, True])
    assert drive(make(space), score, evaluations=1500)[0][3] == 1


def test_with_nothing_free_it_still_runs(make):
    assert drive(make(Space([2, 3], [2, 3])), sphere, 30)[0].tolist() == [2, 3]


def test_the_widest_bounds_a_start_outside_and_a_corner_optimum_in_1000_variables(make):
    algorithm = make(Space([-1e300] * 1000, [1e300] * 1000), starts=np.full((1, 1000), np.inf))
    x, _ = drive(algorithm, lambda x: np.column_stack([np.zeros(len(x)), -np.sum(x / 1e300, axis=1)]), 12)
    np.testing.assert_allclose(x, 1e300, rtol=1e-12)


@pytest.mark.parametrize("violation", [0, 1])
def test_the_seed_alone_decides_even_between_ties(make, violation):
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    runs = [make(seed=seed) for seed in (0, 0, 1)]
    for algorithm in runs:
        drive(algorithm, lambda x: np.full((len(x), 2), float(violation)), 25)
    assert same(runs[0].state(), runs[1].state())
    assert not same(runs[0].state(), runs[2].state())
    assert np.array_equal(before, np.random.get_state()[1])  # noqa: NPY002


def test_saving_and_restoring_at_every_generation_changes_no_bit(make):
    straight, hopping = make(horizon=1000), make(horizon=1000)
    drive(straight, sphere, 60)
    for generation in range(60):
        state = hopping.state()
        hopping = make(seed=100 + generation, horizon=1000)
        hopping.restore(state)
        drive(hopping, sphere, 1)
    assert same(straight.state(), hopping.state())


def test_a_better_migrant_becomes_the_elite_once(make):
    algorithm, migrant = make(), np.full((1, 4), 1.3)
    drive(algorithm, sphere, 1)
    for _ in range(2):
        algorithm.absorb(migrant, sphere(migrant))
    assert np.sum(np.all(algorithm.population == migrant, axis=1)) <= 1
    np.testing.assert_allclose(drive(algorithm, sphere, 1)[0], 1.3, atol=2e-3)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_run_far_past_its_horizon_and_through_restarts_stays_sound_exact_and_small(name):
    straight, hopping = (build(name, {"population": 6}, horizon=3000) for _ in range(2))
    drive(straight, sphere, 3000)
    sizes = []
    for _ in range(30):
        drive(hopping, sphere, 100)
        state, hopping = hopping.state(), build(name, {"population": 6}, horizon=3000)
        hopping.restore(state)
        sizes.append(sum(array.nbytes for array in state.values()))
        assert not any(np.isnan(array).any() for array in state.values())
    assert same(straight.state(), hopping.state())
    assert max(sizes) < 30_000


@pytest.mark.parametrize("wall", ["absorbing", "reflecting", "invisible"])
def test_a_swarm_that_explodes_never_leaves_the_box(wall):
    swarm = build("pso", {"inertia": 2, "wall": wall, "velocity_limit": 1}, Space([-1e300] * 30, [1e300] * 30))
    drive(swarm, lambda x: sphere(x / 1e300), 300)
    assert np.isfinite(swarm.velocities).all()


@pytest.mark.parametrize(
    ("lower", "upper", "integer"),
    [(1, 0, False), (np.nan, 1, False), (0, np.inf, True), (-1.7e308, 1.7e308, False), (0.2, 0.8, True)],
)
def test_unsound_bounds_are_refused_naming_the_variable(lower, upper, integer):
    with pytest.raises(InputError, match="Variable 2"):
        Space([0, lower], [1, upper], integer=integer)


@pytest.mark.parametrize(("diagonal", "most"), [(False, 6000), (True, 3500)])
def test_cma_es_learns_an_ill_conditioned_ellipsoid_in_the_evaluations_that_it_should(diagonal, most):
    rotation = np.eye(10) if diagonal else np.linalg.qr(np.random.default_rng(0).normal(size=(10, 10))).Q

    def score(x):
        return np.column_stack([np.zeros(len(x)), ((x - 1) @ rotation) ** 2 @ np.logspace(0, 6, 10)])

    algorithm = build("cma-es", {"diagonal": diagonal}, Space([-5] * 10, [5] * 10))
    assert drive(algorithm, score, evaluations=most)[1][1] < 1e-9


def test_l_shade_shrinks_to_four_and_solves_a_separable_rastrigin():
    def score(x):
        return np.column_stack([np.zeros(len(x)), np.sum((x - 1) ** 2 + 20 * np.sin(np.pi * x) ** 2, axis=1)])

    algorithm = build("l-shade", {}, Space([-5] * 10, [5] * 10), horizon=30_000)
    first = len(algorithm.ask())
    drive(algorithm, score, evaluations=15_000)
    assert len(algorithm.ask()) == pytest.approx((first + 4) / 2, abs=1)
    assert drive(algorithm, score, evaluations=15_000)[1][1] < 1e-8
