"""Seeded properties of the operators, and each kernel against its plain twin."""

import numpy as np
import pytest

from hpcopt.algorithms import base, binary, cma, crossover, lshade, pso, selection
from hpcopt.algorithms.ga import GaOptions, GeneticAlgorithm
from hpcopt.algorithms.genes import make_genes
from hpcopt.algorithms.micro_ga import MicroGa, RealMicroGa
from hpcopt.algorithms.mutation import MUTATIONS, Stage
from hpcopt.space import Space

SPACE = Space(-np.arange(1.0, 38), 2 * np.arange(1.0, 38))
SEED = np.random.SeedSequence(0)


@pytest.fixture(params=[0, 1, 2])
def rng(request):
    return np.random.default_rng(request.param)


def children_of(rng, parents, pairs=2000, rate=None, space=SPACE, **options):
    """Shape (2, pairs, genes). The first parent is the better."""
    genes = make_genes(GaOptions(children=2, **options), space)
    indices = np.array([[0] * pairs, [1] * pairs])
    children = genes.cross(rng, np.array(parents, dtype=float), indices, genes.crossover_rate if rate is None else rate)
    return children.reshape(pairs, 2, -1).transpose(1, 0, 2)


def mutated(rng, name, rate, progress=0.0, population=None):
    before = SPACE.sample(rng, 3000)
    after = before.copy()
    MUTATIONS[name].apply(
        Stage(rng, SPACE, before if population is None else population, progress, 0.03, 3, 0.8), after, rate
    )
    assert np.array_equal(after, SPACE.clip(after))
    return after, (after - before) / SPACE.width


@pytest.mark.parametrize(
    ("name", "shares"),
    [
        ("tournament", [7 / 16, 5 / 16, 3 / 16, 1 / 16]),
        ("ranking", [0.5, 0.5, 0, 0]),
        *(
            (name, [0.5952, 0.2381, 0.1190, 0.0476]) for name in ("roulette", "remainder", "universal")
        ),  # Ávila's table 2.3
    ],
)
def test_selections_pick_each_member_as_often_as_theory_says(rng, name, shares):
    picks = [selection.SELECTIONS[name](rng, np.array([25.0, 10, 5, 2]), 10, 2) for _ in range(3000)]
    counts = np.array([np.bincount(pick, minlength=4) for pick in picks])
    np.testing.assert_allclose(counts.mean(axis=0) / 10, shares, atol=0.012)
    if name in ("remainder", "universal"):
        assert np.all(counts >= np.floor(10 * np.array(shares)))
    if name == "universal":
        assert np.all(counts <= np.ceil(10 * np.array(shares)))


def test_ranking_reaches_the_whole_better_half_even_one_pair_at_a_time(rng):
    assert set(np.ravel([selection.SELECTIONS["ranking"](rng, np.ones(32), 2, 2) for _ in range(200)])) == set(
        range(16)
    )


def test_merits_follow_the_ranking_and_scaling_limits_the_best():
    merit = selection.merits(np.array([[0, -3], [0, 5], [0, 50], [1, -99], [np.inf, np.inf]]))
    assert np.all(np.diff(merit) < 0)
    assert merit[-1] == 0
    scaled = selection.SCALINGS["linear"](merit)
    assert scaled[0] == pytest.approx(2 * scaled.mean())


def test_sharing_divides_a_merit_by_its_crowd():
    np.testing.assert_allclose(
        selection.shared(np.ones(4), np.array([[0.0], [0], [0.05], [1]]), 0.1), [0.4, 0.4, 0.5, 1]
    )


@pytest.mark.parametrize(
    ("name", "reach"), [("blend", (-0.5, 1.5)), ("convex", (0, 1)), ("discrete", (0, 1)), ("continuous", (0, 0.5))]
)
def test_gene_by_gene_crossovers_reach_as_far_as_they_should_at_the_rate_asked(rng, name, reach):
    first, second = children_of(rng, [np.zeros(37), np.ones(37)], rate=0.7, crossover=name)
    np.testing.assert_allclose([first.min(), first.max()], reach, atol=1 / 256)
    assert np.mean(first != 0) == pytest.approx(0.7, abs=0.01)
    assert np.mean((first != 0) == (second != 1)) > 0.9999
    assert np.array_equal(first + second, np.ones_like(first)) == (name in ("discrete", "continuous"))


