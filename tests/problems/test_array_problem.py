"""Linear arrays, run as a user runs them and checked from the files that they leave."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.signal.windows import chebwin

from hpcopt.examples import examples
from hpcopt.formats.excitations import excitations_bytes
from tests.launching import bits, launch, result, settings
from tests.problems.array_problems import (
    chebyshev_db,
    make_problem,
    pencil,
    plain_excess,
    plain_field,
    read_rows,
    read_weights,
    write_job,
)

SHORT = settings("search.islands=1", "stop.evaluations=1300")
FLAT_TOP = [*pencil(90, 30, -30)[:3], (70, 0, -1), (110, 0, -1), *pencil(90, 30, -30)[3:]]


def run(cli, rows, keys, *more):
    cli("run", write_job(rows, keys), "--out=out", "--fresh", *more).succeeded()
    return result("out"), read_weights("out")


@pytest.mark.parametrize(("count", "chapter"), [(15, 22_344), (30, 124_440)])
@pytest.mark.parametrize("seed", [1, 2])
def test_the_chapters_masks_are_met_in_a_tenth_of_its_evaluations(cli, count, chapter, seed):
    cli("run", f"array-{count}", "--out=out", f"--seed={seed}").succeeded()
    found, rows = result("out"), read_rows(examples()["array-15"].with_name(f"mask-{count}.csv"))
    assert (found["objective"], found["stopped_by"], found["warnings"]) == (0, "target", [])
    assert found["evaluations"] < chapter / 10
    assert plain_excess(rows, read_weights("out"))[0] <= 0
    assert not read_rows("out/violations.csv")
    theta, level, _ = np.array(read_rows("out/pattern.csv")).T
    field = plain_field(read_weights("out"), theta)
    np.testing.assert_allclose(
        10 ** (level / 20), field / plain_field(read_weights("out"), np.arange(0, 180, 0.01)).max(), atol=1e-5
    )


@pytest.mark.parametrize(("count", "half_width"), [(8, 20), (21, 12), (32, 3)])
def test_the_widest_margin_is_dolph_chebyshevs(cli, count, half_width):
    rows, optimum = pencil(90, half_width, -10), chebyshev_db(count, half_width)
    found, weights = run(cli, rows, f"elements = {count}\n[objective]\nmaximize = 'mask_margin_db'", *SHORT)
    assert -10 - found["objective"] == pytest.approx(optimum, abs=0.01)
    assert plain_excess(pencil(90, half_width, optimum), weights)[0] < 0.01


def test_the_lowest_side_lobes_at_a_half_power_width_are_chebyshevs(cli):
    theta = np.arange(90, 100, 1e-4)
    field = plain_field(chebwin(16, 45), theta) / chebwin(16, 45).sum()
    width = 2 * (theta[np.argmax(field < 0.5**0.5)] - 90)
    found, _ = run(
        cli, [], f"elements = 16\n[objective]\nminimize = 'sidelobe_db'\nrequire = 'hpbw_deg <= {width}'", *SHORT
    )
    assert found["feasible"]
    assert found["objective"] == pytest.approx(-45, abs=0.1)


def test_an_impossible_mask_gives_the_least_violation_and_says_where(cli):
    rows = pencil(90, 11, -40)
    found, weights = run(cli, rows, "elements = 15", *settings("search.islands=2", "stop.evaluations=2000"))
    metrics = found["metrics"]
    assert found["objective"] == pytest.approx(40 + chebyshev_db(15, 11), abs=0.01)
    assert found["objective"] == pytest.approx(plain_excess(rows, weights)[0], abs=1e-4)
    (warning,) = found["warnings"]
    assert f"θ = {metrics['violation_theta_deg']:.2f}° the pattern is 9.01 dB above the upper limit of -40.0" in warning
    assert (metrics["islands_agreeing"], metrics["islands_compared"]) == (2, 2)
    excess, at, first, last, level, limit = np.array(read_rows("out/violations.csv")).T
    assert len(at) == 16  # 14 side lobes, and both edges of the beam
    assert (first <= at).all()
    assert (at <= last).all()
    np.testing.assert_allclose(20 * np.log10(plain_field(weights, at) / plain_field(weights, [90])), level, atol=1e-3)
    np.testing.assert_allclose(limit, -40, atol=1e-4)
    np.testing.assert_allclose(excess, found["objective"], atol=0.01)


def test_an_impossible_flat_top_ends_at_the_global_optimum(cli):
    """The power pattern of an even array is linear in the weights' autocorrelation, so a linear programme decides."""
    from scipy.optimize import linprog

    found, _ = run(cli, FLAT_TOP, "elements = 10", *SHORT)
    off = np.abs(np.arange(0, 180.1, 0.5) - 90)
    phases = np.pi * np.outer(np.cos(np.radians(np.arange(0, 180.1, 0.5))), np.arange(10))
    power = np.hstack([np.cos(phases), np.sin(phases[:, 1:])])

    def can_be_met(slack_db):
        upper = np.where(off >= 30, 10 ** ((slack_db - 30) / 10), 1)
        lower = np.where(off <= 20, 10 ** ((-1 - slack_db) / 10), 0)
        return linprog(np.zeros(19), np.vstack([power, -power]), np.append(upper, -lower), bounds=(None, None)).success

    assert can_be_met(found["objective"] + 0.001)
    assert not can_be_met(found["objective"] - 0.02)


