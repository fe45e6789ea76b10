"""Each file is read as its format lays down, and held to the plain twin of design.json."""

import contextlib
import struct

import numpy as np
import pytest

from hpcopt.job.load import load_job
from hpcopt.parallel.world import World
from scripts import reflector_reference as plain
from tests.reflectors import AVILA, SHAPED, write_reflector

DESIGN = AVILA | {"frequency": 6e9, "coefficients": SHAPED}
EDGE_FIELD = 0.25  # the most that the edge currents add, beside a peak of 80


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("exports")):
        problem = load_job(write_reflector(**DESIGN, coverage="brazil")).problem
    problem.prepare(World(), None)
    return problem.analyse(problem.given()).files


def numbers(lines):
    return np.array(" ".join(lines).split(), float)


def test_the_table_lies_on_the_surface_out_to_the_rim(files):
    header, *lines = files["surface.csv"].decode().splitlines()
    x, y, z, departure = np.loadtxt(lines, delimiter=",").T
    assert header == "x,y,z,departure"
    assert z == pytest.approx(plain.heights(DESIGN, x, y), abs=1e-8)
    assert z - departure == pytest.approx(((x + 1.245) ** 2 + y**2) / (4 * 1.506) - 1.506, abs=1e-8)
    assert np.hypot(x, y).max() == pytest.approx(0.762)


def test_the_stl_is_one_sheet_whose_facets_radiate_the_same_beam(files):
    (count,), body = struct.unpack_from("<I", files["surface.stl"], 80), files["surface.stl"][84:]
    facets = np.array([facet[:12] for facet in struct.iter_unpack("<12fH", body)]).reshape(count, 4, 3)
    normals, corners = facets[:, 0], facets[:, 1:]
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
    assert normals == pytest.approx(areas / np.linalg.norm(areas, axis=1, keepdims=True), abs=1e-4)
    assert areas[:, 2].min() > 0
    assert areas[:, 2].sum() == pytest.approx(np.pi * 0.762**2, rel=1e-3)
    uv = np.array([[0, 0], [0.02, -0.01]])
    faceted = plain.gains_dbi(DESIGN, uv, (corners.mean(axis=1), areas))
    assert faceted[0] == pytest.approx(plain.gains_dbi(DESIGN, uv)[0], abs=0.01)


def test_the_sfc_has_y_running_fastest_and_reaches_past_the_rim(files):
    values = numbers(files["surface.sfc"].decode().splitlines()[1:])
    x0, y0, x1, y1, nx, ny = values[:6]
    x, y = (a.ravel() for a in np.meshgrid(np.linspace(x0, x1, int(nx)), np.linspace(y0, y1, int(ny)), indexing="ij"))
    inside = np.hypot(x, y) <= 0.762
    assert min(-x0, -y0, x1, y1) > 0.762
    assert values[6:][inside] == pytest.approx(plain.heights(DESIGN, x, y)[inside], abs=1e-8)


def test_the_grd_has_u_running_fastest_with_its_phase(files):
    values = numbers(files["pattern.grd"].decode().split("\n++++\n")[1].splitlines())
    u0, v0, u1, v1, nu, nv, limited = values[7:14]
    assert [*values[:7], limited] == [1, 1, 3, 2, 1, 0, 0, 0]
    uv = np.stack(np.meshgrid(np.linspace(u0, u1, int(nu)), np.linspace(v0, v1, int(nv))), axis=-1).reshape(-1, 2)
    field = values[14:].view(complex).reshape(len(uv), 2)
    assert np.abs(field[::97].T - plain.fields(DESIGN, uv[::97])).max() < EDGE_FIELD


def test_the_cuts_have_theta_and_phi_components(files):
    cuts = files["pattern.cut"].decode().split("Field data in cuts\n")[1:]
    for cut, phi_deg in zip(cuts, (0, 45, 90, 135), strict=True):
        values, phi = numbers(cut.splitlines()), np.radians(phi_deg)
        first, step, count, *kind = values[:7]
        assert kind == [phi_deg, 1, 1, 2]
        theta = np.radians(first + step * np.arange(count))[::6]
        e_theta, e_phi = values[7:].view(complex).reshape(int(count), 2)[::6].T
        ludwig = [e_theta * np.cos(phi) - e_phi * np.sin(phi), e_theta * np.sin(phi) + e_phi * np.cos(phi)]
        expected = plain.fields(DESIGN, np.outer(np.sin(theta), [np.cos(phi), np.sin(phi)]))
        assert np.abs(ludwig - expected).max() < EDGE_FIELD


def test_the_pattern_table_gives_the_gain_at_each_place(files):
    table = np.genfromtxt(files["pattern.csv"].decode().splitlines(), delimiter=",", names=True)[::97]
    assert np.isnan(table["lon_deg"]).any()  # off the Earth
    table = table[np.isfinite(table["lon_deg"])]
    uv = plain.seen(DESIGN, np.column_stack([table["lon_deg"], table["lat_deg"]]))[0]
    assert pytest.approx(np.array([table["u"], table["v"]]), abs=1e-6) == uv.T
    found = 10 ** (np.array([table["co_dbi"], table["cross_dbi"]]) / 20)
    assert found == pytest.approx(np.abs(plain.fields(DESIGN, uv)), abs=EDGE_FIELD)