def test_heuristic_crossover_steps_past_the_better_parent_or_gives_the_parents_back(rng):
    box = Space([0, 0], [1, 1])
    first, second = children_of(rng, [[0.6, 0.9], [0.5, 0.4]], rate=1, space=box, crossover="heuristic")
    beta = (first - [0.6, 0.9]) / [0.1, 0.5]
    np.testing.assert_allclose(beta[:, 0], beta[:, 1], atol=1e-6)
    assert 0.19 < beta.max() <= 0.2 + 1e-6
    assert np.mean(beta[:, 0] == 0) == pytest.approx(0.8**10, abs=0.025)
    np.testing.assert_allclose(second, np.where(beta > 0, [0.6, 0.9], [0.5, 0.4]))


def test_biased_crossover_gives_avilas_worked_example():
    """Equations 2.12 to 2.14."""
    weights = crossover.biased_weights(np.array([[0, 0, 0, 1, 1]]), np.array([[0.5]])).astype(np.float32)
    parents = np.array([[2.0, 4, 6, 8, 10], [1, 3, 5, 2, 4]])
    children = crossover.recombine(parents, np.array([[0], [1]]), weights, np.zeros(5), np.full(5, 20.0))
    np.testing.assert_allclose(children, [[2, 4, 6, 7.4, 9.4], [1, 3, 5, 5, 7]], rtol=1e-7)


def test_a_segment_runs_from_a_cut_to_either_end(rng):
    masks = crossover.segments(rng, 1000, 6)
    assert np.all(np.abs(np.diff(masks.astype(int))).sum(axis=1) <= 1)
    assert masks.any(axis=1).all()
    assert masks[:, 0].mean() == pytest.approx(masks[:, -1].mean(), abs=0.1)


@pytest.mark.parametrize("name", MUTATIONS)
def test_mutations_choose_the_genes_that_they_should(rng, name):
    changed = mutated(rng, name, 0.2)[1] != 0
    if name in ("multiscale", "creep", "multi-non-uniform-3"):
        assert changed.mean() == pytest.approx(0.2, abs=0.005)
    else:
        counts = changed.sum(axis=1)
        assert np.mean(counts > 0) == pytest.approx(0.2, abs=0.025)
        assert counts[counts > 0].mean() == pytest.approx(
            19 if name == "directional" else 37 if "multi" in name else 1, rel=0.08
        )


def test_the_steps_of_the_mutations(rng):
    after, steps = mutated(rng, "boundary", 1)
    np.testing.assert_allclose(np.minimum(after - SPACE.lower, SPACE.upper - after)[steps != 0], 0, atol=1e-12)
    assert np.median(np.abs(mutated(rng, "creep", 1)[1])) == pytest.approx(0.03)
    assert np.abs(mutated(rng, "directional", 1)[1]).max() == pytest.approx(0.05, rel=1e-3)
    # Half the range is the mean way to a wall. The factors are the means of equations 4.9 and 4.10 halfway through.
    for name, factor in (("multi-non-uniform-1", 0.5**3 / 4), ("multi-non-uniform-2", 1 - 1 / (1 + 0.5**3))):
        assert np.abs(mutated(rng, name, 1, 0.5)[1]).mean() == pytest.approx(factor / 2, rel=0.03)
        assert np.abs(mutated(rng, name, 1, 1.0)[1]).max() == 0


def test_avilas_late_mutation_shrinks_only_for_a_population_at_the_origin(rng):
    assert np.abs(mutated(rng, "directional", 1, 0.9, np.zeros((5, 37)))[1]).max() == 0
    assert np.abs(mutated(rng, "directional", 1, 0.9, SPACE.width[None] / 2)[1]).max() == pytest.approx(0.025, rel=1e-3)


