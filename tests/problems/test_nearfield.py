from pathlib import Path

import numpy as np
import pytest

from hpcopt.em.aperture import near_operator
from tests.launching import result, settings
from tests.scans import prepared
from tests.small_job import pattern_error_db, scan_text, scattered_points, slot_field

FITS = ["least-squares", "f1", "f2", "f3"]
COORDINATES = ["singular", "amplitude-phase"]
DEFAULTS = settings(
    "problem.fit=", "problem.cutoff=", "search.start=", "stop.evaluations=", "problem.source.patches=[8, 8]"
)


@pytest.mark.parametrize("currents", ["xy", "x"])
@pytest.mark.parametrize("coordinates", COORDINATES)
@pytest.mark.parametrize("fit", FITS)
def test_every_path_agrees_with_the_chapters_equations(job, fit, coordinates, currents):
    choices = f"problem.fit={fit}", f"problem.coordinates={coordinates}", f"problem.source.currents={currents}"
    problem = prepared(job, *choices, "problem.scale=0.02")
    x = problem.space.sample(np.random.default_rng(0), 5) / 10
    operator, data = near_operator(problem.aperture, problem.inputs.points), problem.inputs.field
    errors = np.abs([operator @ c - data for c in problem.coordinates.currents(x)])
    expected = {"residual_db": 10 * np.log10(np.nansum(errors**2, axis=(1, 2)) / np.nansum(np.abs(data) ** 2))}
    if fit != "least-squares":
        expected["fitness"] = {
            "f1": np.sum(1 / (1 + np.nansum((errors / 0.02) ** 2, axis=2)), axis=1),
            "f2": np.nansum(1 / (1 + (errors / 0.02) ** 2), axis=(1, 2)),
            "f3": np.nansum(errors, axis=(1, 2)),
        }[fit]
    blocks = problem.block_count(5, 1)
    fast = problem.finish(sum(problem.evaluate_block(x, block, blocks) for block in range(blocks)))
    for name, values in expected.items():
        np.testing.assert_allclose(problem.evaluate(x)[name], values, rtol=1e-10)
        np.testing.assert_allclose(fast[name], values, rtol=1e-5, atol=1e-3)
        assert problem.analyse(x[0]).metrics[name] == pytest.approx(values[0], rel=1e-5, abs=1e-4)


@pytest.mark.parametrize("coordinates", COORDINATES)
@pytest.mark.parametrize("fit", FITS)
def test_gradients_agree_with_finite_differences(job, fit, coordinates):
    problem = prepared(job, f"problem.fit={fit}", f"problem.coordinates={coordinates}")
    rng = np.random.default_rng(1)
    x, step = problem.space.sample(rng, 1)[0] / 10, rng.normal(size=problem.space.size) * problem.space.width * 1e-8
    for metric in {"residual_db", problem.default_objective[0]}:
        smooth = problem.smooth(metric, False)
        assert smooth(x)[2] @ step == pytest.approx((smooth(x + step)[1] - smooth(x - step)[1]) / 2, rel=1e-5)


