"""The array's metrics, derivatives and kernels, against plain sums and closed forms."""

from pathlib import Path

import numpy as np
import pytest
from scipy.signal.windows import chebwin

from hpcopt.em.array import Element, Line
from hpcopt.formats.masks import Mask
from hpcopt.problems.array import lobes, shifters
from hpcopt.problems.array.controls import interleave, weights_of
from hpcopt.problems.array.merit import Point
from hpcopt.problems.array.model import Model
from hpcopt.problems.array.patterns import Patterns
from hpcopt.problems.array.survey import Survey
from tests.problems.array_problems import make_problem, pencil, plain_excess, plain_field

SHAPED = [
    *[(5, -28, None), (40.3, -18, None), (40.3, -45, None), (41.1, -45, None), (41.1, -18, None), (57, -15, None)],
    *[(57, 0, None), (66, 0, -4), (71.7, 0, -2), (95, -8, -19), (110, None, None), (133.3, -38, None)],
]
UNEVEN = [0, 0.41, 1.0, 1.37, 2.2, 2.61, 3.3, 3.72, 4.6, 5.05]
TABLE = [0, 33.3, 80, 121, 180], [-25, -6, 0, -2, -30]
ELEMENTS = {
    "": np.ones_like,
    "element_pattern = 'cosine'\nelement_exponent = 1.5": lambda t: np.abs(np.sin(t)) ** 1.5,
    "element_pattern = 'dipole'": lambda t: np.cos(np.pi / 2 * np.cos(t)) / np.maximum(np.sin(t), 1e-6),
    "element_pattern = 'element.csv'": lambda t: 10 ** (np.interp(np.degrees(t), *TABLE) / 20),
}


def variables(weights):
    return interleave(np.abs(weights) / np.abs(weights).max(), np.angle(weights, deg=True) % 360)


def test_the_series_give_the_plain_sum_and_its_slope():
    rng = np.random.default_rng(1)
    positions, weights, theta = (
        np.sort(rng.uniform(3, 90, 150)),
        rng.normal(size=(150, 2)) @ [1, 1j],
        rng.uniform(0, 180, 500),
    )
    series = lobes.Expansion(Line(positions, Element())).series(weights[None])
    power, slope = lobes.sample(series, np.radians(theta))[:, 0]
    np.testing.assert_allclose(
        np.sqrt(power), plain_field(weights, theta, positions), atol=1e-10 * np.abs(weights).sum()
    )
    after, before = (plain_field(weights, theta + np.degrees(h), positions) ** 2 for h in (1e-7, -1e-7))
    np.testing.assert_allclose(slope, (after - before) / 4e-7, atol=1e-2)


def test_the_summits_are_the_local_maxima_of_a_dense_grid():
    weights, theta = np.random.default_rng(2).normal(size=(24, 2)) @ [1, 1j], np.linspace(0, 180, 60_001)
    found = Patterns(Survey(Line(np.arange(24) / 2, Element()), Mask()), weights[None]).lobes
    field = np.pad(plain_field(weights, theta), 1)
    tops = np.flatnonzero((field[1:-1] > field[:-2]) & (field[1:-1] > field[2:]))
    np.testing.assert_allclose(np.degrees(found.theta), theta[tops], atol=0.003)
    np.testing.assert_allclose(np.exp(found.value), field[tops + 1], rtol=1e-6)


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize("side", [1, 2])
def test_the_violation_is_the_true_one_between_samples_and_at_corners(element, side):
    Path("element.csv").write_text(
        "theta_deg,gain_db\n" + "".join(f"{t},{g + 5}\n" for t, g in zip(*TABLE, strict=True))
    )
    rows = [(t, upper if side == 1 else None, lower if side == 2 else None) for t, upper, lower in SHAPED]
    problem = make_problem(rows, f"positions = {UNEVEN}\n{element}")
    for x in problem.space.sample(np.random.default_rng(3), 3):
        array = {"positions": UNEVEN, "element": ELEMENTS[element]}
        _, near = plain_excess(rows, weights_of(x), **array)
        excess, theta = plain_excess(rows, weights_of(x), more=near + np.linspace(-0.01, 0.01, 2001), **array)  # nulls
        metrics = problem.analyse(x).metrics
        assert metrics["mask_violation_db"] == pytest.approx(max(excess, 0), abs=1e-4)
        assert problem.evaluate(x[None])["mask_violation_db"][0] == pytest.approx(max(excess, 0), abs=1e-3)
        assert excess < 0 or metrics["violation_theta_deg"] == pytest.approx(theta, abs=0.01)