@pytest.mark.parametrize(
    ("rows", "keys"),
    [
        (FLAT_TOP, "elements = 20"),
        ([(40, -60, None), (60, -60, None)], "elements = 10"),
        ([(30, None, -3), (150, None, -3)], "elements = 10"),
        ([(0, 0, None), (35, 0, None), (35, -25, None), (180, -25, None)], "elements = 20\nspacing = 0.25"),
        ([*pencil(90, 10, -25)[:3], (90, 0, 0), *pencil(90, 10, -25)[3:]], "elements = 20"),
        (pencil(80, 1.5, -35, 0.2), "elements = 160"),
    ],
    ids=["flat top", "only a notch", "only a lower limit", "end fire", "a pinned peak", "large"],
)
def test_masks_of_other_shapes_are_met(cli, rows, keys):
    found, weights = run(cli, rows, keys, *settings("search.islands=1"))
    positions = np.array(read_rows("out/excitations.csv"))[:, -1]
    assert found["objective"] == 0
    assert plain_excess(rows, weights, positions=positions)[0] <= 1e-6


def test_uneven_positions_in_millimetres_with_an_element_pattern(cli):
    millimetres, rows = [0, 14, 31, 44, 62, 75, 93, 106, 121, 139, 152, 170], pencil(75, 14, -22, 3)
    keys = f"frequency = '10 GHz'\nlength_unit = 'mm'\npositions = {millimetres}\nelement_pattern = 'cosine'"
    found, weights = run(cli, rows, keys)
    assert found["objective"] == 0
    assert plain_excess(rows, weights, positions=np.array(millimetres) / 29.9792458, element=np.sin)[0] <= 0


@pytest.mark.parametrize(
    ("keys", "side_db", "ratio", "states"),
    [
        ("phase_only = true", -15, 1, 0),
        ("max_amplitude_ratio = 2", -23, 2, 0),
        ("[objective]\nrequire = 'amplitude_ratio <= 2'", -23, 2, 0),
        ("phase_bits = 4", -23, np.inf, 16),
        ("phase_only = true\nphase_bits = 3", -13.5, 1, 8),
    ],
)
def test_a_feed_networks_limits_are_kept(cli, keys, side_db, ratio, states):
    rows = pencil(70, 7, side_db, 1)
    found, weights = run(cli, rows, f"elements = 24\n{keys}")
    assert found["objective"] == 0
    assert plain_excess(rows, weights)[0] <= 0
    assert np.abs(weights).max() / np.abs(weights).min() <= max(ratio, 1 + 1e-12)
    steps = np.angle(weights) * states / (2 * np.pi)
    np.testing.assert_allclose(steps, np.rint(steps), atol=1e-9)


def test_shifters_reach_the_best_of_all_their_states(cli):
    rows, theta = pencil(65, 18, -25, 4), np.arange(0, 180.1, 0.5)
    found, _ = run(cli, rows, "elements = 7\nphase_only = true\nphase_bits = 2", *settings("stop.evaluations=3000"))
    every = 1j ** np.indices((1, *[4] * 6)).reshape(7, -1)
    field = plain_field(every, theta, element=lambda t: 1)
    level = 20 * np.log10(field / field.max(axis=0) + 1e-30)
    excess = np.maximum(
        level[np.abs(theta - 65) >= 18].max(axis=0) + 25, -3 - level[np.abs(theta - 65) <= 4].min(axis=0)
    )
    assert found["objective"] == pytest.approx(excess.min(), abs=0.02)


