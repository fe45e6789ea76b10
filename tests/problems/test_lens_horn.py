"""A measured X-band lens horn (Alan Boss, MIT licence), from its scanner's own files. They are not part of hpcopt."""

from pathlib import Path

import pytest

from scripts.lens_horn import FOLDER, job_text
from tests.launching import result, settings
from tests.scans import error_db, read_pattern

pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="needs the lens horn's scans; see docs/development.md")


@pytest.mark.parametrize("side_mm", [200, 240, 390])
@pytest.mark.slow
def test_the_nearest_plane_predicts_one_150_mm_further_even_with_a_source_wider_than_the_scan(cli, side_mm):
    Path("lens.toml").write_text(job_text([0], side_mm, validation=[10]))
    cli("run", "lens.toml", "--out=out", *settings("problem.farfield_step_deg=10")).succeeded()
    metrics = result("out")["metrics"]
    assert metrics["validation_error_db"] < -29
    assert (metrics["hpbw_e_deg"], metrics["hpbw_h_deg"]) == pytest.approx((12.9, 10.8), abs=0.4)


def test_two_planes_that_are_each_fine_enough_are_not_called_undersampled(cli):
    Path("lens.toml").write_text(job_text([0, 5], 240, phase="unknown"))
    cli(
        "run", "lens.toml", "--out=out", *settings("problem.farfield_step_deg=10", "problem.source.currents=y")
    ).succeeded()
    assert result("out")["warnings"] == []


@pytest.mark.slow
def test_the_amplitudes_of_four_planes_give_the_levels_and_nearly_the_phases_of_the_complex_scan(cli):
    Path("complex.toml").write_text(job_text([0], 240))
    Path("amplitudes.toml").write_text(job_text([0, 5, 10, 19], 240, phase="none") + "[search]\nislands = 1\n")
    for name in ("complex", "amplitudes"):
        cli("run", f"{name}.toml", f"--out={name}", *settings("problem.farfield_step_deg=2")).succeeded()
    assert not any("undersampled" in text for text in result("amplitudes")["warnings"])
    (theta, _, exact), (_, _, found) = read_pattern("complex"), read_pattern("amplitudes")
    found, exact = found[theta <= 30], exact[theta <= 30]
    assert error_db(abs(found), abs(exact)) < -30
    assert error_db(found, exact, free_phase=True) < -28.5