def test_a_narrow_null_under_a_lower_limit_is_found_at_its_true_depth():
    weights = np.array([1, -0.9999 * np.exp(-1j * np.pi * np.cos(np.radians(71.234)))])
    metrics = make_problem([(10, None, -30), (170, None, -30)], "elements = 2").analyse(variables(weights)).metrics
    assert metrics["mask_violation_db"] == pytest.approx(-30 - 20 * np.log10(0.0001 / 1.9999), abs=1e-4)
    assert metrics["violation_theta_deg"] == pytest.approx(71.234, abs=1e-4)


def test_a_steered_uniform_array_has_the_textbooks_figures():
    count, u = 200, np.cos(np.radians(60))
    weights = np.exp(-1j * np.pi * np.arange(count) * u)
    metrics = make_problem(pencil(60, 5, -10), f"elements = {count}").analyse(variables(weights)).metrics
    half = 2 * 1.391557 / (np.pi * count)
    assert metrics["peak_theta_deg"] == pytest.approx(60, abs=1e-4)
    assert metrics["directivity_dbi"] == pytest.approx(10 * np.log10(count), abs=1e-4)
    assert metrics["sidelobe_db"] == pytest.approx(-13.2615, abs=2e-3)
    assert metrics["hpbw_deg"] == pytest.approx(np.degrees(np.arccos(u - half) - np.arccos(u + half)), rel=1e-4)
    assert (metrics["taper_efficiency"], metrics["amplitude_ratio"]) == pytest.approx((1, 1))


def test_an_end_fire_beam_is_measured_across_the_axis():
    weights, theta = np.exp(-0.5j * np.pi * np.arange(20)), np.arange(0, 90, 0.001)
    metrics = make_problem(pencil(60, 5, -10), "elements = 20\nspacing = 0.25").analyse(variables(weights)).metrics
    edge = theta[np.argmax(plain_field(weights, theta, np.arange(20) / 4) < 20 / np.sqrt(2))]
    assert metrics["hpbw_deg"] == pytest.approx(2 * edge, abs=0.003)
    assert metrics["directivity_dbi"] == pytest.approx(10 * np.log10(20), abs=1e-3)


def test_a_chebyshev_taper_has_its_level_and_efficiency():
    taper = chebwin(21, 90)
    metrics = make_problem(pencil(90, 30, -10), "elements = 21").analyse(variables(taper + 0j)).metrics
    assert metrics["sidelobe_db"] == pytest.approx(-90, abs=1e-4)
    assert metrics["taper_efficiency"] == pytest.approx(taper.sum() ** 2 / (21 * taper @ taper))
    assert metrics["amplitude_ratio"] == pytest.approx(taper.max() / taper.min())


def test_one_dipole_has_a_directivity_of_2_15_dbi_and_no_side_lobe():
    problem = make_problem(pencil(90, 30, -10), "elements = 2\nelement_pattern = 'dipole'")
    metrics = problem.analyse(np.array([1.0, 0, 0, 0])).metrics
    assert (metrics["directivity_dbi"], metrics["hpbw_deg"]) == pytest.approx((2.151, 78.078), abs=1e-3)
    assert np.isnan(metrics["sidelobe_db"])


