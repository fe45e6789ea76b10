"""Jobs of kind minimax whose matrix is a file, judged by the files that they leave."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from tests.launching import bits, launch, result, settings
from tests.minimax_cases import gaussian, planted, slsqp

RNG = np.random.default_rng(0)
A, B = gaussian(RNG, 12, 6), gaussian(RNG, 5, 6)
SHORT, DIRECT, CHEBYSHEV = "stop.evaluations=8000", "search.method=direct", "objective.minimize=max_field"
LOWEST_SIDE_LOBES = "objective.minimize=sidelobe_field"


def require(*constraints):
    return "problem.sidelobe_matrix=b.npy", f"objective.require={list(constraints)}"


def table(name, folder="out"):
    return np.atleast_1d(np.genfromtxt(Path(folder, name), delimiter=",", names=True))


def excitations(folder="out"):
    rows = table("excitations.csv", folder)
    return rows["re"] + 1j * rows["im"]


@pytest.fixture
def solve(cli):
    Path("job.toml").write_text('[problem]\nkind = "minimax"\nmatrix = "a.npy"\n')
    np.save("b.npy", B)

    def run(matrix, *assignments, command="run"):
        np.save("a.npy", matrix)
        cli(command, "job.toml", "--out=out", *["--fresh"] * (command == "run"), *settings(*assignments)).succeeded()
        return result("out")["metrics"]

    return run


def test_the_files_give_the_metrics_and_prove_the_bound(solve):
    metrics = solve(A)
    x, weights, lit = excitations(), table("weights.csv")["weight"], table("illumination.csv")
    assert np.linalg.norm(x) == pytest.approx(1, abs=1e-14)
    np.testing.assert_allclose(lit["re"] + 1j * lit["im"], A @ x, atol=1e-14)
    assert metrics["min_field"] == pytest.approx(np.abs(A @ x).min(), rel=1e-13)
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(1, abs=1e-14)
    assert metrics["upper_bound"] ** 2 == pytest.approx(np.linalg.eigvalsh(A.conj().T * weights @ A)[-1], rel=1e-12)
    assert metrics["gap_db"] == pytest.approx(20 * np.log10(metrics["upper_bound"] / metrics["min_field"]))
    assert metrics["tissi_field"] < metrics["min_field"] < metrics["upper_bound"]
    assert not result("out")["warnings"]


def test_the_direct_method_gives_tissis_table(solve):
    metrics, steps = solve(A, DIRECT), table("tissi.csv")
    values, vectors = (part[..., ::-1] for part in np.linalg.eigh(A.conj().T @ A))
    assert steps["step"][:6].tolist() == steps["mode"][:6].tolist() == [1, 2, 3, 4, 5, 6]
    assert steps["min_field"][0] == pytest.approx(np.abs(A @ vectors[:, 0]).min())
    assert (np.diff(steps["min_field"]) >= 0).all()
    assert steps["min_field"][-1] == pytest.approx(metrics["min_field"], rel=1e-12)
    np.testing.assert_allclose(steps["mode_rms_field"][:6], np.sqrt(values / 12))
    np.testing.assert_allclose(
        steps["mode_power_percent"][:6], 100 * np.abs(excitations().conj() @ vectors) ** 2, atol=1e-9
    )
    assert steps["min_field"][1] == pytest.approx(solve(A @ vectors[:, :2], SHORT)["min_field"], rel=1e-9)


@pytest.mark.parametrize(("points", "feeds", "active"), [(12, 6, 5), (80, 12, 30), (60, 8, 60)])
def test_a_planted_optimum_is_found_and_proved(solve, points, feeds, active):
    metrics = solve(planted(np.random.default_rng(points), points, feeds, active), SHORT)
    assert metrics["tissi_field"] < 0.999
    assert 1 - 1e-9 < metrics["min_field"] <= metrics["upper_bound"] < 1 + 1e-8


@pytest.mark.parametrize(("sign", "cap"), [(1, None), (-1, None), (1, 0.3)])
def test_the_search_matches_multistart_slsqp(solve, sign, cap):
    rng = np.random.default_rng(5)
    matrix = gaussian(rng, 20, 6)
    metrics = solve(matrix, *[CHEBYSHEV] * (sign < 0), *require(f"sidelobe_field <= {cap}") * bool(cap))
    rival = np.nanmax([sign * slsqp(matrix, rng, sign, B if cap else None, cap) for _ in range(25)])
    assert result("out")["feasible"]
    assert sign * metrics["min_field" if sign > 0 else "max_field"] >= rival - 1e-8


@pytest.mark.parametrize(
    ("assignments", "terms"),
    [
        ([CHEBYSHEV], {"max_field": (A, -1, 0)}),
        (require("sidelobe_field <= 0.3"), {"min_field": (A, 1, 0), "sidelobe_field": (B, -1, 0.3)}),
        (require("max_field <= 1.2"), {"min_field": (A, 1, 0), "max_field": (A, -1, 1.2)}),
        (require("isolation_db >= 20"), {"min_field": (A, 1, 0), "isolation_db": (B, -1, 0)}),
        (
            ["objective.minimize=sidelobe_field", *require("min_field >= 0.8")],
            {"sidelobe_field": (B, -1, 0), "min_field": (A, 1, 0.8)},
        ),
    ],
)
@pytest.mark.parametrize("method", [SHORT, DIRECT])
def test_each_extension_has_its_own_bound(solve, assignments, terms, method):
    metrics, rows = solve(A, *assignments, method), list(csv.DictReader(Path("out/weights.csv").read_text().split()))
    weights = {name: np.array([float(row["weight"]) for row in rows if row["metric"] == name]) for name in terms}
    form = sum(sign * matrix.conj().T * weights[name] @ matrix for name, (matrix, sign, _) in terms.items())
    level = np.linalg.eigvalsh(form)[-1] - sum(s * c**2 * weights[name].sum() for name, (_, s, c) in terms.items())
    objective, (matrix, sense, _) = next(iter(terms.items()))
    bound = metrics["upper_bound" if sense > 0 else "lower_bound"]
    assert min(w.min() for w in weights.values()) >= 0
    assert weights[objective].sum() - 0.01 * np.sum(weights.get("isolation_db", 0)) == pytest.approx(1)
    assert bound**2 == pytest.approx(sense * level, rel=1e-10)
    assert metrics[objective] == pytest.approx(abs((sense * np.abs(matrix @ excitations())).min()))
    assert result("out")["feasible"]
    assert metrics["gap_db"] == pytest.approx(sense * 20 * np.log10(bound / metrics[objective]), abs=1e-12)
    assert metrics["gap_db"] >= 0


def test_the_min_max_of_polynomials_is_chebyshevs(solve):
    """Of all polynomials of a degree, Chebyshev's has the largest coefficients for its height on [-1, 1]."""
    coefficients = np.polynomial.chebyshev.cheb2poly(np.eye(11)[10])
    metrics = solve(np.vander(np.cos(np.pi * np.arange(61) / 60), 11, increasing=True), CHEBYSHEV, SHORT)
    assert metrics["max_field"] == pytest.approx(1 / np.linalg.norm(coefficients), rel=1e-8)
    assert metrics["lower_bound"] == pytest.approx(metrics["max_field"], rel=1e-7)