def test_the_most_directive_design_under_a_mask_is_the_convex_optimum(cli):
    from scipy.optimize import minimize

    rows, goal = pencil(90, 11, -25), "maximize = 'directivity_dbi'\nrequire = 'mask_violation_db <= 0'"
    found, weights = run(cli, rows, f"elements = 15\n[objective]\n{goal}", *SHORT)
    side = np.cos(np.pi * np.outer(np.cos(np.radians(np.linspace(0, 79, 400))), np.arange(-7, 8)))
    limits = [
        {"type": "eq", "fun": lambda w: w.sum() - 1},
        {"type": "ineq", "fun": lambda w: 10 ** (-25 / 20) - np.append(side @ w, -side @ w)},
    ]
    peer = minimize(lambda w: w @ w, np.ones(15) / 15, constraints=limits, method="SLSQP", tol=1e-12)
    assert plain_excess(rows, weights)[0] <= 0
    assert found["objective"] == pytest.approx(-10 * np.log10(peer.fun), abs=0.005)


def test_given_excitations_are_the_design_and_a_start(cli):
    weights = chebwin(15, 45) * np.exp(0.3j)
    Path("given.csv").write_bytes(excitations_bytes(3 * weights))
    problem = make_problem([], "elements = 15\nexcitations = 'given.csv'")
    analysis = problem.analyse(problem.given())
    assert analysis.metrics["sidelobe_db"] == pytest.approx(-45, abs=1e-6)
    np.testing.assert_allclose(analysis.arrays["weights"], weights)
    _, found = run(cli, pencil(90, 16, -44.99), "elements = 15\nexcitations = 'given.csv'", *SHORT)
    np.testing.assert_allclose(found, weights)
    assert (
        "break the limits"
        in make_problem([], "elements = 15\nexcitations = 'given.csv'\nphase_only = true").warnings[0]
    )


def test_a_grating_lobe_is_named_and_a_side_lobe_is_not(cli):
    found, _ = run(cli, pencil(60, 8, -20, 1), "elements = 16\nspacing = 0.8", *SHORT)
    lobe = np.degrees(np.arccos(np.cos(np.radians(found["metrics"]["peak_theta_deg"])) - 1 / 0.8))
    assert found["metrics"]["violation_theta_deg"] == pytest.approx(lobe, abs=0.01)
    assert "grating lobe" in found["warnings"][-1]
    problem = make_problem(pencil(90, 20, -30), "elements = 16\nspacing = 0.8")
    (warning,) = problem.analyse(np.tile([1.0, 0], 16)).warnings
    assert "grating" not in warning


def test_angles_from_broadside_come_back_as_they_were_given(cli):
    """Five like elements, steered to 30°, where the mask allows -9 dB."""
    Path("given.csv").write_bytes(excitations_bytes((-1j) ** np.arange(5)))
    keys = "elements = 5\nangles_from = 'broadside'\nexcitations = 'given.csv'"
    cli("evaluate", write_job([(-90, 0, None), (-10, 0, None), (-10, -9, None), (90, -9, None)], keys), "--out=out")
    assert "θ = 60.00° (30.00° from broadside) the pattern is 9 dB above" in result("out")["warnings"][-1]
    cli("report", "out").succeeded()
    assert "<td>9.00</td><td>30.00</td>" in Path("out/report.html").read_text()


def test_a_superdirective_design_is_warned_of(cli):
    found, _ = run(cli, pencil(90, 15, -20), "elements = 12\nspacing = 0.15", *SHORT)
    assert "superdirective" in found["warnings"][-1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "give the number of elements"),
        ("elements = 1", "at least 2"),
        ("elements = 5000", "at most 1,024"),
        ("elements = 8\nspacing = 0", "problem.spacing"),
        ("elements = 8\nspacing = '15 mm'", "needs problem.frequency"),
        ("positions = [0, '15 mm']", "needs problem.frequency"),
        ("elements = 8\nlength_unit = 'mm'", "needs problem.frequency"),
        ("elements = 80\nspacing = 0.5\nfrequency = '10 GHz'", "a bare length is in metres"),
        ("positions = [0, 1, 1]", "two elements are 0 wavelengths apart"),
        ("elements = 3\npositions = [0, 1]", "positions has 2 values"),
        ("spacing = 1\npositions = [0, 1]", "not both"),
        ("elements = 8\nelement_pattern = 'dipol'", 'Did you mean "dipole"'),
        ("elements = 8\nelement_exponent = 2", 'is for element_pattern = "cosine"'),
        ("elements = 2\ntaper = [1, 2]", "phase_only = true"),
        ("elements = 8\n[objective]\nminimize = 'f3'", "Use objective.maximize"),
    ],
)
def test_a_wrong_job_is_refused(cli, keys, message):
    cli("check", write_job(pencil(90, 11, -25), keys)).refused(message)


def test_a_missing_or_changed_mask_is_refused(cli):
    cli("check", write_job([], "elements = 8")).refused("problem.mask")
    run(cli, pencil(90, 20, -20), "elements = 8")
    cli("run", write_job(pencil(90, 20, -21), "elements = 8"), "--out=out").refused("other input data")


