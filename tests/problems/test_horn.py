"""The bundled example, against the closed form of the horn's pattern."""

import numpy as np
import pytest

from hpcopt.examples import examples
from hpcopt.job.load import load_job
from scripts import horn_data
from tests.launching import launch, result, settings
from tests.small_job import pattern_error_db

LEAST_SQUARES = settings("problem.fit=least-squares", "search.method=islands", "search.polish=false")


@pytest.mark.mpi
def test_with_no_arguments_it_finds_the_far_field_to_60_db():
    out = launch(ranks=2).succeeded().out
    found = result("runs/horn")
    assert (found["status"], len(found["x"]), found["warnings"]) == ("finished", 510, [])
    assert 170_000 < found["evaluations"] <= 180_000
    error = pattern_error_db("runs/horn", horn_data.far_field)
    assert error < -60
    assert found["metrics"]["farfield_error_db"] == pytest.approx(error, abs=0.5)
    assert "farfield_error_db" in out
    assert "runs/horn" in out


def test_it_starts_at_random(cli):
    cli("run", "horn", "--out=out", *settings("stop.evaluations=128", "search.polish=false")).succeeded()
    assert result("out")["metrics"]["residual_db"] > 10


@pytest.mark.parametrize(
    "search", [("search.islands=1", "search.algorithms=ga"), ("search.islands=6", "stop.evaluations=1e6")]
)
@pytest.mark.slow
def test_least_squares_reaches_60_db_with_no_polish(cli, search):
    cli("run", "horn", "--out=out", *LEAST_SQUARES, *settings(*search)).succeeded()
    assert result("out")["metrics"]["residual_db"] < -60


def test_the_bundled_data_are_the_scripts_and_its_two_fields_are_one(tmp_path):
    horn_data.write(tmp_path)
    (tmp_path / "horn.toml").write_text(examples()["horn"].read_text())
    bundled, fresh = (load_job(job).problem.inputs for job in ("horn", "horn.toml"))
    np.testing.assert_allclose(bundled.field, fresh.field, atol=1e-8)
    np.testing.assert_allclose(bundled.reference.field, fresh.reference.field, atol=1e-8)
    on_axis = horn_data.near_field(np.array([[0, 0, 1e7]]))[0, 1] * 1e7 * horn_data.WAVELENGTH_M
    assert on_axis == pytest.approx(horn_data.far_field(np.zeros(1), np.zeros(1))[0, 1], rel=1e-5)