@pytest.mark.parametrize("constraint", ["max_field <= 0.1", "min_field >= 1.2"])
def test_constraints_that_cannot_be_met_are_proved_so(solve, constraint):
    solve(A, *require(constraint), SHORT)
    assert not result("out")["feasible"]
    assert "No excitation can meet the constraints" in result("out")["warnings"][-1]


@pytest.mark.parametrize("method", [SHORT, DIRECT])
@pytest.mark.parametrize(
    ("matrix", "best"),
    [
        ([[2.0]], 2),
        (A[:, :1], np.abs(A[:, 0]).min()),
        (A[:1], np.linalg.norm(A[0])),
        (np.eye(5), 5**-0.5),
        (np.eye(3, 7), 3**-0.5),
        (np.ones((4, 3)), 3**0.5),
        (np.outer(A[:, 0], A[0]), np.abs(A[:, 0]).min() * np.linalg.norm(A[0])),
        (np.tile(np.eye(3), (9, 1)) * 1e-12, 3**-0.5 * 1e-12),
        (np.diag([1e12, 1e-12]), 1e-12),
    ],
)
def test_degenerate_matrices_reach_their_known_optimum(solve, matrix, best, method):
    metrics = solve(matrix, method)
    assert metrics["min_field"] <= metrics["upper_bound"]
    assert metrics["min_field"] == pytest.approx(best, rel=1e-9, abs=0)
    assert metrics["upper_bound"] == pytest.approx(best, rel=1e-8, abs=0)


def test_scale_repeats_and_idle_feeds_change_nothing(solve):
    plain = solve(A, SHORT)
    mixed = np.tile(A, (3, 1)) @ np.linalg.qr(gaussian(np.random.default_rng(1), 9, 9)).Q[:6]
    for matrix, scale in ((A * 1e-12, 1e-12), (A * 1e12, 1e12), (mixed, 1)):
        metrics = solve(matrix, SHORT)
        for name in ("min_field", "upper_bound"):
            assert metrics[name] / scale == pytest.approx(plain[name], rel=1e-8)


def test_with_fewer_points_than_feeds_the_min_max_is_a_null(solve):
    metrics = solve(A[:4], CHEBYSHEV, SHORT)
    assert metrics["max_field"] < 1e-14
    assert metrics["lower_bound"] == metrics["gap_db"] == 0
    assert "fewer independent rows than feeds" in result("out")["warnings"][0]


