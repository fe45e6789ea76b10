"""Images and Ewald's sum, against each other and against what a metal room must do."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from hpcopt.em.aperture import Aperture
from hpcopt.em.box import Box
from hpcopt.em.dipoles import Dipoles
from hpcopt.em.room.enclosed import EchoTable, Enclosed
from hpcopt.em.room.ewald import Ewald, grid_points
from hpcopt.em.room.images import cells, image_count, image_fields
from hpcopt.em.room.walls import Room
from scripts import room_data
from scripts.benchmarks.plain import image_fields as plain_fields

SIZE = (1.46, 2.21, 1.0)
POINTS = np.array([[0.3, 0.4, 0.5], [1.4, 2.1, 0.03], [0.71, 1.2, 0.66]])
GRID = [np.array([0.7, 0.75]), np.array([1.1]), np.array([0.1, 0.6, 0.64])]
ROOMS = {
    "order 5": Room(SIZE, 0.31, 5, reflection=0.9),
    "Q of 5000": Room(SIZE, 0.31, q=5000),
    "lossless, below all modes": Room(SIZE, 10.0),
}


def close(found, exact, tolerance):
    assert np.abs(found - exact).max() < tolerance * np.abs(exact).max()


def test_there_are_4n2_plus_2_images_of_order_n():
    every = np.concatenate(list(cells(50)))
    assert len(np.unique(every, axis=0)) == len(every) == image_count(50)
    assert Counter(np.abs(every).sum(axis=1).tolist()) == {0: 1} | {n: 4 * n**2 + 2 for n in range(1, 51)}
    assert image_count(8) == 833


@pytest.mark.parametrize(("order", "q", "reflection"), [(0, np.inf, 1), (8, np.inf, 1), (12, 30, 0.8), (44, 5000, 1)])
def test_the_kernel_agrees_with_its_plain_twin(order, q, reflection):
    arguments = SIZE, 20.3 * (1 - 0.5j / q), reflection, order, POINTS[:2], grid_points(GRID)[:2]
    close(image_fields(*arguments), plain_fields(*arguments), 1e-10)


def test_the_chapters_dipoles_have_the_field_that_the_examples_data_were_made_with():
    room = Room(tuple(room_data.SIZE), room_data.WAVELENGTH, 4, 100, 0.9)
    source = Dipoles(room.wavelength, (0, 0, 0), (0, 0, 0), room_data.POSITIONS)
    found = Enclosed(source, room).operator(POINTS) @ room_data.MOMENTS.ravel()
    close(found, room_data.field(POINTS, room_data.cells(4), 100, 0.9), 1e-12)


@pytest.mark.parametrize("room", [ROOMS["Q of 5000"], ROOMS["lossless, below all modes"], Room(SIZE, 0.31, 50, q=10)])
@pytest.mark.parametrize("axis", range(3))
def test_tangential_e_and_normal_h_vanish_on_the_walls(room, axis):
    for wall in (0, SIZE[axis]):
        points = np.where(np.arange(3) == axis, wall, POINTS)
        e, h = room.fields(points, GRID), room.fields(points, GRID, magnetic=True)
        assert np.abs(np.delete(e, axis, 1)).max() < 1e-7 * np.abs(e).max()
        assert np.abs(h[:, axis]).max() < 1e-7 * np.abs(h).max()


@pytest.mark.parametrize("room", ROOMS.values(), ids=ROOMS)
def test_it_is_reciprocal(room):
    def fields(to, source, magnetic):
        return room.fields(to[None], list(source[:, None]), magnetic)[0, :, 0]

    a, b = POINTS[[0, 2]]
    close(fields(a, b, False)[:, 1], fields(b, a, False)[:, 1].T, 1e-8)
    close(fields(a, b, True)[:, 0], fields(b, a, True)[:, 0].T, 1e-8)
    close(fields(a, b, False)[:, 0], -fields(b, a, True)[:, 1].T, 1e-8)


@pytest.mark.parametrize("room", ROOMS.values(), ids=ROOMS)
def test_h_is_the_curl_of_e(room):
    steps = 1e-5 * np.eye(3)
    slopes = (room.fields(POINTS[0] + steps, GRID) - room.fields(POINTS[0] - steps, GRID)) / 2e-5
    curl = np.array([slopes[(a + 1) % 3, (a + 2) % 3] - slopes[(a + 2) % 3, (a + 1) % 3] for a in range(3)])
    close(curl, -1j * room.wavenumber * room.fields(POINTS[:1], GRID, magnetic=True)[0], 1e-6)


@pytest.mark.parametrize("magnetic", [False, True])
@pytest.mark.parametrize(("wavelength", "q"), [(0.31, 15), (0.1, 40), (1.5, 3)])
def test_at_low_q_the_converged_sum_is_that_of_the_damped_images(wavelength, q, magnetic):
    room = Room(SIZE, wavelength, q=q)
    close(room.fields(POINTS, GRID, magnetic), replace(room, order=60).fields(POINTS, GRID, magnetic), 1e-6)


@pytest.mark.parametrize("room", list(ROOMS.values())[1:], ids=list(ROOMS)[1:])
@pytest.mark.parametrize("splitting", [0.8, 1.7])
def test_the_converged_sum_does_not_depend_on_its_splitting(room, splitting):
    close(Ewald(SIZE, room.wavenumber, splitting).fields(POINTS, GRID), room.fields(POINTS, GRID), 1e-7)


def test_with_a_factor_a_bounce_it_converges_too():
    room = Room(SIZE, 0.31, reflection=0.6)
    close(room.fields(POINTS, GRID), replace(room, order=70).fields(POINTS, GRID), 1e-6)


def test_a_resonance_is_found_and_a_triple_that_is_no_mode_is_harmless():
    assert Room(SIZE, 2 / np.hypot(3 / SIZE[0], 1 / SIZE[2])).nearest_resonance() == ((3, 0, 1), pytest.approx(1))
    room = Room(SIZE, 2 * SIZE[1])
    assert room.nearest_resonance()[0] == (1, 1, 0)
    close(room.fields(POINTS, GRID), replace(room, q=1e9).fields(POINTS, GRID), 1e-7)


@pytest.mark.parametrize("room", list(ROOMS.values())[:2], ids=list(ROOMS)[:2])
@pytest.mark.parametrize("magnetic", [False, True])
def test_a_box_is_the_sum_of_its_dipoles_and_a_patch_that_of_many(room, magnetic):
    box = Box(room.wavelength, (0.1, 0.08, 0.06), (0.7, 0.9, 0.4), (1, 1, 1))
    currents = np.random.default_rng(0).normal(size=24)

    def field(source, each):
        return Enclosed(source, room).operator(POINTS[:1], 0, magnetic) @ np.repeat(currents, each)

    close(field(box, 1), field(replace(box, patches=(12, 12, 12), pointlike=True), 144), 3e-3)
    coarse = replace(box, patches=(2, 2, 2), pointlike=True)
    places, moments = coarse.cells(np.repeat(currents, 4))
    areas = np.repeat([face.step(0) * face.step(1) for face, _ in coarse.faces], 4)
    each = np.concatenate([room.fields(POINTS[:1], list(place[:, None]), magnetic) for place in places], axis=2)
    close(field(coarse, 4), np.einsum("pcdkb,kdb,d->pc", each, moments, areas), 1e-9)


@pytest.mark.parametrize(("order", "reflection"), [(1, 1.0), (1, 0.5), (0, 1.0), (None, 0.0)])
def test_an_aperture_in_the_floor_does_not_count_its_image_twice(order, reflection):
    slot, huge = (
        Aperture(0.31, (0.1, 0.05), (50, 50, 0), (2, 1)),
        Room((100, 100, 100), 0.31, order, reflection=reflection),
    )
    points = POINTS / 3 + (50, 50, 0)
    close(Enclosed(slot, huge).operator(points), slot.operator(points), 0.02)


@pytest.mark.parametrize("size", [(0.1, 0.1, 0.1), (0.6, 0.3, 0.0)])
def test_echoes_are_interpolated_across_a_region(size):
    room, rng = ROOMS["Q of 5000"], np.random.default_rng(0)
    region = Dipoles(0.31, size, (0.7, 0.9, 0.4), (0.7, 0.9, 0.4) + rng.uniform(-0.5, 0.5, (3, 3)) * size, "mj")
    table = EchoTable(region, room)
    found = table.interpolate(table.operator(POINTS).reshape(9, -1), region.positions)
    close(found, (Enclosed(region, room).operator(POINTS) - region.operator(POINTS)).reshape(9, -1), 1e-4)
