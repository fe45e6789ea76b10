"""Complex samples anywhere, with every source, against closed forms and nec2c."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from hpcopt.em import IMPEDANCE
from hpcopt.em.dipoles import Dipoles
from hpcopt.job.load import load_job
from hpcopt.parallel.world import World
from hpcopt.problems.nearfield import operator
from scripts import scan_data, wire_data
from scripts.scan_data import EMITTERS, emitters_field, plane, sphere_axes
from tests.launching import result, settings
from tests.scans import DIPOLES, WAVELENGTH, cloud, error_db, noisy, pattern_error_db, read_pattern, save, write_job

PLANAR = "size = [3, 3]"
OPENING = scan_data.Opening(2, WAVELENGTH, lambda x, y: (np.cos(x) * np.exp(-1j * y), 0.3j * np.cos(y) + 0 * x))


def solved(cli, *assignments, out="out"):
    cli("run", "job.toml", f"--out={out}", *settings(*assignments)).succeeded()
    return result(out)


def warned(found, phrase):
    return any(phrase in warning for warning in found["warnings"])


@pytest.mark.parametrize(
    ("more", "limit_db"),
    [("", -50), (', elements = "dipoles"', -50), (', type = "electric"', -35), (', type = "magnetic"', -35)],
)
def test_a_box_gives_the_absolute_pattern_all_round(cli, more, limit_db):
    save("scan.csv", cloud())
    write_job(source=f'shape = "box", size = [1.1, 0.9, 0.6], patches = [5, 4, 4]{more}')
    found = solved(cli)
    assert pattern_error_db("out") < limit_db
    assert (found["warnings"], found["metrics"]["valid_percent"]) == ([], 100)
    assert read_pattern("out")[0].max() == 180


def test_a_cylinder_is_read_in_its_own_components_and_says_what_it_supports(cli):
    phi, z = (grid.ravel() for grid in np.meshgrid(np.arange(0.0, 360, 15), np.arange(-4, 4.1, 0.4)))
    radial, _, around = np.moveaxis(sphere_axes(0 * phi + 90, phi), 1, 0)
    field = emitters_field(2 * radial + np.outer(z, [0, 0, 1]))
    columns = {"rho": 0 * z + 2, "phi_deg": phi, "z": z, "ephi": np.sum(field * around, axis=1), "ez": field[:, 2]}
    scan_data.save(Path("scan.csv"), columns)
    write_job()
    metrics = solved(cli)["metrics"]
    assert pattern_error_db("out") < -40
    assert metrics["valid_theta_min_deg"] == 180 - metrics["valid_theta_max_deg"] == pytest.approx(35, abs=2)


@pytest.mark.skipif(not shutil.which("nec2c"), reason="needs nec2c")
def test_a_wire_antennas_near_field_from_nec2c_gives_its_far_field(cli):
    Path("wires.nec").write_text(wire_data.deck())
    subprocess.run(["nec2c", "-i", "wires.nec", "-o", "wires.out"], check=True)
    Path("job.toml").write_text(wire_data.JOB)
    found = solved(cli, "problem.farfield_step_deg=10")
    rows = [line.split() for line in Path("wires.out").read_text().split("RADIATION PATTERNS")[1].splitlines()]
    table = np.array(
        [row[:2] + row[4:5] + row[-4:] for row in rows if len(row) in (11, 12) and row[0][0].isdigit()], float
    )
    assert len(table) == 19 * 36
    assert error_db(read_pattern("out")[2], table[:, 3::2] * np.exp(1j * np.radians(table[:, 4::2]))) < -50
    assert found["metrics"]["farfield_error_db"] < -50
    assert found["metrics"]["directivity_dbi"] == pytest.approx(table[:, 2].max(), abs=0.1)
    assert found["warnings"] == []


@pytest.mark.parametrize("fit", ["least-squares", "robust"])
def test_each_file_has_its_own_offset_scale_gain_sign_and_phase(cli, fit):
    first, second, third = cloud(150), cloud(150, 1), cloud(150, 2)
    spoilt = emitters_field(second) * np.exp(2j) * 10
    spoilt[::25] *= 1 + 1e6 * (fit == "robust")
    save("a.csv", first)
    save("b.csv", (second - (1, 2, 3)) / (1, 1, 0.95), spoilt)
    save("c.csv", third, (emitters_field(third) * np.exp(-0.5j)).conj())
    b = '{ file = "b.csv", offset = [1, 2, 3], axis_scale = [1, 1, 0.95], gain_db = -20, phase = "unknown" }'
    write_job(f'["a.csv", {b}, {{ file = "c.csv", conjugate = true, phase = "unknown" }}]')
    assert solved(cli, f"problem.fit={fit}", "search.method=direct")["warnings"] == []
    assert pattern_error_db("out") < -50
    Path("job.toml").write_text(Path("job.toml").read_text().replace("0.95", "0.96"))
    cli("run", "job.toml", "--out=out", *settings(f"problem.fit={fit}", "search.method=direct")).refused("other input")


def test_files_that_do_not_share_a_phase_are_noticed(cli):
    save("a.csv", cloud(150))
    save("b.csv", cloud(150, 1), emitters_field(cloud(150, 1)) * np.exp(0.1j))
    write_job('["a.csv", "b.csv"]')
    assert warned(solved(cli), 'phase = "unknown"')


def test_the_phase_between_two_polarisations_cannot_be_fitted_and_the_result_says_so(cli):
    points = plane(8, 0.5, 2)
    for axis, name in enumerate("xy"):
        save(f"{name}.csv", points, np.where(np.arange(3) == axis, OPENING.near(points), scan_data.MISSING))
    write_job('["x.csv", { file = "y.csv", phase = "unknown" }]', PLANAR)
    assert warned(solved(cli), "y.csv: the other files do not fix its phase")


def probed(points, a=0.76, b=0.34):
    """Each plane wave of the opening's spectrum, weighted with the probe's pattern (Kerns' transmission integral)."""
    cosines, weights = np.polynomial.legendre.leggauss(90)
    t, p = (g.ravel() for g in np.meshgrid(np.arccos((cosines + 1) / 2), np.arange(180) * np.pi / 90))
    waves = (
        OPENING.far(np.degrees(t), np.degrees(p)) * (-1j / WAVELENGTH * np.tile(weights, 180) * np.pi / 180)[:, None]
    )
    phases, beta = (
        np.exp(-2j * np.pi * points @ sphere_axes(np.degrees(t), np.degrees(p))[:, 0].T),
        np.sqrt(1 - 0.25 / a**2),
    )
    signals = []
    for turned in (p + np.pi / 2, p):  # E along x, and along y
        u, v = a * np.sin(t) * np.cos(turned), b * np.sin(t) * np.sin(turned)
        opening = np.cos(np.pi * u) / (1 - 4 * u**2) * np.sinc(v) / (1 + beta)
        pattern = np.column_stack([np.sin(turned) * (1 + beta * np.cos(t)), np.cos(turned) * (np.cos(t) + beta)])
        signals.append(phases @ (opening * np.sum(waves * pattern, axis=1)))
    return np.column_stack(signals)


@pytest.mark.slow
def test_probe_correction_restores_the_pattern_by_both_methods(cli):
    points = plane(12, 0.5, 3)
    save("scan.csv", points, probed(points))
    write_job(source=PLANAR)
    errors = {}
    for out, probe in (("plain", []), ("corrected", ["problem.probe.size=[0.76, 0.34]"])):
        solved(cli, *probe, out=out)
        for name in ("farfield.csv", "farfield-fft.csv"):
            theta, phi, found = read_pattern(out, name)
            errors[out, name] = error_db(found[theta <= 45], OPENING.far(theta, phi)[theta <= 45])
    assert errors["plain", "farfield.csv"] > -25
    assert errors["corrected", "farfield.csv"] < -40
    assert errors["corrected", "farfield-fft.csv"] < errors["plain", "farfield-fft.csv"] - 5


def test_the_classical_transform_is_the_fft_of_the_scan(cli):
    points = plane(15.5, 0.5, 2)
    field = OPENING.near(points)[:, :2]
    order = np.random.default_rng(0).permutation(len(points))
    save("scan.csv", points[order], field[order])
    write_job(source=PLANAR)
    metrics = solved(cli)["metrics"]
    theta, phi, found = read_pattern("out", "farfield-fft.csv")
    # At 30° in the xz plane, kx falls on the FFT's eighth bin.
    fx, fy = np.fft.ifft2(field.T.reshape(2, 32, 32), norm="forward")[:, 0, 8] * np.exp(-7.75j * np.pi) / 4
    expected = 1j * WAVELENGTH * np.exp(4j * np.pi * np.cos(np.pi / 6)) * np.array([fx, fy * np.cos(np.pi / 6)])
    np.testing.assert_allclose(found[(theta == 30) & (phi == 0)][0], expected, atol=1e-7)
    assert error_db(found[theta <= 45], OPENING.far(theta, phi)[theta <= 45]) < -30
    assert metrics["fft_difference_db"] < -20


def test_the_held_out_error_is_that_of_fits_made_without_each_sample():
    points = cloud(40)
    save("scan.csv", points, noisy(emitters_field(points), 0.03))
    problem = load_job(write_job(more="cutoff = 0.1")).problem
    problem.prepare(World(), None)
    modes, data = (
        problem.source.operator(points * WAVELENGTH).reshape(120, -1) @ problem.stored["basis"],
        problem.inputs.field.ravel(),
    )
    missed = [modes[i] @ np.linalg.lstsq(np.delete(modes, i, 0), np.delete(data, i))[0] - data[i] for i in range(120)]
    metrics = problem.analyse(problem.solve()).metrics
    assert metrics["held_out_db"] == pytest.approx(
        20 * np.log10(np.linalg.norm(missed) / np.linalg.norm(data)), abs=0.01
    )
    assert metrics["held_out_db"] > metrics["residual_db"] + 2


def test_noise_is_what_the_held_out_error_finds_and_validation_forgives_one_phase(cli):
    save("scan.csv", cloud(), noisy(emitters_field(cloud()), 0.01))
    save("other.csv", cloud(50, 1), emitters_field(cloud(50, 1)) * 1j)
    write_job(more='validation = "other.csv"')
    metrics = solved(cli)["metrics"]
    assert metrics["held_out_db"] == pytest.approx(-40, abs=1.2)
    assert metrics["validation_error_db"] < -43


@pytest.mark.parametrize(
    ("points", "source", "warning"),
    [
        (plane(12, 1.5, 1.5), PLANAR, "undersampled"),
        (plane(2.5, 0.25, 2), PLANAR, "supports no direction"),
        (plane(10, 0.5, 2), "size = [0.6, 0.6], center = [1.5, 0, 0]", "explains little"),
    ],
)
def test_a_scan_or_a_source_that_will_not_do_is_warned_of(cli, points, source, warning):
    save("scan.csv", points, OPENING.near(points)[:, :2])
    write_job(source=source)
    assert warned(solved(cli), warning)


@pytest.mark.parametrize("cutoff", [1e-3, 1e-7])
@pytest.mark.parametrize("fit", ["least-squares", "robust"])
def test_an_operator_too_large_to_hold_gives_the_same_result(cli, monkeypatch, cutoff, fit):
    save("scan.csv", cloud(), noisy(emitters_field(cloud()), 1e-3))
    write_job(more=f'cutoff = {cutoff}\nfit = "{fit}"')
    whole = solved(cli, "search.method=direct", out="whole")
    monkeypatch.setattr(operator, "HELD_BYTES", 1_000_000)
    assert solved(cli, "search.method=direct")["metrics"]["held_out_db"] == pytest.approx(
        whole["metrics"]["held_out_db"]
    )
    np.testing.assert_allclose(read_pattern("out")[2], read_pattern("whole")[2], atol=1e-7)


@pytest.mark.parametrize("case", ["complex", "amplitudes", "outliers", "two phases"])
def test_free_dipoles_find_the_emitters(cli, case):
    points = cloud(60)
    field = noisy(emitters_field(points), 1e-3)
    field[::12] *= 1 + 1e4 * (case == "outliers")
    save("a.csv", points[:30], field[:30], phase=case != "amplitudes")
    save("b.csv", points[30:], field[30:] * (1j if case == "two phases" else 1), phase=case != "amplitudes")
    write_job(f'["a.csv", {{ file = "b.csv", phase = "{"unknown" if case == "two phases" else "shared"}" }}]', DIPOLES)
    found = solved(cli, f"problem.fit={'robust' if case == 'outliers' else 'least-squares'}", "stop.evaluations=4000")
    table = np.loadtxt("out/currents.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(table[:, :3], [place for place, _ in EMITTERS], atol=2e-3)
    moments = table[:, 3:].copy().view(complex) * IMPEDANCE / WAVELENGTH**2
    assert error_db(moments, np.array([moment for _, moment in EMITTERS]), case == "amplitudes") < -45
    assert found["x"][:3] == pytest.approx(table[0, :3])
    assert found["warnings"] == []


def test_one_free_dipole_is_found_by_a_close_scan_at_a_low_frequency(cli):
    """As in an EMC scan of a board: 8 mm above it at 100 MHz is 0.003 wavelengths."""
    points = plane(0.04, 0.004, 0.003) + EMITTERS[0][0]
    alone = Dipoles(1.0, (0, 0, 0), (0, 0, 0), np.add([EMITTERS[0][0]], (0.004, -0.007, 0)))
    save("scan.csv", points, alone.near_field(np.array([1, 0.5, 0.2]), points))
    write_job(source=f'shape = "dipoles", size = [0.03, 0.03], center = {list(EMITTERS[0][0])}')
    found = solved(cli, "stop.evaluations=2000")
    assert found["x"][:3] == pytest.approx(alone.positions[0], abs=1e-6)
    assert found["metrics"]["islands_agreeing"] >= 2


def test_a_boxs_mesh_follows_a_close_scan():
    save("scan.csv", plane(0.4, 0.02, 0.03))
    assert load_job(write_job(source='shape = "box", size = [0.3, 0.2, 0.01]')).problem.source.patches == (12, 8, 3)
    assert "give more patches" in load_job(write_job(source="size = [0.4, 0.4]")).problem.warnings[0]


NARROW = scan_data.Opening(
    3, WAVELENGTH, lambda x, y: (0j * x, (np.cos(np.pi * x / 3) * np.cos(np.pi * y / 3)) ** 2 + 0j)
)


def test_a_robust_fit_does_not_take_a_narrow_beam_for_outliers(cli):
    for name, z, turn in (("a.csv", 2, 1), ("b.csv", 3, 1j)):
        save(name, plane(16, 0.5, z), NARROW.near(plane(16, 0.5, z))[:, :2] * turn)
    write_job('["a.csv", { file = "b.csv", phase = "unknown" }]', PLANAR + ', currents = "x"')
    assert solved(cli, "problem.fit=robust", "search.method=direct")["warnings"] == []
    assert pattern_error_db("out", exact=NARROW.far) < -50


def test_a_hole_in_the_scan_is_not_supported(cli):
    points = plane(12, 0.5, 3)
    points = points[np.hypot(*points.T[:2]) > 1.6]
    save("scan.csv", points, NARROW.near(points)[:, :2])
    write_job(source=PLANAR)
    found = solved(cli)
    assert warned(found, "peak lies outside")
    assert found["metrics"]["valid_theta_min_deg"] != 0


@pytest.mark.parametrize(
    ("more", "warning"),
    [
        ('validation = { file = "scan.csv", offset = [0, 0, 0.3] }', "predicts the validation scans only"),
        ('validation = { file = "scan.csv", frequency = "2 GHz" }', "is not used"),
        ('validation = { file = "scan.csv", axis_scale = [-1, 1, 1] }', "mirrors the positions"),
    ],
)
def test_a_file_that_is_dropped_or_contradicted_is_warned_of(cli, more, warning):
    save("scan.csv", cloud(100))
    write_job(more=more)
    assert warned(solved(cli), warning)


@pytest.mark.parametrize("source", [DIPOLES + ', type = "both"', 'shape = "dipoles", size = [1, 1]'])
def test_the_gradient_of_free_dipoles_agrees_with_finite_differences(source):
    save("a.csv", cloud(20))
    save("b.csv", cloud(20, 1))
    problem = load_job(write_job('["a.csv", { file = "b.csv", phase = "unknown" }]', source, 'fit = "f2"')).problem
    problem.prepare(World(), None)
    rng, smooth = np.random.default_rng(0), problem.smooth("loss_db", False)
    x, step = problem.space.sample(rng, 1)[0] / 20, rng.normal(size=problem.space.size) * problem.space.width * 1e-7
    assert smooth(x)[2] @ step == pytest.approx((smooth(x + step)[1] - smooth(x - step)[1]) / 2, rel=1e-4)


@pytest.mark.parametrize(
    ("samples", "source", "more", "phrases"),
    [
        ('"scan.csv"', 'shape = "box", size = [4, 4, 4]', "", ["scan.csv, line", "inside the source's box"]),
        ('"scan.csv"', 'shape = "box", size = [1, 1]', "", ["problem.source.size", "3 values"]),
        ('"scan.csv"', "size = [1, 1, 1]", "", ['shape = "box"']),
        ('"scan.csv"', "size = [1, 1]", "", ["behind the aperture", 'shape = "box"']),
        ('"scan.csv"', 'shape = "box", size = [30, 30, 30]', "", ["194,400 complex unknowns", "10,000"]),
        ('"scan.csv"', 'shape = "box", size = [1, 1, 1], count = 2', "", ["count is not a key"]),
        ('"scan.csv"', DIPOLES, "cutoff = 0.1", ["not for free dipoles"]),
        ('"scan.csv"', DIPOLES, "probe.size = [0.4, 0.2]", ["problem.probe.size", "nothing below 0.5"]),
        ('"scan.csv"', DIPOLES, "probe.size = [0.7, 0.3]", ["scan.csv, line 2", "along its axis"]),
        ('{ file = "scan.csv", ofset = [0, 0, 1] }', DIPOLES, "", ["samples[1].ofset", 'Did you mean "offset"']),
        ('{ file = "none.csv" }', DIPOLES, "", ["samples[1].file", "there is no file"]),
        ('{ file = "scan.csv", axis_scale = [1, 1, 0] }', DIPOLES, "", ["axis_scale", "cannot be 0"]),
        ('{ file = "scan.csv", frequency = "2 GHz" }', DIPOLES, "", ["no file is for 1 GHz", "2 GHz"]),
        ('{ file = "scan.csv", phase = "none" }', DIPOLES, '[search]\nmethod = "direct"', ["no direct way"]),
    ],
)
def test_a_job_that_cannot_work_is_refused_with_its_cause(cli, samples, source, more, phrases):
    save("scan.csv", cloud(30))
    cli("run", write_job(samples, source, more)).refused(*phrases)
    assert not Path("runs").exists()