def test_isolation_from_a_point_of_the_coverage_is_shown_to_leave_it_dark(solve):
    metrics = solve(np.vstack([A, B[:1]]), *require("isolation_db >= 10"), DIRECT)
    assert metrics["upper_bound"] < 1e-3
    assert any("all but dark" in warning for warning in result("out")["warnings"])


def test_given_excitations_are_evaluated_as_they_are(solve):
    """Also their part that reaches no point."""
    given = gaussian(np.random.default_rng(4), 6)
    np.savetxt("x.csv", np.column_stack([given.real, given.imag]), delimiter=",", header="re,im", comments="")
    metrics = solve(A[:3], "problem.excitations=x.csv", command="evaluate")
    assert metrics["min_field"] == pytest.approx(np.abs(A[:3] @ given).min() / np.linalg.norm(given))
    assert abs(np.vdot(excitations(), given)) == pytest.approx(np.linalg.norm(given))
    assert metrics["upper_bound"] > metrics["min_field"]


@pytest.mark.parametrize("key", ["problem.excitations=first/excitations.csv", "search.start_from=first"])
def test_a_search_starts_from_an_earlier_design(solve, key):
    best = solve(A, SHORT)["min_field"]
    Path("out").rename("first")
    brief = "stop.evaluations=64", "search.polish=false"
    assert solve(A, *brief)["min_field"] < 0.99 * best
    assert solve(A * 2, key, *brief)["min_field"] == pytest.approx(2 * best)


def test_both_regions_may_be_in_one_mat_file(solve):
    savemat("both.mat", {"A": A, "outside": B})
    metrics = solve(A, "problem.matrix=both.mat", "problem.sidelobe_variable=outside", DIRECT)
    assert metrics["sidelobe_field"] == pytest.approx(np.abs(B @ excitations()).max())


@pytest.mark.parametrize(
    ("text", "assignments", "phrase"),
    [
        ("f1,f2\n1,2\n\n0,0\n", [], "a.csv, line 4 (row 2): the row is all zero"),
        ("1,2\n1e-40,0\n", [], "line 2 (row 2): the row is under 1e-30"),
        ("1e200,2e200\n", [], "Scale the matrix"),
        ("0.5," * 401, [], "the limit is 400 feeds"),
        ("1,2\n", ["problem.sidelobe_matrix=b.npy"], "b.npy: the matrix has 6 columns"),
        ("1,2\n", ["problem.variable=A"], "the key variable does not apply"),
        ("1,2\n", ["objective.maximize=max_field"], "cannot maximize max_field"),
        ("1,2\n", ["objective.require=['max_field >= 1']"], "wrong side"),
        ("1,2\n", ["objective.require=['max_field <= -20']"], "not a level in dB"),
        ("1,2\n", ["objective.require=['sidelobe_field <= 1']"], "not a metric that this search can see"),
    ],
)
def test_bad_input_is_refused(solve, cli, text, assignments, phrase):
    Path("a.csv").write_text(text)
    cli("check", "job.toml", *settings("problem.matrix=a.csv", *assignments)).refused(phrase)


def test_a_job_needs_a_matrix_and_evaluate_needs_excitations(cli):
    Path("job.toml").write_text('[problem]\nkind = "minimax"\n')
    cli("check", "job.toml").refused("give the key matrix")
    cli("evaluate", "minimax").refused("problem.excitations")


@pytest.mark.mpi
def test_the_bits_are_the_same_on_two_ranks_and_after_a_stop(cli):
    job = "run", "minimax", *settings("case=capped", "stop.evaluations=12000")
    cli(*job, "--out=one").succeeded()
    launch(*job, "--out=two", ranks=2).succeeded()
    assert cli(*job, "--out=stopped", "--set=stop.wall_time=0.001").code == 75
    cli(*job, "--out=stopped").succeeded()
    assert bits("one") == bits("two") == bits("stopped")


@pytest.mark.parametrize("floor", [1.5, 1.7, 1.71])
def test_a_floor_near_the_most_that_can_be_had_still_gives_the_proven_side_lobes(solve, floor):
    def steering(degrees):
        return np.exp(1j * np.pi * np.outer(np.sin(np.radians(degrees)), np.arange(12)))

    np.save("b.npy", steering(np.r_[-90:-29:2, 30:91:2]))
    metrics = solve(steering(np.linspace(-15, 15, 31)), *require(f"min_field >= {floor}"), LOWEST_SIDE_LOBES)
    assert metrics["min_field"] >= floor
    assert metrics["gap_db"] < 1e-4
    assert not (metrics["tissi_field"] or np.inf) < metrics["lower_bound"]
