import json
from pathlib import Path

import numpy as np
import pytest
import shapely

from scripts import reflector_reference as plain
from tests.launching import bits, launch, result, settings
from tests.reflectors import (
    AVILA,
    BRAZIL,
    PARABOLOID,
    SHAPED,
    SMALL,
    design,
    prepared,
    write_outline,
    write_reflector,
)

SHORT = "[search]\nislands = 1\npolish_evaluations = 450\n[stop]\nevaluations = 1500\n"
CAPPED = shapely.box(-40, 16, -30, 24)


def dense(territory=BRAZIL, step_deg=0.9):
    return plain.check(design(), territory, step_deg, (24, 80))


def test_the_paraboloid_of_the_thesis(cli):
    cli("evaluate", write_reflector(**AVILA, coverage="brazil"), "--out=out").succeeded()
    metrics = result("out")["metrics"]
    assert metrics["peak_gain_dbi"] == pytest.approx(44.64, abs=0.005)
    assert metrics["peak_cross_dbi"] == pytest.approx(18.837, abs=0.005)
    assert metrics["limit_gain_dbi"] == pytest.approx(32.94, abs=0.005)
    assert metrics["mean_gain_dbi"] == pytest.approx(16.84, abs=0.05)
    assert np.array([row for row in design()["coefficients"] if row[2]]) == pytest.approx(
        np.array(PARABOLOID), abs=1e-6
    )


def test_27_coefficients_beat_the_thesis_mean(cli):
    cli("run", "reflector-avila", "--out=out").succeeded()
    found, check = result("out"), dense()
    assert len(found["x"]) == 27
    assert found["evaluations"] - found["polish_evaluations"] == 5000
    assert check["mean_gain_dbi"] > 30.95
    assert found["objective"] == pytest.approx(check["mean_gain_dbi"], abs=0.02)


@pytest.mark.parametrize(("degree", "evaluations", "least_dbi"), [(10, 4000, 29.5), (14, 5000, 29.9)])
def test_the_worst_case_over_brazil_from_a_ninth_of_the_budget(cli, degree, evaluations, least_dbi):
    short = settings(f"problem.degree={degree}", f"stop.evaluations={evaluations}")
    cli("run", "reflector-geo", "--out=out", *short).succeeded()
    check = dense()["min_gain_dbi"]
    assert check > least_dbi
    assert result("out")["objective"] == pytest.approx(check, abs=0.05)

    problem = prepared(coverage="brazil", coefficients="out/design.json")
    expected = plain.gains_dbi(design(), problem.merit.layout.points.uv[::3], plain.surface(design(), 32, 96))[0]
    assert problem.merit.gains(problem.given()[None])[0, 0, ::3] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    "objective",
    [
        'maximize = "mean_gain_dbi"',
        'maximize = "min_gain_dbi"\nrequire = ["min_xpd_db >= 25", "mean_gain_dbi >= 35", "peak_cross_dbi <= 0"]',
        'minimize = "peak_gain_dbi"',
    ],
)
def test_the_gradient_is_that_of_finite_differences(objective):
    caps = [{"region": write_outline(CAPPED), "gain_dbi": 0}] * ("require" in objective)
    problem, rng = prepared(f"[objective]\n{objective}", **SMALL, caps=caps), np.random.default_rng(1)
    x = problem.proposer()(rng, 1, None)[0]
    single = problem.merit(x, 0.6)[1]
    problem.merit._optics = problem.sizing.optics(problem.antenna, problem._spreading.height, polish=True)
    problem.merit._stencil = problem.merit._optics.lattice.stencil(problem.merit.layout.points.uv)
    slope = problem.merit(x, 0.6)[1]
    steps = 1e-6 * np.eye(len(x))
    expected = [(problem.merit(x + step, 0.6)[0] - problem.merit(x - step, 0.6)[0]) / 2e-6 for step in steps]
    assert slope == pytest.approx(expected, abs=1e-6 * np.abs(slope).max())
    assert single == pytest.approx(expected, abs=1e-2 * np.abs(slope).max())


