import numpy as np
import pytest

from hpcopt.report.nearfield.planes import find_planes
from hpcopt.report.nearfield.sheets import unfold
from tests.report.folders import box, make_run, picture, plane, sphere, xyz


def residuals(points, error, files=1):
    ones = np.ones(len(points))
    return {"residuals.csv": {"file": files * ones, **xyz(points), "measured": 2 * ones, "error": error * ones}}


def test_the_aperture_shows_level_and_phase_with_j_scaled_to_m():
    points = plane(0, 5, 100)
    x, y, _ = points.T
    current = 10 ** ((x - 100) / 100) * np.exp(1j * np.radians(y))
    folder = make_run("run", {"currents.csv": xyz(points) | {"mx": current, "my": 0 * current, "jy": current / 3767.3}})
    panels = {axes.get_title(): axes.collections[0].get_array() for axes in picture(folder, "source").figure.axes[:4]}
    assert panels["Mx: amplitude"][0].tolist() == pytest.approx([-40, -30, -20, -10, 0])
    assert panels["ηJy: amplitude"].max() == pytest.approx(-20, abs=1e-3)
    assert panels["Mx: phase"][:, 4].tolist() == pytest.approx([-100, -50, 0, 50, 100])
    assert panels["Mx: phase"].mask[:, 0].all()


def test_the_faces_of_the_unfolded_box_meet_at_their_edges():
    size = np.array([6.0, 4, 2])
    for edge, one, other in [
        ([3, 1, 1], (2, 1), (0, 1)),
        ([-3, 1, 1], (2, 1), (0, -1)),
        ([1, 2, 1], (2, 1), (1, 1)),
        ([1, -2, 1], (2, 1), (1, -1)),
        ([3, 1, -1], (0, 1), (2, -1)),
    ]:
        point = np.array([edge], float)
        assert unfold(point, *one, size).tolist() == unfold(point, *other, size).tolist()


def test_every_cell_of_the_box_is_drawn_once():
    points = box((120, 80, 40)) + np.array([500, 0, -70])
    levels = np.linspace(-35, 0, len(points))
    folder = make_run("run", {"currents.csv": xyz(points) | {"mx": 10 ** (levels / 20) + 0j}}, shape="box")
    faces = picture(folder, "source").figure.axes[0].collections
    assert len(faces) == 6
    assert np.sort(np.concatenate([face.get_array().compressed() for face in faces])) == pytest.approx(levels)


def test_a_dipole_is_drawn_at_its_place_along_its_moment():
    moments = {"mx": np.array([3j, 0]), "my": np.array([4j, 0]), "jz": np.array([0, 0.5 / 376.73 + 0j])}
    folder = make_run(
        "run", {"currents.csv": xyz([[10, 20, 0], [-50, 0, 5]]) | moments}, shape="dipoles", size=[0.2] * 3
    )
    top, _, _, bars = picture(folder, "source").figure.axes
    ends = top.lines[2].get_xydata()
    (dx, dy), region = ends[1] - ends[0], top.patches[0]
    assert ends.mean(axis=0) == pytest.approx([10, 20])
    assert dy / dx == pytest.approx(4 / 3)
    assert (*region.get_xy(), region.get_width()) == pytest.approx((-100, -100, 200))
    assert [bar.get_y() + bar.get_height() for bar in bars.patches] == pytest.approx([-40, -20, 0, -40], abs=1e-3)


def test_the_six_worst_planes_are_shown_worst_first():
    points = np.vstack([plane(z, 5) for z in range(100, 900, 100)])
    drawn = picture(make_run("run", residuals(points, points[:, 2] / 4000)), "residuals")
    assert [axes.get_title() for axes in drawn.figure.axes[:12:2]] == [f"Measured: z = {z}00 mm" for z in "876543"]
    assert drawn.figure.axes[1].collections[0].get_array().compressed() == pytest.approx(-20)
    assert "6 worst of 8" in drawn.caption


def test_a_lone_outlier_survives_in_a_large_scan():
    points = plane(100, 301)
    error = np.where(np.arange(len(points)) == 12345, 0.2, 2e-4)
    cells = picture(make_run("run", residuals(points, error)), "residuals").figure.axes[1].collections[0].get_array()
    assert cells.size < len(points) / 2
    assert (cells.min(), cells.max()) == pytest.approx((-80, -20))


@pytest.mark.parametrize("count", [1, 50, 6000])
def test_scattered_samples_are_drawn(count):
    points = np.random.default_rng(0).normal(size=(count, 3))
    levels = picture(make_run("run", residuals(points, 0.02)), "residuals").figure.axes[1].collections[0].get_array()
    assert levels.compressed() == pytest.approx(-40)


def test_samples_around_the_front_are_mapped_by_direction():
    points = np.vstack([[0, -200, 200], OPEN_BOX + np.array([0, 0, 160])])
    error = np.where(np.arange(len(points)) == 0, 0.2, 2e-4)
    dots = picture(make_run("run", residuals(points, error)), "residuals").figure.axes[1].collections[0]
    assert dots.get_offsets()[-1].tolist() == pytest.approx([0, -45])
    assert dots.get_array()[-1] == pytest.approx(-20)


CYLINDER = np.array(
    [[300 * np.cos(a), 300 * np.sin(a), z] for a in np.arange(36) * np.pi / 18 for z in range(0, 99, 9)]
)
OPEN_BOX = np.array([point for point in box((640, 640, 320)) if point[2] > -160])
JITTER = np.random.default_rng(1).normal(size=(441, 3))


@pytest.mark.parametrize(
    ("points", "normals"),
    [
        (plane(100), [2]),
        (plane(100)[:, [2, 0, 1]], [0]),
        (plane(100) + JITTER, [2]),
        (np.vstack([plane(100), plane(105)]), [2, 2]),
        (sphere(), []),
        (sphere()[sphere()[:, 2] > 0], []),
        (CYLINDER, []),
        (box((200, 200, 200)), []),
        (box((600, 200, 200)), []),
        (OPEN_BOX, []),
    ],
)
def test_planes_are_told_from_rings(points, normals):
    assert [found.normal for found in find_planes(np.ones(len(points)), points)] == normals
