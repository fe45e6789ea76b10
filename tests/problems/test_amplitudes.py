"""Fits to samples that have no phase."""

import numpy as np
import pytest

from scripts import scan_data
from scripts.scan_data import emitters_field, plane
from tests.launching import bits, launch, result, settings
from tests.scans import WAVELENGTH, cloud, noisy, pattern_error_db, prepared, save, write_job

SOURCE = 'size = [2, 2], currents = "x"'
BEAM = scan_data.Opening(2, WAVELENGTH, lambda x, y: (0j * x, np.cos(1.5 * x) * np.exp(-1j * (x * x + 1.2 * y))))
PLANES = np.vstack([plane(7, 0.5, 1), plane(7, 0.5, 3)])
FIELD = np.where([False, True, False], BEAM.near(PLANES), scan_data.MISSING)


@pytest.fixture
def job():
    save("scan.csv", PLANES, FIELD, phase=False)
    return write_job(source=SOURCE)


def test_two_planes_give_the_pattern_and_the_islands_agree(job, cli):
    assert "4 basin-hopping" in cli("run", job, "--out=out").succeeded().out
    assert pattern_error_db("out", True, BEAM.far) < -40
    assert (result("out")["metrics"]["islands_agreeing"], result("out")["warnings"]) == (4, [])


def test_a_box_is_fitted_to_amplitudes_all_round(cli):
    save("scan.csv", cloud(250), phase=False)
    cli("run", write_job(), "--out=out", *settings("search.islands=2")).succeeded()
    assert pattern_error_db("out", free_phase=True) < -40


def test_a_few_samples_with_phase_fix_the_phase_of_the_whole(cli):
    save("a.csv", PLANES, FIELD, phase=False)
    save("b.csv", PLANES[100:104] + 0.1, BEAM.near(PLANES[100:104] + 0.1))
    cli("run", write_job('["a.csv", "b.csv"]', SOURCE), "--out=out").succeeded()
    assert pattern_error_db("out", False, BEAM.far) < -40


def test_a_robust_fit_ignores_overloads(job, cli):
    save("scan.csv", PLANES, FIELD + 1e9 * (np.arange(len(FIELD)) % 37 == 0)[:, None], phase=False)
    cli("run", job, "--out=out", *settings("problem.fit=robust")).succeeded()
    assert pattern_error_db("out", True, BEAM.far) < -35


def test_a_twin_that_fits_as_well_is_told_from_an_island_that_failed(job):
    """Far away, currents that are mirrored and conjugated have the same amplitudes."""
    points = plane(3e4, 2e3, 2e4)
    save("scan.csv", points, noisy(BEAM.near(points)[:, :2], 0.01), phase=False)
    problem = prepared(job)
    assert "seldom decide" in problem.warnings[0]
    x = problem.solve()
    twin = problem.coordinates.variables(problem.coordinates.currents(x)[::-1].conj())
    turned = problem.coordinates.variables(1j * problem.coordinates.currents(x))
    assert problem.compare(x, np.array([x, turned, x[::-1]])) == ({"islands_agreeing": 2, "islands_compared": 3}, [])
    assert "do not decide" in problem.compare(x, np.array([x, x, twin]))[1][0]
    assert "do not agree" in problem.compare(x, np.array([x, x[::-1]]))[1][0]


@pytest.mark.parametrize("change", ["migration.topology=ring", "search.islands=1"])
def test_islands_that_are_not_independent_confirm_nothing(job, cli, change):
    cli("run", job, "--out=out", *settings(change, "stop.evaluations=1000")).succeeded()
    assert "islands_agreeing" not in result("out")["metrics"]
    assert any("no independent islands" in text for text in result("out")["warnings"])


def test_two_polarisations_do_not_tell_the_phase_between_them(job, cli):
    save("scan.csv", PLANES, FIELD[:, [1, 1]], phase=False)
    assert "phase between them" in cli("check", write_job(source="size = [2, 2]")).succeeded().out


@pytest.mark.parametrize("coordinates", ["singular", "amplitude-phase"])
@pytest.mark.parametrize("fit", ["least-squares", "f1", "f3"])
def test_every_path_gives_the_error_of_the_amplitudes_and_its_gradient(job, fit, coordinates):
    problem, rng = prepared(job, f"problem.fit={fit}", f"problem.coordinates={coordinates}"), np.random.default_rng(0)
    x, data = problem.space.clip(problem.proposer()(rng, 3, None)), np.abs(FIELD[:, 1])
    fields = np.abs([problem.source.near_field(c, PLANES * WAVELENGTH)[:, 1] for c in problem.coordinates.currents(x)])
    expected = 20 * np.log10(np.linalg.norm(fields - data, axis=1) / np.linalg.norm(data))
    blocks = problem.block_count(3, 1)
    fast = problem.finish(sum(problem.evaluate_block(x, block, blocks) for block in range(blocks)))
    for found in (fast, problem.evaluate(x)):
        np.testing.assert_allclose(found["residual_db"], expected, atol=1e-3)
    assert problem.analyse(x[0]).metrics["residual_db"] == pytest.approx(expected[0], abs=1e-3)
    smooth, step = problem.smooth(problem.default_objective[0], False), rng.normal(size=x.shape[1]) * 1e-8
    assert smooth(x[0])[2] @ step == pytest.approx((smooth(x[0] + step)[1] - smooth(x[0] - step)[1]) / 2, rel=1e-4)


def test_the_held_out_error_is_that_of_fresh_samples(cli):
    for name, seed in (("scan.csv", 0), ("other.csv", 1)):
        save(name, cloud(250, seed), noisy(emitters_field(cloud(250, seed)), 0.01, seed), phase=False)
    cli("run", write_job(more='validation = "other.csv"'), "--out=out", *settings("search.islands=2")).succeeded()
    metrics = result("out")["metrics"]
    assert metrics["held_out_db"] == pytest.approx(metrics["validation_error_db"], abs=1.2)
    assert metrics["held_out_db"] > metrics["residual_db"] + 1


@pytest.mark.parametrize("shape", ["aperture", "box"])
def test_stopping_again_and_again_changes_no_bit(job, cli, monkeypatch, shape):
    words = settings("search.islands=2", "stop.evaluations=900", "search.basin-hopping.screen=1")
    if shape == "box":
        save("scan.csv", cloud(100), phase=False)
        job, words = write_job(more="cutoff = 0.1"), settings("search.islands=1", "stop.evaluations=1900")
    cli("run", job, "--out=straight", *words).succeeded()
    calls = iter(range(10**9))
    monkeypatch.setattr(
        "hpcopt.islands.clock.Clock.must_stop", lambda self: self.activity != "setup" and next(calls) % 7 == 6
    )
    monkeypatch.setattr("hpcopt.islands.clock.Clock.out_of_time", lambda self: True)
    starts = 1
    while cli("run", job, "--out=broken", *words).code == 75:
        starts += 1
    assert starts > 3
    assert bits("broken") == bits("straight")


@pytest.mark.mpi
@pytest.mark.slow
def test_the_ranks_change_no_bit(job):
    words = settings("search.islands=2", "stop.evaluations=5500")
    for ranks in (1, 3):
        launch("run", job, f"--out={ranks}", *words, ranks=ranks).succeeded()
    assert bits("1") == bits("3")