def test_a_changed_start_is_refused(cli):
    keys = "elements = 8\nexcitations = 'given.csv'"
    Path("given.csv").write_bytes(excitations_bytes(np.ones(8)))
    run(cli, pencil(90, 20, -20), keys)
    Path("given.csv").write_bytes(excitations_bytes(np.arange(1.0, 9)))
    cli("run", "job.toml", "--out=out").refused("other input data")


def test_the_chapters_operators_run_as_one_study(cli):
    cli("study", "array-operators", "--seeds=1", "--out=out", *settings("stop.evaluations=600")).succeeded()
    rows = list(csv.DictReader(Path("out/runs.csv").read_text().splitlines()))
    assert len({row["case"] for row in rows}) == 11
    assert len({row["objective"] for row in rows}) > 8


def test_the_report_shows_the_pattern_the_failures_and_the_excitations(cli):
    run(cli, FLAT_TOP, "elements = 8", *SHORT)
    cli("report", "out").succeeded()
    page = Path("out/report.html").read_text()
    assert {path.name for path in Path("out").glob("*.png")} >= {"report-pattern.png", "report-excitations.png"}
    assert f"fails by up to {result('out')['objective']:.3g} dB" in page
    assert f"<td>{read_rows('out/violations.csv')[0][1]:.2f}</td>" in page


@pytest.mark.mpi
def test_three_ranks_and_a_resumed_run_give_the_bits_of_one(cli):
    job, budget = write_job(FLAT_TOP, "elements = 10\nphase_bits = 4"), settings("stop.evaluations=4500")
    cli("run", job, "--out=one", *budget).succeeded()
    launch("run", job, "--out=three", *budget, ranks=3).succeeded()
    assert bits("three") == bits("one")
    assert cli("run", job, "--out=paused", *budget, *settings("stop.wall_time='1 ms'")).code == 75
    cli("run", job, "--out=paused", *budget).succeeded()
    assert bits("paused") == bits("one")


@pytest.mark.parametrize("objective", ["require = 'sidelobe_db <= -20'", "minimize = 'sidelobe_db'"])
def test_a_pattern_with_no_side_lobes_meets_any_limit_on_them(cli, objective):
    Path("given.csv").write_text("re,im\n1,0\n1,0\n")
    job = write_job([], f"elements = 2\nspacing = 0.4\nexcitations = 'given.csv'\n[objective]\n{objective}")
    cli("evaluate", job, "--out=out").succeeded()
    found = result("out")
    assert (found["feasible"], found["warnings"]) == (True, [])
    assert found["metrics"]["sidelobe_db"] <= -200
    assert found["metrics"]["directivity_dbi"] == pytest.approx(10 * np.log10(2 / (1 + np.sinc(0.8))))


def test_a_small_budget_goes_to_fewer_islands_and_one_too_small_is_told(cli):
    whole = make_problem(FLAT_TOP, "elements = 15").least_share
    job = write_job(FLAT_TOP, "elements = 15")
    assert "2 islands" in cli("check", job, *settings(f"stop.evaluations={int(2.5 * whole)}")).succeeded().out
    finished = cli("run", job, *settings(f"stop.evaluations={whole // 2}")).succeeded()
    assert f"needs {whole:,} for one whole descent" in " ".join((finished.out + finished.err).split())


def test_both_lobes_of_a_difference_pattern_are_beam():
    rows = [(0, 0, None), (85.5, 0, -1), (90, -50, None), (94.5, 0, -1), (180, 0, None)]
    weights = np.sin(2 * np.pi * (np.arange(20) + 0.5) / 20)
    metrics = make_problem(rows, "elements = 20").analyse(np.column_stack([abs(weights), 180 * (weights < 0)]).ravel())
    theta = np.radians(np.arange(0, 90, 0.01))
    field = np.abs(np.exp(1j * np.pi * np.outer(np.cos(theta), np.arange(20))) @ weights)
    outside = np.cos(theta) > 0.2  # the first null
    assert metrics.metrics["sidelobe_db"] == pytest.approx(20 * np.log10(field[outside].max() / field.max()), abs=0.01)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [("spacing = 0.5", "grating lobe"), ("spacing = 0.25\nelement_pattern = 'dipole'", "element itself")],
)
def test_an_endfire_mask_that_the_geometry_forbids_is_explained(cli, keys, cause):
    rows = [(0, 0, -1), (10, 0, -3), (40, 0, None), (40, -25, None), (180, -25, None)]
    found, _ = run(cli, rows, f"elements = 16\n{keys}", *SHORT)
    assert cause in found["warnings"][0]
