"""Electric and magnetic currents, against Maxwell's equations and the equivalence theorem."""

from dataclasses import replace

import numpy as np
import pytest

from hpcopt.em.aperture import Aperture
from hpcopt.em.box import Box
from hpcopt.em.dipoles import Dipoles
from hpcopt.em.directions import spherical_axes
from hpcopt.em.phase import cos_sin
from scripts.scan_data import EMITTERS, emitters_field
from tests.scans import cloud

PAIR = Dipoles(1.0, (1, 1, 1), (0, 0, 0), np.array([place for place, _ in EMITTERS]), "j")
MOMENTS = np.ravel([moment for _, moment in EMITTERS])
BOX = Box(0.7, (0.5, 0.4, 0.3), (0.1, -0.05, 0.2), (3, 2, 2))
SOURCES = {
    "box": BOX,
    "box of dipoles": replace(BOX, pointlike=True, kinds="j"),
    "aperture": Aperture(0.7, (0.6, 0.4), (0.1, 0.0, -0.2), (3, 2), "xy", "mj"),
    "dipoles": replace(PAIR, wavelength=0.7, kinds="mj"),
}


def random_currents(source):
    return np.random.default_rng(0).normal(size=2 * source.unknowns).view(complex)


def test_the_polynomial_sine_and_cosine_are_those_of_the_library():
    turns = np.random.default_rng(0).uniform(-3, 3, 10_000)
    np.testing.assert_allclose(cos_sin(turns), [np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)], atol=2e-14)


def test_electric_dipoles_have_the_textbook_field():
    np.testing.assert_allclose(PAIR.near_field(MOMENTS, cloud(20)), emitters_field(cloud(20)), atol=1e-13)


@pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
def test_the_curl_of_each_field_is_the_other(source):
    currents, point, step = random_currents(source), np.array([0.5, 0.6, 0.7]), 1e-5

    def field(points, magnetic):
        return source.operator(points, 2, magnetic) @ currents

    for magnetic, sign in ((False, -1), (True, 1)):
        slopes = (field(point + step * np.eye(3), magnetic) - field(point - step * np.eye(3), magnetic)) / (2 * step)
        curl = np.cross(np.eye(3), slopes).sum(axis=0)
        np.testing.assert_allclose(curl, sign * 1j * source.wavenumber * field(point[None], not magnetic)[0], rtol=1e-6)


@pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
def test_the_near_field_tends_to_the_far_field(source):
    currents, theta, phi = random_currents(source), np.array([20.0, 75, 140]), np.array([10.0, 200, 290])
    axes, r = spherical_axes(theta, phi), 1e7 * source.wavelength
    near = np.einsum("nca,na->nc", axes[:, 1:], source.near_field(currents, r * axes[:, 0], 2)) * r
    np.testing.assert_allclose(source.far_field(currents, theta, phi), near, rtol=1e-5)


def test_a_patch_is_the_sum_of_its_dipoles_even_close_by():
    patch = Aperture(1.0, (0.3, 0.2), (0, 0, 0), (1, 1), "xy", "mj")
    points = np.array([[0.05, 0.02, 0.04], [0.2, 0.0, 0.0], [0.3, -0.4, -0.6]])
    fine = replace(patch, patches=(300, 200), pointlike=True).operator(points).reshape(3, 3, 4, -1).sum(axis=3)
    np.testing.assert_allclose(patch.operator(points), fine, atol=3e-4 * np.abs(fine).max())


def test_loves_currents_on_a_box_radiate_the_field_outside_and_none_inside():
    box = Box(1.0, (1.6, 1.5, 1.2), (0.02, 0.01, 0), (32, 30, 24))
    currents = []
    for number, (face, axes) in enumerate(box.faces):
        places = face.cells(np.zeros(face.unknowns))[0][:, np.argsort(axes)]
        normal = np.eye(3)[axes[2]] * (-1, 1)[number % 2]
        e, h = (PAIR.operator(places, magnetic=magnetic) @ MOMENTS for magnetic in (False, True))
        currents += [vectors[:, axis] for vectors in (-np.cross(normal, e), np.cross(normal, h)) for axis in axes[:2]]
    outside, currents = cloud(5), np.concatenate(currents)
    level = np.abs(emitters_field(outside)).max()
    np.testing.assert_allclose(box.near_field(currents, outside), emitters_field(outside), atol=0.01 * level)
    assert np.abs(box.near_field(currents, np.array([[0.1, 0.2, 0.1]]))).max() < 0.02 * level
