"""The free-space pattern from samples in a room, whose fields are sums of images that share no code with hpcopt."""

import csv
from pathlib import Path

import numpy as np
import pytest

from hpcopt.em.room.walls import Room
from hpcopt.job.load import load_job
from hpcopt.parallel.world import World
from scripts import room_data
from scripts.room_data import POSITIONS, cells, far_field, field, four_planes, tangential
from scripts.scan_data import save_scan
from tests.launching import bits, contents, launch, result, settings
from tests.scans import noisy, pattern_error_db

POINTS = four_planes()[0]
JOB = """\
[problem]
kind = "nearfield"
frequency = "1.4 GHz"
samples = "scan.csv"
farfield_step_deg = 15
source = { shape = "box", size = [0.07, 0.07, 0.07], center = [1.465, 2.215, 1.37] }
room.size = [2.92, 4.42, 2.0]
"""
FEW = "problem.source.elements=dipoles", "problem.source.patches=[2, 2, 2]"
FREE = "problem.source.shape=dipoles", "problem.source.count=2"


@pytest.fixture(scope="module")
def damped():
    """Converged to 1e-5. At so low a Q, the loss across the source itself limits a pattern to about -40 dB."""
    return tangential(field(POINTS, room_data.cells_within(32), q=40))


def solved(cli, values, *assignments, phase=True, out="out"):
    save_scan(Path("scan.csv"), POINTS, values, phase)
    Path("job.toml").write_text(JOB)
    cli("run", "job.toml", f"--out={out}", *settings(*assignments)).succeeded()
    return result(out)


def error_db(out="out", free_phase=False):
    return pattern_error_db(out, free_phase, far_field)


@pytest.mark.slow
def test_modelling_the_reflections_recovers_the_pattern_that_ignoring_them_loses(cli):
    values = tangential(field(POINTS, cells(3)))
    found = solved(cli, values, "problem.room.order=3")
    assert error_db() < -55
    assert found["metrics"]["truncation_db"] > -10
    assert [("no order comes near" in text) for text in found["warnings"]] == [True]
    assert "explains little" in solved(cli, values, "problem.room.order=0", out="bare")["warnings"][0]
    assert error_db("bare") > -15


def test_the_chapters_case_is_recovered_from_amplitudes(cli):
    cli("run", "room", "--out=out", *settings("case=mesh", "search.islands=2")).succeeded()
    assert error_db(free_phase=True) < -35
    assert result("out")["metrics"]["islands_agreeing"] == 2


@pytest.mark.parametrize(("name", "fit"), [("4.14", "f3"), ("4.15", "f2")])
def test_the_chapters_fitness_functions_are_known_by_their_numbers(name, fit):
    problem = load_job("room", [f"problem.fit={name}", "problem.coordinates=amplitude-phase"]).problem
    problem.prepare(World(), None)
    assert (problem.settings.fit, problem.space.size) == (fit, 48)
    x = problem.solve()
    errors = np.abs(np.abs(problem.kept["matrix"] @ problem.coordinates.currents(x)) - problem.equations.data.real)
    expected = errors.sum() if name == "4.14" else np.sum(1 / (1 + errors**2))
    assert problem.evaluate(x[None])["fitness"][0] == pytest.approx(expected)


@pytest.mark.slow
def test_the_converged_sum_fits_a_damped_room_and_a_finite_order_says_how_far_off_it_is(cli, damped):
    found = solved(cli, damped, "problem.room.q=40")
    assert (error_db() < -40, found["warnings"], "truncation_db" in found["metrics"]) == (True, [], False)
    short = tangential(field(POINTS, cells(5), q=40))
    missed = 20 * np.log10(np.sqrt(np.nansum(np.abs(short - damped) ** 2) / np.nansum(np.abs(damped) ** 2)))
    found = solved(cli, damped, "problem.room.q=40", "problem.room.order=5", out="short")
    assert found["metrics"]["truncation_db"] == pytest.approx(missed, abs=1)