def test_the_chapters_three_costs_are_its_sums():
    """One element radiates 0 dB everywhere, which makes each sum a count of the grid's angles and summits."""
    rows = [(0, -20, None), (180, -20, None)]
    alone = make_problem(rows, "elements = 2").analyse(np.array([1.0, 0, 0, 0])).metrics
    assert alone["f1"] == pytest.approx(1 / (1 + np.sqrt(0.9**2 / 0.1)))
    assert (1 / alone["f3"] - 1) / (1 / alone["f2"] - 1) == pytest.approx(20**2 / 0.9**2)
    # Two in phase: the 361 angles of the grid, and one summit at broadside.
    field = np.append(plain_field(np.ones(2), np.linspace(0, 180, 361)) / 2, 1)
    pair = make_problem(rows, "elements = 2").analyse(np.array([1.0, 0, 1, 0])).metrics
    assert 1 / pair["f2"] - 1 == pytest.approx(np.sum(np.maximum(field - 0.1, 0) ** 2))
    assert 1 / pair["f3"] - 1 == pytest.approx(np.sum(np.maximum(20 * np.log10(field) + 20, 0) ** 2))


@pytest.mark.parametrize(
    "objective",
    [
        "",
        "maximize = 'directivity_dbi'\nrequire = ['mask_violation_db <= 0']",
        "minimize = 'sidelobe_db'\nrequire = ['hpbw_deg <= 8']",
        "maximize = 'taper_efficiency'",
    ],
)
def test_the_gradient_is_that_of_the_merit(objective):
    problem, rng = make_problem(SHAPED, f"positions = {UNEVEN}\n[objective]\n{objective}"), np.random.default_rng(4)
    smooth, x = problem.smooth("", False), 0.9 * problem.proposer()(rng, 1, None)[0]
    step = 1e-5 * rng.normal(size=len(x)) * problem.space.width
    assert smooth(x)[2] @ step == pytest.approx((smooth(x + step)[1] - smooth(x - step)[1]) / 2, rel=2e-3)


@pytest.mark.parametrize("keys", ["phase_only = true", "max_amplitude_ratio = 100"])
def test_the_hessian_is_that_of_the_merit_but_for_its_convex_part(keys):
    problem, rng = make_problem(pencil(70, 9, -30), f"elements = 12\n{keys}"), np.random.default_rng(5)
    goal, controls, sharpness = problem._goal, problem._controls, 20
    x = problem.proposer()(rng, 1, None)[0]
    x[0::2] = np.clip(0.9 * x[0::2] + 0.02, controls.least, 1)
    moving, point = np.flatnonzero(problem.space.free), Point(goal, weights_of(x))
    model = Model(goal.survey.line, controls, x, moving, point.reference, point.merit(sharpness))
    for step in 1e-4 * rng.normal(size=(3, len(moving))):
        before, here, after = (
            Point(goal, weights_of(model.moved(t * step))).merit(sharpness).value for t in (-1, 0, 1)
        )
        expected = step @ model.hessian @ step - 2 * (model.gradient @ step) ** 2
        assert before - 2 * here + after == pytest.approx(expected, rel=0.02)


def test_the_tabu_walk_is_its_plain_twins():
    rng, count, angle, moves = np.random.default_rng(6), 9, np.pi / 4, 40
    fields = rng.normal(size=(count, 2, 30))

    def parts(turns):
        return np.split(np.abs(np.exp(1j * angle * turns) @ (fields[:, 0] + 1j * fields[:, 1])) ** 2, [5, 26])

    def norm(turns):
        window, upper, lower = parts(turns)
        return np.sum(upper**16) / np.sum(window**16) + np.sum(lower**-16) * np.sum(window**16)

    path, barred = [np.zeros(count, dtype=int)], np.zeros(count)
    for move in range(moves):
        trials = [
            (n, path[-1] + side * (np.arange(count) == n)) for n in np.flatnonzero(barred <= move) for side in (-1, 1)
        ]
        n, turns = min(trials, key=lambda trial: norm(trial[1]))
        barred[n] = move + 2 + (move * move // 7) % 4
        path.append(turns)
    worst = [max(upper.max() / window.max(), window.max() / lower.min()) for window, upper, lower in map(parts, path)]
    assert np.argmin(worst) > 0
    np.testing.assert_array_equal(shifters.walk(fields, np.array([5, 26, 30]), angle, moves), path[np.argmin(worst)])
