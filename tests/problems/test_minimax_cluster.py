"""A cluster of feeds on an offset dish. The dish is small, so that the feeds are few."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.special import hyp0f1

from hpcopt.em.reflector.dish import Dish, Rule
from hpcopt.em.reflector.feed import Feed
from hpcopt.em.reflector.optics import directions_of
from hpcopt.problems.minimax.cluster import lattice
from hpcopt.problems.minimax.cluster.gains import Beam
from tests.launching import result, settings
from tests.minimax_cases import gaussian

SMALL = settings("problem.cluster.frequency='4 GHz'", "stop.evaluations=8000")
DISH, K = Dish(40, 40, 32), 2 * math.pi  # in wavelengths
AXIS = Feed.tilted(DISH.focus, DISH.rim_cone_deg[0], 1.7)


def feeds_at(*offsets):
    across = np.array([AXIS.polarisation, np.cross(AXIS.axis, AXIS.polarisation)])
    positions = DISH.focus + np.array(offsets) @ across
    return positions, [Feed(position, AXIS.axis, AXIS.polarisation, AXIS.exponent) for position in positions]


def test_the_overlap_gives_the_power_through_a_sphere():
    positions, feeds = feeds_at((0, 0), (0.7, 0), (0.3, 0.8), (-2, 1))
    amplitudes, count = gaussian(np.random.default_rng(0), 4), 40_000
    z, phi = 1 - (2 * np.arange(count) + 1) / count, np.pi * (3 - 5**0.5) * np.arange(count)
    rays = np.column_stack([np.sqrt(1 - z**2) * np.cos(phi), np.sqrt(1 - z**2) * np.sin(phi), z])
    field = sum(
        a * f.pattern(rays) * np.exp(1j * K * rays @ f.position)[:, None]
        for a, f in zip(amplitudes, feeds, strict=True)
    )
    power = (amplitudes.conj() @ lattice.overlap(positions, K, AXIS.exponent) @ amplitudes).real
    assert power == pytest.approx(np.mean(np.sum(np.abs(field) ** 2, axis=1)), rel=1e-4)
    assert power != pytest.approx(np.vdot(amplitudes, amplitudes).real, rel=0.01)


@pytest.mark.parametrize("exponent", [0.47, 2.1, 40])
def test_the_overlap_is_sonines_integral(exponent):
    distances = np.array([0, 0.7, 1.5, 9, 30])
    found = lattice.overlap(np.outer(distances, [1, 0, 0]), K, exponent)[0]
    np.testing.assert_allclose(found, hyp0f1(exponent + 1.5, -((K * distances) ** 2) / 4), atol=1e-7)


def test_a_beam_peaks_where_its_ray_points_and_carries_the_power_that_the_dish_catches():
    positions, feeds = feeds_at((1.5, -1), (0.4, -1))
    mirror, axis = DISH.mirror(Rule.resolving(50)), np.linspace(-0.22, 0.22, 45)
    uv = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    alone = Beam(mirror, feeds[:1], np.ones(1), K)
    aimed = lattice.beams_of(DISH, positions)[0]
    assert np.linalg.norm(uv[alone.gains(uv)[0].argmax()] - aimed) < 0.01 < np.linalg.norm(aimed) / 3
    half_angle = math.radians(DISH.rim_cone_deg[1])
    focused = Beam(mirror, [AXIS], np.ones(1), K).intercepted()
    assert focused == pytest.approx(1 - math.cos(half_angle) ** (2 * AXIS.exponent + 1), rel=1e-6)
    pair = Beam(mirror, feeds, np.array([0.8, 0.6j]), K)
    radiated = np.sum(10 ** (pair.gains(uv) / 10) / directions_of(uv)[:, 2]) * 0.01**2 / (4 * math.pi)
    assert 0.94 < radiated / pair.intercepted() < 1  # the rest is in the far side lobes


def test_the_gain_is_for_the_radiated_power_and_under_its_limit(cli):
    cli("run", "minimax-brazil", "--out=out", *SMALL).succeeded()
    metrics, saved = result("out")["metrics"], np.load("out/cluster.npz")
    rows, weights = (np.genfromtxt(f"out/{n}.csv", delimiter=",", names=True) for n in ("excitations", "weights"))
    x, matrix, overlap = rows["re"] + 1j * rows["im"], saved["matrix"], saved["overlap"]
    assert x.conj() @ overlap @ x == pytest.approx(1)
    assert np.abs(matrix @ x).min() == pytest.approx(metrics["min_field"])
    form = np.linalg.solve(overlap, matrix.conj().T * weights["weight"] @ matrix)
    assert np.linalg.eigvals(form).real.max() == pytest.approx(metrics["upper_bound"] ** 2)
    assert metrics["min_gain_dbi"] == pytest.approx(20 * math.log10(metrics["min_field"]), abs=0.1)
    assert metrics["min_gain_dbi"] < metrics["mean_gain_dbi"] < metrics["limit_gain_dbi"] - metrics["spillover_db"]
    assert metrics["limit_gain_dbi"] == pytest.approx(33.07, abs=0.01)
    assert not result("out")["warnings"]

    cli(
        "evaluate", "minimax-brazil", "--out=again", *SMALL[:1], "--set=problem.excitations=out/excitations.csv"
    ).succeeded()
    assert result("again")["metrics"]["min_gain_dbi"] == pytest.approx(metrics["min_gain_dbi"])


def test_isolation_holds_on_the_denser_grid_and_every_figure_is_drawn(cli):
    changes = settings("case=isolated", "objective.require=['isolation_db >= 20']")
    cli("run", "minimax-brazil", "--out=out", *SMALL, *changes).succeeded()
    metrics = result("out")["metrics"]
    assert metrics["isolation_db"] == pytest.approx(20, abs=1e-6)
    assert metrics["min_gain_dbi"] - metrics["sidelobe_gain_dbi"] == pytest.approx(20, abs=0.5)
    assert not cli("report", "out").succeeded().err
    drawn = {path.stem.removeprefix("report-") for path in Path("out").glob("*.png")}
    assert drawn == {"coverage", "feeds", "illumination", "excitations", "tissi", "convergence"}


@pytest.mark.parametrize(("assignment", "phrase"), [("feed_exponent=4", "too large to fit"), ("offset=0.7", "blocks")])
def test_a_doubtful_cluster_gets_a_warning(cli, assignment, phrase):
    finished = cli("check", "minimax-brazil", f"--set=problem.cluster.{assignment}").succeeded()
    assert phrase in finished.out + finished.err


@pytest.mark.parametrize(
    ("assignment", "phrase"),
    [
        ("spacing=1.2", 'write "1.2 wl"'),
        ("feed_exponent=60", "superdirective"),
        ("aim=[100, 0]", "problem.cluster.aim: [100, 0] is beyond the horizon"),
        ("margin=10", "the limit is 400"),
        ("frequency='100 GHz'", "squares of λ/D"),
    ],
)
def test_clusters_that_cannot_work_are_refused(cli, assignment, phrase):
    cli("check", "minimax-brazil", f"--set=problem.cluster.{assignment}").refused(phrase)