def test_the_default_is_a_direct_solve_that_gives_the_absolute_far_field_and_predicts(job, cli):
    elsewhere = scattered_points(20, seed=9) * 3
    Path("where.csv").write_text("x [mm],y [mm],z [mm]\n" + "\n".join("{},{},{}".format(*p) for p in elsewhere * 1e3))
    cli("run", job, "--out=out", *DEFAULTS, *settings("problem.predict=where.csv")).succeeded()
    assert result("out")["evaluations"] == 0
    assert result("out")["warnings"] == []
    assert pattern_error_db("out") < -50
    predicted = np.loadtxt("out/predicted.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(predicted[:, :3], elsewhere)
    truth = slot_field(elsewhere)
    np.testing.assert_allclose(predicted[:, 3:].copy().view(complex), truth, atol=3e-3 * np.abs(truth).max())


@pytest.mark.parametrize("coordinates", COORDINATES)
def test_the_reported_design_is_the_currents_whatever_was_searched(job, cli, coordinates):
    cli("run", job, "--out=out", *settings(f"problem.coordinates={coordinates}", "problem.scale=1")).succeeded()
    amplitude, phase = np.reshape(result("out")["x"], (-1, 2)).T
    sheets = np.loadtxt("out/currents.csv", delimiter=",", skiprows=1)[:, 3:].copy().view(complex)
    np.testing.assert_allclose(amplitude * np.exp(1j * np.radians(phase)), sheets.T.ravel())
    assert pattern_error_db("out") < -30


def spoil(noise=0.0, outliers=0.0, size=5.0, gain=1.0):
    rng, points = np.random.default_rng(4), scattered_points(500)
    field = slot_field(points)
    errors = (rng.normal(size=(500, 3)) + 1j * rng.normal(size=(500, 3))) * np.abs(field).max()
    field += errors * np.where(rng.random((500, 1)) < outliers, size, noise)
    Path("scan.csv").write_text(scan_text(points, field * gain))


@pytest.mark.parametrize("size", [5, 1e30])
def test_a_robust_fit_ignores_outliers_that_ruin_least_squares(job, cli, size):
    spoil(noise=1e-4, outliers=0.1, size=size)
    cli("run", job, "--out=plain", *DEFAULTS).succeeded()
    cli("run", job, "--out=robust", *DEFAULTS, *settings("problem.fit=robust")).succeeded()
    assert pattern_error_db("plain") > -15
    assert "explains little" in result("plain")["warnings"][0]
    assert pattern_error_db("robust") < -50
    assert result("robust")["metrics"]["outliers_percent"] == pytest.approx(10, abs=3)
    assert result("robust")["warnings"] == []


def test_a_robust_fit_of_merely_noisy_samples_raises_no_doubt(job, cli):
    spoil(noise=0.01)
    cli("run", job, "--out=out", *DEFAULTS, *settings("problem.fit=robust")).succeeded()
    assert result("out")["warnings"] == []


def test_f3_refuses_an_overload_code_that_would_blind_it(job, cli):
    spoil(outliers=0.02, size=1e38)
    cli("run", job, *settings("problem.fit=f3")).refused("scan.csv, line", "a million times")


def test_the_automatic_cutoff_drops_the_modes_that_noise_drowns(job, cli):
    spoil(noise=0.03)
    cli("run", job, "--out=automatic", *DEFAULTS).succeeded()
    cli("run", job, "--out=fixed", *DEFAULTS, *settings("problem.cutoff=1e-4")).succeeded()
    assert pattern_error_db("automatic") < min(-25, pattern_error_db("fixed") - 3)


@pytest.mark.parametrize("gain", [1e-30, 1e30])
def test_the_fields_unit_does_not_matter(job, cli, gain):
    for folder, factor in (("volts", 1), ("other", gain)):
        spoil(noise=1e-3, gain=factor)
        cli("run", job, f"--out={folder}", *settings("search.start=auto")).succeeded()
    assert result("other")["objective"] == pytest.approx(result("volts")["objective"], abs=1e-3)


def test_several_files_are_one_set_of_samples(job, cli):
    header, *rows = Path("scan.csv").read_text().splitlines()
    Path("a.csv").write_text("\n".join([header, *rows[:200]]))
    Path("b.csv").write_text("\n".join([header, *rows[200:]]))
    cli("run", job, "--out=one").succeeded()
    cli("run", job, "--out=two", *settings("problem.samples=[a.csv, b.csv]")).succeeded()
    assert result("one") == result("two")


@pytest.mark.parametrize(
    ("assignments", "warning"),
    [
        (["problem.frequency=5 GHz", "search.method=direct"], "explains little"),
        (["search.polish=false", "stop.evaluations=500"], "has not converged"),
        (["problem.source.patches=[1, 1]"], "false side lobes"),
        (["problem.samples=[scan.csv, scan.csv]"], "repeat the position"),
        (["problem.coordinates=amplitude-phase", "problem.max_amplitude=0.05"], "Raise problem.max_amplitude"),
        (['objective.require="residual_db <= -200"'], "residual_db <= -200 is not met"),
        (["problem.coordinates=amplitude-phase", "problem.max_amplitude=0.05", "search.method=direct"], "Raise"),
        (["stop.target=-200"], "was not reached"),
    ],
)
def test_a_doubtful_result_says_why(job, cli, assignments, warning):
    assert warning in cli("run", job, "--out=out", *settings(*assignments)).succeeded().out
    assert any(warning in text for text in result("out")["warnings"])


def test_too_few_samples_are_warned_of(job, cli):
    points = scattered_points(7)
    Path("scan.csv").write_text(scan_text(points, slot_field(points)))
    out = cli("run", job, *settings("problem.fit=", "problem.cutoff=1e-6")).succeeded().out
    assert "21 measured values cannot fix 50" in out
    assert "whatever their value" in out