@pytest.mark.parametrize("coding", ["binary", "gray"])
def test_codes_round_to_each_variables_own_levels_and_survive_a_round_trip(rng, coding):
    bits = [1, 32, *rng.integers(1, 33, 35).tolist()]
    genes, tops = make_genes(GaOptions(coding=coding, bits=bits), SPACE), 2 ** np.array(bits) - 1
    x = np.vstack([SPACE.sample(rng, 50), SPACE.lower, SPACE.upper])
    levels, codes = np.rint((x - SPACE.lower) / SPACE.width * tops).astype(np.int64), genes.encode(x)
    assert np.array_equal(codes, levels ^ (levels >> 1) if coding == "gray" else levels)
    np.testing.assert_allclose(genes.decode(codes), SPACE.lower + levels / tops * SPACE.width, atol=1e-12)
    assert np.array_equal(genes.encode(genes.decode(codes)), codes)


@pytest.mark.parametrize("rate", [0, 0.25, 0.5, 0.7, 1])
def test_uniform_crossover_exchanges_that_share_of_the_bits(rng, rate):
    masks = binary.BIT_CROSSOVERS["uniform"][0](rng, 99, np.full(100, 32), rate)
    codes = np.array([[0] * 100, [0xFFFFFFFF] * 100], dtype=np.uint32)
    children = binary.exchange(codes, np.array([[0] * 99, [1] * 99]), masks, 2)
    ones = np.unpackbits(children[::2].copy().view(np.uint8))
    assert ones.mean() == pytest.approx(rate, abs=0.005)
    assert np.array_equal(children[1::2], ~children[::2])
    assert binary.differing_bits(np.vstack([codes[:1], children[::2]])) == ones.sum()


def test_one_point_crossover_cuts_once_anywhere_inside_the_chromosome(rng):
    space = Space([0, 0, 0], [7, 3, 15])
    first, _ = children_of(
        rng, [space.lower, space.upper], rate=1, space=space, coding="binary", bits=[3, 2, 4], crossover="one-point"
    )
    chromosomes = {"{:03b}{:02b}{:04b}".format(*child) for child in first.astype(int)}
    assert chromosomes == {"0" * cut + "1" * (9 - cut) for cut in range(1, 9)}


def test_jump_mutation_flips_each_bit_at_the_rate_and_no_bit_beyond_a_gene(rng):
    codes = np.zeros((20_000, 3), dtype=np.uint32)
    binary.jump(rng, codes, np.array([3, 0, 2]), 0.1)
    shares = np.mean(codes[..., None] >> np.arange(4) & 1, axis=0)
    np.testing.assert_allclose(shares, [[0.1, 0.1, 0.1, 0], [0, 0, 0, 0], [0.1, 0.1, 0, 0]], atol=0.008)


@pytest.mark.parametrize(
    ("options", "children", "parents_left"),
    [
        ({}, 10, 10),
        ({"elitism": "simple", "elites": 3}, 10, 3),
        ({"elitism": "none"}, 10, 0),
        ({"replacement": "steady-state", "replaced": 0.4, "elitism": "simple"}, 4, 6),
        ({"replacement": "one-pair", "elitism": "none"}, 2, 8),
    ],
)
def test_replacement_when_every_child_is_worse(options, children, parents_left):
    ga = GeneticAlgorithm(GaOptions(population=10, **options), SPACE, SEED, 1000)
    ga.tell(np.column_stack([np.zeros(10), np.arange(10.0)]))
    ga.tell(np.tile([0, 99.0], (children, 1)))
    assert ga.scores[:, 1].tolist() == [*range(parents_left), *[99] * (10 - parents_left)]


def test_rates_adapt_to_diversity_and_a_reduction_closes_in_on_the_best():
    options = GaOptions(population=10, adaptive_rates=True, reductions=[0.5])
    alike, diverse = (GeneticAlgorithm(options, SPACE, SEED, 100) for _ in range(2))
    for _ in range(5):
        alike.tell(np.zeros((10, 2)))
        diverse.tell(np.column_stack([np.zeros(10), [100.0 * (diverse.told > 0), *[100] * 9]]))
    assert diverse.boost < 1 < alike.boost
    assert np.all(np.abs(diverse.ask() - diverse.elites(1)[0]) <= 0.05 * SPACE.width)


