import numpy as np
import pytest

from hpcopt.em.aperture import Aperture
from hpcopt.em.box import Box
from hpcopt.em.coverage import coarseness, supported
from hpcopt.em.directions import angle_grid, spherical_axes
from scripts.scan_data import plane
from tests.scans import cloud

APERTURE = Aperture(1.0, (6, 3), (0, 0, 0), (1, 1))
BOX = Box(1.0, (1, 1, 2), (0, 0, 0), (1, 1, 1))
THETA = np.arange(0.05, 180, 0.1)


def band(source, points, phi):
    inside = THETA[supported(source, points, spherical_axes(THETA, 0 * THETA + phi)[:, 0])]
    assert len(inside) == pytest.approx(np.ptp(inside) * 10 + 1)
    return inside.min(), inside.max()


def sphere(radius, step):
    return radius * spherical_axes(*angle_grid(np.arange(0.0, 181, step), np.arange(0.0, 360, step)))[:, 0]


@pytest.mark.parametrize("distance", [1, 3, 10])
@pytest.mark.parametrize(("phi", "side"), [(0, 6), (90, 3)])
def test_a_plane_supports_the_angles_of_the_usual_rule(distance, phi, side):
    limit = np.degrees(np.arctan((16 - side) / (2 * distance)))
    assert band(APERTURE, plane(16, 0.5, distance), phi) == pytest.approx((0, limit), abs=0.11)


def test_a_cylinder_supports_a_band_about_the_horizon():
    phi, z = angle_grid(np.radians(np.arange(0, 360, 7.5)), np.arange(-4, 4.1, 0.4))
    limit = np.degrees(np.arctan((4 - 1) / 3.5))
    low, high = band(BOX, np.column_stack([3 * np.cos(phi), 3 * np.sin(phi), z]), 0)
    assert (low, high) == pytest.approx((90 - limit, 90 + limit), abs=1)


@pytest.mark.parametrize("points", [sphere(3, 5), sphere(3, 15), cloud(400)], ids=["fine", "coarse", "scattered"])
def test_samples_all_round_support_everything(points):
    assert supported(BOX, points, sphere(1, 3)).all()


def test_a_sphere_that_the_positioner_cuts_short_supports_less_than_it_covers():
    points = sphere(4, 5)
    assert 110 < band(BOX, points[points[:, 2] > -2.9], 0)[1] < 130


@pytest.mark.parametrize("points", [plane(4, 0.5, 3), plane(16, 0.5, 3)[:33], plane(16, 16, 3)])
def test_a_scan_narrower_than_the_source_or_a_line_supports_nothing(points):
    assert not supported(APERTURE, points, sphere(1, 3)).any()


@pytest.mark.parametrize("step", [0.4, 0.8])
def test_close_to_a_large_source_the_nyquist_step_is_half_a_wavelength(step):
    points, wide = plane(8, step, 2), Aperture(1.0, (40, 0.01), (0, 0, 0), (1, 1))
    square = Aperture(1.0, (40, 40), (0, 0, 0), (1, 1))
    assert coarseness(wide, points, np.ones(len(points))) == pytest.approx(step / 0.5, rel=0.05)
    assert coarseness(square, points, np.ones(len(points))) == pytest.approx(step / 0.5, rel=0.05)


def test_far_from_a_rod_it_is_a_wavelength_over_its_length_in_radians():
    rod, points = Box(1.0, (0.01, 0.01, 8), (0, 0, 0), (1, 1, 1)), sphere(100, 10)
    assert coarseness(rod, points, (np.abs(points[:, 2]) < 20) * 1.0) == pytest.approx(np.radians(10) * 8, rel=0.05)
