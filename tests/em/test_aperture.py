import numpy as np
import pytest

from hpcopt.em.aperture import Aperture, far_field, near_field, near_operator, operator_rows


def plain_operator(aperture, points, nodes=24):
    """E = ∫ (1 + jkR) exp(-jkR) / (4πR³) R × M dS, on one very fine rule."""
    t, w = np.polynomial.legendre.leggauss(nodes)
    hx, hy, k = aperture.step(0), aperture.step(1), aperture.wavenumber
    weights = np.outer(w, w).ravel() * hx * hy / 4
    columns = []
    for direction in aperture.directions:
        for x in aperture.centers(0):
            for y in aperture.centers(1):
                sources = [(x + a * hx / 2, y + b * hy / 2, aperture.center[2]) for a in t for b in t]
                offset = points[:, None] - np.array(sources)
                r = np.linalg.norm(offset, axis=2, keepdims=True)
                green = (1 + 1j * k * r) * np.exp(-1j * k * r) / (4 * np.pi * r**3)
                columns.append(weights @ (green * np.cross(offset, np.eye(3)["xy".index(direction)])))
    return np.stack(columns, axis=2)


APERTURE = Aperture(0.03, (0.04, 0.02), (0.01, -0.02, 0.005), (4, 3))


def test_the_kernel_agrees_with_its_plain_twin_near_and_far():
    points = np.array([[0.012, -0.018, 0.008], [0.05, 0.0, 0.005], [0.0, 0.0, 0.03], [1.0, -2.0, 0.7]])
    ours, plain = near_operator(APERTURE, points), plain_operator(APERTURE, points)
    assert np.all(np.abs(ours - plain).max(axis=(1, 2)) < 1e-5 * np.abs(plain).max(axis=(1, 2)))


def test_a_row_has_the_same_bits_in_any_company():
    points = np.random.default_rng(0).uniform(0.01, 0.2, (9, 3))
    rows = operator_rows(APERTURE, points, np.array([7, 2, 2]), np.array([0, 1, 2]))
    assert np.array_equal(rows, near_operator(APERTURE, points)[[7, 2, 2], [0, 1, 2]])


@pytest.mark.parametrize(("direction", "expected"), [("x", (0, 1, 0)), ("y", (-1, 0, 0))])
def test_just_above_a_wide_sheet_the_field_is_the_aperture_field(direction, expected):
    """M = -2 ẑ × E. The height is at the limit that the inputs allow."""
    sheet = Aperture(1.0, (12.0, 12.0), (0, 0, 0), (24, 24), direction)
    field = near_field(sheet, np.full(sheet.unknowns, 2.0 + 0j), np.array([[0.1, 0.2, 0.01]]))[0]
    np.testing.assert_allclose(field[:2], np.array(expected[:2]) * np.exp(-2j * np.pi * 0.01), atol=3e-3)


def test_a_uniform_aperture_has_the_textbook_pattern():
    a, b, wavelength = 0.09, 0.06, 0.03
    aperture = Aperture(wavelength, (a, b), (0, 0, 0), (5, 7), "x")
    theta, phi = np.random.default_rng(1).uniform(0, [[90], [360]], (2, 200))
    t, p = np.radians(theta), np.radians(phi)
    shape = np.sinc(a / wavelength * np.sin(t) * np.cos(p)) * np.sinc(b / wavelength * np.sin(t) * np.sin(p))
    exact = 1j * a * b / wavelength * shape[:, None] * np.column_stack([np.sin(p), np.cos(t) * np.cos(p)])
    np.testing.assert_allclose(far_field(aperture, np.full(35, 2.0 + 0j), theta, phi), exact, atol=1e-14)


def test_the_near_field_tends_to_the_far_field_with_its_phase_centre_at_the_origin():
    rng = np.random.default_rng(2)
    currents = rng.normal(size=24) + 1j * rng.normal(size=24)
    t, p, r = np.radians(40), np.radians(115), 1e6 * APERTURE.wavelength
    radial = np.array([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)])
    axes = np.array([[np.cos(t) * np.cos(p), np.cos(t) * np.sin(p), -np.sin(t)], [-np.sin(p), np.cos(p), 0]])
    near = axes @ near_field(APERTURE, currents, r * radial[None])[0] * r
    np.testing.assert_allclose(near, far_field(APERTURE, currents, np.array([40.0]), np.array([115.0]))[0], rtol=1e-4)
