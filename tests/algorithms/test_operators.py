import numpy as np
import pytest

from hpcopt.algorithms import binary, operators, pso
from hpcopt.algorithms.micro_ga import BinaryMicroGa, RealMicroGa
from hpcopt.space import Space

SPACE = Space(-np.arange(1.0, 38), 2 * np.arange(1.0, 38))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_tournament_of_two_picks_each_rank_as_often_as_theory_says(rng):
    shares = np.bincount(operators.tournament(rng, 5, 100_000, 2).ravel()) / 200_000
    np.testing.assert_allclose(shares, np.array([9, 7, 5, 3, 1]) / 25, atol=0.005)


@pytest.mark.parametrize(("name", "reach"), [("blend", (-0.5, 1.5)), ("convex", (0, 1)), ("discrete", (0, 1))])
def test_crossovers_reach_as_far_as_they_should_at_the_rate_asked(rng, name, reach):
    parents = np.array([[0] * 2000, [1] * 2000])
    children = operators.cross(rng, name, 0.7, np.array([np.zeros(37), np.ones(37)]), parents, SPACE)
    np.testing.assert_allclose([children.min(), children.max()], reach, atol=1e-3)
    assert np.mean(children != 0) == pytest.approx(0.35 if name == "discrete" else 0.7, abs=0.01)


def test_recombine_agrees_with_its_plain_twin(rng):
    population, parents = SPACE.sample(rng, 9), rng.integers(9, size=(2, 20))
    weights = rng.uniform(-1, 2, (20, 37)).astype(np.float32)
    first, second = population[parents]
    children = operators.recombine(population, parents, weights, SPACE.lower, SPACE.upper)
    assert np.array_equal(children, SPACE.clip(first + weights * (second - first)))


@pytest.mark.parametrize("name", operators.MUTATIONS)
def test_mutations_touch_the_share_asked_and_stay_inside(rng, name):
    before = SPACE.sample(rng, 2000)
    after = before.copy()
    operators.mutate(rng, name, 0.1, 0.03, after, SPACE)
    assert np.mean(after != before) == pytest.approx(0.1, abs=0.005)
    assert np.array_equal(after, SPACE.clip(after))


@pytest.mark.parametrize("bits", [1, 8, 11, 32])
def test_binary_codes_round_to_the_nearest_level_and_survive_a_round_trip(rng, bits):
    x = np.vstack([SPACE.sample(rng, 50), SPACE.lower, SPACE.upper])
    codes = binary.encode(x, SPACE.lower, SPACE.upper, bits)
    assert np.array_equal(codes, np.rint((x - SPACE.lower) / SPACE.width * (2**bits - 1)))
    decoded = binary.decode(codes, SPACE.lower, SPACE.upper, bits)
    np.testing.assert_allclose(decoded, SPACE.lower + codes / (2**bits - 1) * SPACE.width, atol=1e-12)
    assert np.array_equal(binary.encode(decoded, SPACE.lower, SPACE.upper, bits), codes)


@pytest.mark.parametrize("rate", [0, 0.25, 0.5, 0.7, 1])
def test_uniform_crossover_takes_that_share_of_bits_from_the_second_parent(rng, rate):
    codes = np.array([[0] * 100, [0xFFFFFFFF] * 100], dtype=np.uint32)
    children = binary.cross_uniformly(codes, np.array([[0] * 99, [1] * 99]), binary.random_masks(rng, (99, 100), rate))
    ones = np.unpackbits(children.view(np.uint8))
    assert ones.mean() == pytest.approx(rate, abs=0.005)
    assert binary.differing_bits(np.vstack([codes[:1], children])) == ones.sum()


@pytest.mark.parametrize("kind", [BinaryMicroGa, RealMicroGa])
def test_a_micro_ga_that_agrees_restarts_and_keeps_its_best(kind):
    same = np.tile(SPACE.lower, (8, 1))
    algorithm = kind(kind.options_type(population=8), SPACE, np.random.SeedSequence(0), same)
    algorithm.tell(np.zeros((8, 2)))
    assert np.all(np.ptp(algorithm.ask(), axis=0) > SPACE.width / 4)
    algorithm.tell(np.ones((8, 2)))
    assert np.array_equal(algorithm.elites(1)[0][0], SPACE.lower)


def test_flight_agrees_with_its_plain_twin(rng):
    x, v, memories = (SPACE.sample(rng, 12) for _ in range(3))
    leaders, pulls = rng.integers(12, size=12), rng.random((2, 12, 37), dtype=np.float32)
    speed = (
        2 * v + 1.5 * pulls[0].astype(float) * (memories - x) + 1.25 * pulls[1].astype(float) * (memories[leaders] - x)
    )
    speed = np.clip(speed, -0.4 * SPACE.width, 0.4 * SPACE.width)
    arrived = pso.fly(x, v, memories, leaders, pulls, np.array([2, 1.5, 1.25, 0.4]), SPACE.lower, SPACE.upper)
    np.testing.assert_allclose(arrived, SPACE.clip(x + speed), atol=1e-12)
    np.testing.assert_allclose(v, np.where(SPACE.clip(x + speed) == x + speed, speed, 0), atol=1e-12)