def test_a_cap_and_a_cross_polar_limit_are_kept(cli):
    caps = [{"region": write_outline(CAPPED), "gain_dbi": 5}]
    cli("run", write_reflector(SHORT, **SMALL | {"degree": 6}, caps=caps, cross_limit_dbi=3.5), "--out=out").succeeded()
    found = result("out")
    assert found["feasible"]
    assert dense(CAPPED, 0.5)["peak_gain_dbi"] == pytest.approx(5, abs=0.5)  # without the edge currents
    assert found["metrics"]["peak_cross_dbi"] == pytest.approx(3.5, abs=0.1)
    assert dense()["peak_cross_dbi"] < 3.7
    assert found["objective"] > 26.5  # 27.5 with neither
    assert "Warning" not in cli("report", "out").succeeded().out
    drawn = {path.stem.removeprefix("report-") for path in Path("out").glob("*.png")}
    assert drawn == {"coverage", "comparison", "surface", "cuts", "convergence"}
    assert "<th>Paraboloid</th>" in Path("out/report.html").read_text()


def test_islands_with_a_hole_across_the_date_line_are_as_anywhere_else(cli):
    shape = shapely.union(shapely.box(-9, -25, 8, -12) - shapely.box(-3, -20, 4, -16), shapely.box(10, -9, 12, -8))
    across = shapely.transform(shape, lambda places: np.column_stack([places[:, 0] % 360 - 180, places[:, 1]]))
    keys = SMALL | {"coefficients": [[2, 0, 0.002, 0.001]]}
    cli("evaluate", write_reflector(**keys | {"coverage": write_outline(across)}), "--out=across").succeeded()
    cli("evaluate", write_reflector(**keys | {"coverage": write_outline(shape)}), "--out=out").succeeded()
    assert design("across")["satellite"] == [-178.5, 0]
    metrics, check = result("out")["metrics"], dense(shape, 0.5)
    assert result("across")["metrics"] == pytest.approx(metrics, abs=1e-3)
    for name in ("min_gain_dbi", "mean_gain_dbi", "limit_gain_dbi"):
        assert metrics[name] == pytest.approx(check[name], abs=0.1)


def test_a_design_file_brings_its_antenna_in_any_unit(cli):
    job = write_reflector(**AVILA | {"frequency": "4 GHz"}, coverage="brazil", coefficients=SHAPED)
    cli("evaluate", job, "--out=out").succeeded()
    keys = {"coverage": "brazil", "coefficients": "out/design.json", "length_unit": "mm"}
    cli("evaluate", write_reflector(**keys), "--out=again").succeeded()
    assert result("again")["metrics"] == pytest.approx(result("out")["metrics"], abs=1e-6)
    other = prepared(**keys, frequency="5 GHz", edge_taper_db=6, diameter=1530)
    assert other.settings.frequency == 5e9
    assert other.antenna.feed.exponent < 8
    assert "stretched to 1.53 m" in other.warnings[0]
    assert "the feed moved to 1.6 m" in prepared(**keys, focal_length=1600).warnings[0]


def test_a_surface_too_rough_for_the_search_gets_a_warning():
    problem = prepared(**SMALL | {"frequency": "3 GHz"}, bound="1 wl")
    assert not problem.analyse(np.full(problem.space.size, 0.01)).warnings
    assert "misjudged" in problem.analyse(np.full(problem.space.size, 0.5)).warnings[0]


def test_terms_that_are_not_searched_are_held():
    problem = prepared(**AVILA, coverage="brazil", coefficients=SHAPED, degree=2, sines=False)
    assert problem.space.size == 3
    rows = {(n, m): [c, d] for n, m, c, d in problem.variables.rows(np.zeros(3))}
    assert rows[2, 0] + rows[3, 1] == pytest.approx([0, 0.001, -0.0005, 0.0004])


@pytest.mark.parametrize(
    ("keys", "phrase"),
    [
        ({"offset": 0.3}, "the feed blocks the beam"),
        ({"satellite": 5}, "above the horizon"),
        ({"coefficients": [[2, 0, 0.002, 0]]}, "the paraboloid's is kept"),
        ({"caps": [{"region": "brazil", "gain_dbi": 0}]}, "Set clearance_deg"),
    ],
)
def test_a_doubtful_job_gets_a_warning(cli, keys, phrase):
    finished = cli("check", write_reflector(**SMALL | keys)).succeeded()
    assert phrase in " ".join((finished.out + finished.err).split())


