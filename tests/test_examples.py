"""Every example on a small budget, and the near-field ones against the exact patterns that come with them."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest

from hpcopt.examples import examples
from hpcopt.job.document import read_document
from scripts import scan_data
from tests.launching import result, settings

COARSE = settings("problem.farfield_step_deg=15")
BRIEF = settings("search.islands=1", "stop.generations=2", "search.polish_evaluations=10")


@pytest.mark.parametrize("name", examples())
def test_a_copy_runs_and_has_every_file_that_its_cases_need(cli, name):
    if name == "nec-yagi" and not shutil.which("nec2c"):
        pytest.skip("needs nec2c")
    cli("example", name, "copy").succeeded()
    job, document = f"copy/{name}.toml", read_document(name)
    for case in list(document.cases)[1:]:
        cli("check", job, *settings(f"case={case}")).succeeded()
    kind = document.tables["problem"]["kind"]
    cli("run", job, "--out=out", *BRIEF, *COARSE * (kind == "nearfield")).succeeded()
    found = result("out")
    assert found["status"] == "finished"
    assert found["objective"] in found["metrics"].values()
    assert np.isfinite([found["objective"], *found["x"]]).all()


@pytest.mark.parametrize(
    ("name", "case", "limit_db"),
    [
        ("horn-geometries", "plane", -60),
        ("horn-geometries", "scattered", -70),
        ("aperture-fitness", "f1", -15),
        ("aperture-models", "patches-faces", -100),
        ("aperture-models", "dipoles-plane", -30),
        ("aperture-analytic", "bowl", -45),
        ("emitters", "box", -70),
    ],
)
def test_it_finds_the_exact_pattern(cli, name, case, limit_db):
    cli("run", name, "--out=out", *COARSE, *settings(f"case={case}", "search.method=direct")).succeeded()
    metrics = result("out")["metrics"]
    assert metrics["farfield_error_db"] < limit_db
    if case == "plane":  # as in Pérez 2005, figure 4.26
        assert metrics["fft_error_db"] > metrics["farfield_error_db"] + 20


def test_the_horn_is_found_from_two_planes_of_amplitudes(cli):
    cli(
        "run", "horn-amplitude", "--out=out", *COARSE, *settings("search.islands=1", "stop.evaluations=2600")
    ).succeeded()
    assert result("out")["metrics"]["farfield_error_db"] < -50


@pytest.mark.slow
def test_the_seven_schemes_run_as_one_study(cli):
    small = settings("stop.evaluations=1100", "search.polish_evaluations=100", "problem.source.patches=[6, 3]")
    cli("study", "horn-schemes", "--seeds=1", "--out=out", *COARSE, *small).succeeded()
    rows = list(csv.DictReader(Path("out/runs.csv").read_text().splitlines()))
    assert len({row["case"] for row in rows}) == 7
    objectives = {row["case"]: float(row["objective"]) for row in rows}
    assert objectives["binary-hybrid"] < objectives["binary-ga"]


def test_the_bundled_spherical_scan_is_the_scripts():
    scan_data.write_emitters(Path())
    fresh, bundled = (
        [float(cell) for row in list(csv.reader(path.read_text().splitlines()))[1:] for cell in row]
        for path in (Path("emitters-sphere.csv"), examples()["emitters"].with_name("emitters-sphere.csv"))
    )
    assert fresh == pytest.approx(bundled, abs=1e-3)