@pytest.mark.parametrize("kind", [MicroGa, RealMicroGa])
def test_a_micro_ga_that_agrees_restarts_and_keeps_its_best(kind):
    algorithm = kind(kind.options_type(population=8), SPACE, SEED, 1000, np.tile(SPACE.lower, (8, 1)))
    algorithm.tell(np.zeros((8, 2)))
    assert np.all(np.ptp(algorithm.ask(), axis=0) > SPACE.width / 4)
    algorithm.tell(np.ones((8, 2)))
    assert np.array_equal(algorithm.elites(1)[0][0], SPACE.lower)


def test_clercs_constriction():
    assert pso.constriction(4.1) == pytest.approx(0.7298, abs=5e-5)


def test_inertia_falls_from_its_first_value_to_its_last():
    options = pso.PsoOptions(population=10, inertia=[0.9, 0.4], cognitive=0, social=0, wall="invisible")
    swarm, ratios = pso.ParticleSwarm(options, SPACE, SEED, 50, np.zeros((10, 37))), []
    swarm.velocities[:] = 1e-6
    for _ in range(6):
        before = swarm.velocities[0, 0]
        swarm.tell(np.zeros((10, 2)))
        ratios.append(swarm.velocities[0, 0] / before)
    assert ratios == pytest.approx([0.8, 0.7, 0.6, 0.5, 0.4, 0.4])


@pytest.mark.parametrize("wall", pso.WALLS)
def test_flight_agrees_with_its_plain_twin(rng, wall):
    x, v, memories = (SPACE.sample(rng, 12) for _ in range(3))
    leaders, pulls = rng.integers(12, size=12), rng.integers(2**16, size=(2, 12, 37), dtype=np.uint16)
    speed = 2 * v + 1.5 * (pulls[0] / 65535) * (memories - x) + 1.25 * (pulls[1] / 65535) * (memories[leaders] - x)
    speed = np.clip(speed, -0.4 * SPACE.width, 0.4 * SPACE.width)
    free, inside = x + speed, SPACE.clip(x + speed)
    place, bounce = {"absorbing": (inside, 0), "reflecting": (2 * inside - free, -1), "invisible": (free, 1)}[wall]
    coefficients = np.array([2, 1.5, 1.25, 0.4])
    arrived = pso.fly(x, v, memories, leaders, pulls, coefficients, SPACE.lower, SPACE.upper, pso.WALLS[wall])
    np.testing.assert_allclose(arrived, place, atol=1e-12)
    np.testing.assert_allclose(v, np.where(inside == free, speed, bounce * speed), atol=1e-12)


def test_the_other_kernels_agree_with_their_plain_twins(rng):
    pool, donors = SPACE.sample(rng, 12), rng.integers(12, size=(3, 8))
    rates, draws, x = rng.random((2, 8)), rng.random((8, 37), dtype=np.float32), pool[:8]
    v = x + rates[0, :, None] * (pool[donors[0]] - x + pool[donors[1]] - pool[donors[2]])
    plain = np.where(draws < rates[1, :, None], np.where(v == SPACE.clip(v), v, (SPACE.clip(v) + x) / 2), x)
    np.testing.assert_allclose(lshade.trials(pool, donors, rates, draws, SPACE.lower, SPACE.upper), plain, atol=1e-12)
    assert np.array_equal(base.merge_rows(pool[:5], pool[5:], donors[0]), pool[donors[0]])


def test_the_fold_is_smooth_stays_inside_and_is_undone(rng):
    folded = cma.fold(np.linspace(-5, 5, 100_001)[None])[0]
    assert (folded.min(), folded.max()) == pytest.approx((0, 1))
    assert np.abs(np.diff(folded, 2)).max() < 2e-7
    unit = np.append(rng.random(200), [0, 1])
    np.testing.assert_allclose(cma.fold(cma.unfold(unit)[None])[0], unit, atol=1e-15)