@pytest.mark.parametrize(
    ("keys", "phrases"),
    [
        ({"satellite": 120}, ["brazil.geojson: the region is beyond the horizon", "problem.satellite"]),
        ({"satellite": [20, 0]}, ["part of the region is beyond the horizon"]),
        ({"satellite": [-13, -154]}, ["problem.satellite", "[longitude, latitude]"]),
        ({"aim": [100, 0]}, ["problem.aim", "beyond the horizon"]),
        ({"satellite": [-54, -13], "altitude_km": 2000}, ["from the antenna's axis", "altitude_km"]),
        ({"coverage": "bow.geojson"}, ["bow.geojson", "crosses itself"]),
        ({"coverage": "nowhere.geojson"}, ["problem.coverage", "there is no file"]),
        ({"diameter": 1524}, ["wavelengths", "length_unit"]),
        ({"diameter": 30}, ["problem.diameter", "beamwidths"]),
        ({"focal_length": 1506}, ["focal_length", "length_unit"]),
        ({"offset": 1245}, ["offset", "length_unit"]),
        ({"tilt_deg": -42}, ["points past the dish"]),
        ({"feed_exponent": 10, "edge_taper_db": 12}, ["Give one of them"]),
        ({"degree": 31}, ["problem.degree"]),
        ({"max_n": 0, "max_m": 0}, ["no term to shape"]),
        ({"coefficients": [[2, 0, 0.002]]}, ["row 1", "[n, m, C, D]"]),
        ({"coefficients": [[2, 0, 0, 0], [2, 0, 0, 0]]}, ["row 2 repeats"]),
        ({"coefficients": [[0, 1, 0, 0.1]]}, ["D must be 0"]),
        ({"coefficients": [[2, 0, 2, 1]]}, ["problem.coefficients", "in metres"]),
        ({"coefficients": "bow.geojson"}, ['bow.geojson: it has no "coefficients"']),
        ({"coefficients": "reflector.toml"}, ["reflector.toml, line 1: this is not JSON"]),
        ({"coefficients": "nowhere.json"}, ["coefficients: there is no file", "nowhere.json"]),
        ({"caps": [{"region": "brazil", "gain_dbi": 0, "clearance_deg": 1}]}, ["caps[1]", "within clearance_deg"]),
    ],
)
def test_bad_input_is_refused_with_the_reason(cli, keys, phrases):
    bow = {"type": "Polygon", "coordinates": [[[0, 0], [9, 9], [9, 0], [0, 9], [0, 0]]]}
    Path("bow.geojson").write_text(json.dumps(bow))
    cli("evaluate", write_reflector(**SMALL | keys), "--out=out").refused(*phrases)
    assert not Path("out").exists()


@pytest.mark.mpi
def test_the_ranks_change_no_bit(cli):
    search = '[search]\nislands = 2\nalgorithms = ["basin-hopping", "memetic"]\n[stop]\nevaluations = 1500'
    job = write_reflector(search, **SMALL | {"frequency": "2 GHz", "degree": 3})
    cli("run", job, "--out=one").succeeded()
    launch("run", job, "--out=three", ranks=3).succeeded()
    assert bits("one") == bits("three")


@pytest.mark.slow
def test_a_deep_cross_polar_limit_is_met_and_a_lobe_outside_its_window_is_told(cli):
    keys = {"frequency": "12 GHz", "diameter": 0.9, "coverage": write_outline(shapely.box(-10, -25, 10, -10))}
    cli("run", write_reflector(**keys, cross_limit_dbi=0), "--out=out").succeeded()
    found = result("out")
    assert -0.1 < found["metrics"]["peak_cross_dbi"] <= 0
    axis = np.linspace(-0.17, 0.17, 60)
    uv = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    highest = plain.gains_dbi(design(), uv)[1].max()
    told = [float(text.split()[-2]) for text in found["warnings"] if "outside the window" in text]
    assert max([0, *told]) == pytest.approx(highest, abs=0.6)