@pytest.mark.slow
def test_a_factor_a_bounce_converges_and_its_estimate_is_near_the_truth(cli, monkeypatch):
    values, loss = tangential(field(POINTS, cells(14), reflection=0.4)), "problem.room.reflection=0.4"
    solved(cli, values, loss, "problem.source.elements=dipoles")
    assert error_db() < -50
    exact = solved(cli, values, loss, "problem.room.order=2", out="exact")["metrics"]["truncation_db"]
    monkeypatch.setattr("hpcopt.problems.nearfield.convergence._SECONDS", 0)
    estimate = solved(cli, values, loss, "problem.room.order=2", out="estimate")["metrics"]["truncation_db"]
    assert 0 < estimate - exact < 10


@pytest.mark.parametrize("case", ["converged", "amplitudes", "outliers", "free dipoles"])
@pytest.mark.slow
def test_q_is_fitted(cli, damped, case):
    values = damped if case == "converged" else tangential(field(POINTS, cells(3), q=40))
    values = values + np.nan_to_num(noisy(np.nan_to_num(values), 1e-3) - values)
    values[::17] *= 1 + 100 * (case == "outliers")
    more = {"outliers": ["problem.fit=f2", "search.method=direct"], "amplitudes": ["stop.evaluations=1800"]}.get(
        case, []
    )
    more += [*FREE, "stop.evaluations=600"] if case == "free dipoles" else FEW
    more += [
        "problem.room.q=fit",
        "search.islands=2",
        f"problem.room.order={'converged' if case == 'converged' else 3}",
    ]
    found = solved(cli, values, *more, phase=case != "amplitudes")
    assert found["metrics"]["room_q"] == pytest.approx(40, rel=0.02)
    assert error_db(free_phase=case == "amplitudes") < -35
    assert [text for text in found["warnings"] if "converged one" not in text] == []


def test_a_q_that_the_samples_do_not_fix_is_warned_of(cli):
    values = tangential(noisy(field(POINTS, cells(1)), 0.01))
    found = solved(cli, values, "problem.room.q=fit", "problem.room.order=1", *FEW)
    assert any("do not fix the room's Q" in text for text in found["warnings"])


@pytest.mark.parametrize("order", [1, 6])
@pytest.mark.slow
def test_free_dipoles_are_found_from_amplitudes(cli, order):
    values = tangential(field(POINTS, cells(order)))
    solved(cli, values, *FREE, f"problem.room.order={order}", "stop.evaluations=700", "search.islands=2", phase=False)
    places = np.loadtxt("out/currents.csv", delimiter=",", skiprows=1)[:, :3]
    np.testing.assert_allclose(places[np.argsort(-places[:, 0])], POSITIONS, atol=1e-4)


def test_the_emissions_are_those_of_the_dipoles_alone(cli, damped):
    metrics = solved(cli, damped, "problem.room.q=40", "problem.emissions.height=1")["metrics"]
    rows = list(csv.DictReader(Path("out/emissions.csv").read_text().splitlines()))
    levels = {(row["site"], row["distance_m"], row["polarisation"]): float(row["level_dbuv_m"]) for row in rows}
    assert len(levels) == 12
    broadside = 20 * np.log10(room_data.K * np.abs(room_data.MOMENTS).max() / (4 * np.pi) / 1e-6)
    assert levels["free", "10", "horizontal"] == pytest.approx(broadside - 20, abs=0.1)
    # At 30 m the height scan finds the two rays in phase, and nearly alike.
    assert levels["ground", "30", "horizontal"] == pytest.approx(broadside - 20 * np.log10(15), abs=0.15)
    assert metrics["ground_3m_dbuvm"] == pytest.approx(
        max(levels["ground", "3", p] for p in ("horizontal", "vertical")), abs=0.01
    )


def test_the_levels_of_free_dipoles_refer_to_the_centre_of_their_region(cli):
    values, centre = tangential(field(POINTS, cells(0))), "problem.source.center=[1.465, 2.215, 1.47]"
    words = "problem.room.order=0", centre, "problem.source.size=[0.1, 0.1, 0.3]"
    box = solved(cli, values, *words, out="box")["metrics"]
    free = solved(cli, values, *words, *FREE, "stop.evaluations=1000", "search.islands=2")["metrics"]
    for name in ("free_3m_dbuvm", "ground_3m_dbuvm"):
        assert free[name] == pytest.approx(box[name], abs=0.03)


def test_a_resumed_run_assembles_nothing_and_a_damaged_operator_is_made_again(cli, damped, monkeypatch):
    words = (
        "problem.room.q=40",
        "problem.source.elements=dipoles",
        "problem.fit=f2",
        "search.polish=false",
        "search.algorithms=ga",
    )
    solved(cli, damped, *words, "stop.evaluations=1200", out="straight")
    solved(cli, damped, *words, "stop.evaluations=600")
    with monkeypatch.context() as patch:
        patch.setattr(Room, "fields", lambda *arguments: pytest.fail("it was assembled again"))
        solved(cli, damped, *words, "stop.evaluations=900")
    Path("out/operator.h5").write_bytes(Path("out/operator.h5").read_bytes()[:-999])
    solved(cli, damped, *words, "stop.evaluations=1200")
    assert Path("out/damaged-1/operator.h5").exists()
    assert contents("out")["farfield.csv"] == contents("straight")["farfield.csv"]


@pytest.mark.mpi
@pytest.mark.slow
def test_the_ranks_share_the_assembly_and_change_no_bit(damped):
    save_scan(Path("scan.csv"), POINTS, damped)
    Path("job.toml").write_text(JOB)
    words = settings("problem.room.q=fit", "problem.room.order=6", *FEW)
    words += settings("search.method=islands", "search.islands=2", "stop.evaluations=500")
    for ranks in (1, 3):
        launch("run", "job.toml", f"--out={ranks}", *words, ranks=ranks).succeeded()
    assert "read from operator.h5" in launch("run", "job.toml", "--out=1", *words, ranks=2).succeeded().out
    assert bits("1") == bits("3")


RESONANCE = 299_792_458 / 2 * np.linalg.norm([20 / 2.92, 21 / 4.42, 8 / 2.0])


@pytest.mark.parametrize(
    ("assignments", "phrases"),
    [
        ([f"problem.frequency={RESONANCE}"], ["resonance at", "(20, 21, 8)", "problem.room.q"]),
        (["problem.room.size=[2.92, 4.42, 1.6]"], ["scan.csv, line", "outside the room"]),
        (["problem.source.center=[0, 0, 0]"], ["problem.source", "not inside the room"]),
        (["problem.room.order=301"], ["problem.room.order", "0 to 300"]),
        (["problem.room.order=true"], ["problem.room.order"]),
        (["problem.room.q=0.5"], ["problem.room.q", '"fit"']),
        (["problem.room.q=100", "problem.room.reflection=0.9"], ["not both"]),
        (["problem.room.reflection=0.99"], ["order 1,604", "q = 27"]),
        (["problem.room.q=100", "problem.room.size=[40, 40, 10]"], ["modes", "20,000,000"]),
        (["problem.emissions.height=0.01"], ["emissions.height"]),
    ],
)
def test_a_room_that_cannot_work_is_refused_with_its_cause(cli, damped, assignments, phrases):
    save_scan(Path("scan.csv"), POINTS, damped)
    Path("job.toml").write_text(JOB)
    cli("run", "job.toml", *settings(*assignments)).refused(*phrases)


def test_a_near_resonance_and_a_source_against_a_wall_are_warned_of(cli, damped):
    save_scan(Path("scan.csv"), POINTS, damped)
    Path("job.toml").write_text(JOB)
    assert "has a resonance at" in cli("check", "job.toml").succeeded().out
    assert "0.005 m from a wall" in cli("check", "job.toml", "--set=problem.source.center=[1, 1, 0.04]").succeeded().out
