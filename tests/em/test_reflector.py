import numpy as np
import pytest
import shapely

from hpcopt.em.directions import unit
from hpcopt.em.reflector.dish import Dish, Mirror, Rule
from hpcopt.em.reflector.edge import edge_field, fringe_coefficients
from hpcopt.em.reflector.fast import FastOptics
from hpcopt.em.reflector.feed import Feed, exponent_for
from hpcopt.em.reflector.optics import directions_of, far_fields, gain_dbi
from hpcopt.em.reflector.region import Region
from hpcopt.em.reflector.shaped import Shaped
from hpcopt.em.reflector.surface import Term, basis, paraboloid, terms_up_to
from hpcopt.em.reflector.view import View
from scripts import reflector_reference as plain
from tests.reflectors import AVILA, BRAZIL, PARABOLOID, SHAPED

DISH = Dish(1.524, 1.506, 1.245)
FEED = Feed.tilted(DISH.focus, 42.77, 14.28)
WAVELENGTH = 299_792_458 / 11.95e9
ANTENNA = Shaped(DISH, FEED, WAVELENGTH, [Term(2, 0), Term(2, 0, True), Term(3, 1), Term(3, 1, True)])
DEPARTURE = np.array([0.002, 0.001, -0.0005, 0.0004]) / WAVELENGTH
THESIS_VIEW, GEO_VIEW = View((-54, -13), (-54, -13)), View((-54, 0), (-54, -13))
# The place, its u and v, and the co- and cross-polar gain of the paraboloid and of SHAPED, from a separate program.
VALUES = np.array(
    [
        [-54, -13, 0, 0, 44.640, np.nan, 41.775, -3.447],
        [-47.9, -15.8, -0.0088781, 0.0181283, 28.624, 15.063, 32.595, 14.319],
        [-60, -3.1, 0.0301779, -0.0184526, 14.122, -4.066, 20.631, -2.790],
        [-34.9, -8.05, 0.0129886, 0.0568490, 6.063, -7.861, 15.967, -8.314],
    ]
)


def optics_dbi(departure, uv):
    mirror = ANTENNA.mirror(departure, Rule.resolving(30, 12))
    return gain_dbi(far_fields(mirror, [FEED], ANTENNA.wavenumber, directions_of(uv))[:, 0])


def rows_of(antenna, departure):
    terms = paraboloid(antenna.dish)
    for term, value in zip(antenna.terms, departure * antenna.wavelength, strict=True):
        terms[term] = terms.get(term, 0) + value
    return [[n, m, value * (not sine), value * sine] for (n, m, sine), value in terms.items()]


def test_the_paraboloid_has_three_terms():
    assert paraboloid(DISH) == pytest.approx({Term(n, m): c for n, m, c, _ in PARABOLOID}, abs=1e-6)
    assert [len(terms_up_to(degree)) - 1 for degree in (6, 10, 14)] == [27, 65, 119]


def test_a_terms_slopes_are_those_of_its_height():
    places = np.array([0, 0.3 - 0.2j, -0.7 + 0.7j])
    for term in terms_up_to(7):
        one = {"diameter": 2 * 0.7, "coefficients": [[term.n, term.m, not term.sine, term.sine]]}
        z, right, left, up, down = (
            plain.heights(one, p.real, p.imag) for p in 0.7 * places + np.array([[0], [1], [-1], [1j], [-1j]]) * 1e-6
        )
        expected = np.array([z, (right - left) / 2e-6, (up - down) / 2e-6])
        assert basis([term], np.abs(places), np.angle(places), 0.7)[0] == pytest.approx(expected, abs=1e-6)


def test_places_are_seen_where_they_should_be():
    assert THESIS_VIEW.directions(VALUES[:, :2])[:, :2] == pytest.approx(VALUES[:, 2:4], abs=1e-7)
    assert GEO_VIEW.directions([-47.9, -15.8])[:2] == pytest.approx([-0.0081981, 0.0179911], abs=1e-7)
    assert THESIS_VIEW.ground(VALUES[:, 2:4]) == pytest.approx(VALUES[:, :2], abs=1e-4)
    assert np.isnan(GEO_VIEW.ground(np.array([[0, 0.2]]))).all()


@pytest.mark.parametrize(("scale", "rows", "columns"), [(0, PARABOLOID, slice(4, 6)), (1, SHAPED, slice(6, 8))])
def test_physical_optics_and_its_plain_twin_give_the_test_values(scale, rows, columns):
    uv, expected = VALUES[:, 2:4], VALUES[:, columns]
    null = np.isnan(expected)
    for gains in (optics_dbi(scale * DEPARTURE, uv), plain.gains_dbi(AVILA | {"coefficients": rows}, uv).T):
        assert gains[~null] == pytest.approx(expected[~null], abs=0.002)
        assert (gains[null] < -100).all()


def test_the_paraboloids_cross_polar_peak_without_and_with_edge_currents():
    uv = np.radians([[-0.011, 0.747], [-0.011, -0.747]])
    assert optics_dbi(0 * DEPARTURE, uv)[:, 1] == pytest.approx([18.826] * 2, abs=0.002)
    moved = directions_of(np.radians([[-0.04, 0.745], [-0.04, -0.745]]))
    assert gain_dbi(ANTENNA.reflected(0 * DEPARTURE, moved))[:, 1] == pytest.approx([18.837] * 2, abs=0.002)


def test_a_feed_radiates_all_its_power_with_the_taper_asked_for():
    feed = Feed.tilted(np.zeros(3), 180, exponent_for(12, 25))
    cosines, weights = np.polynomial.legendre.leggauss(200)
    rays = np.column_stack([np.sqrt(1 - cosines**2) * 0.6, np.sqrt(1 - cosines**2) * 0.8, cosines])
    assert (feed.pattern(rays) ** 2).sum(axis=1) @ weights / 2 == pytest.approx(1)
    axis, rim = np.linalg.norm(feed.pattern(directions_of(np.sin(np.radians([[0, 0], [0, 25]])))), axis=1)
    assert 20 * np.log10(axis / rim) == pytest.approx(12)


def edge_rays(beta_i, alpha_i, beta, alpha):
    """In the frame of an edge: into the sheet, along its normal, and along the edge."""
    incident = np.array([-np.sin(beta_i) * np.cos(alpha_i), -np.sin(beta_i) * np.sin(alpha_i), np.cos(beta_i)])
    return incident, np.array([np.sin(beta) * np.cos(alpha), np.sin(beta) * np.sin(alpha), np.cos(beta)])


def test_the_fringe_coefficients_off_the_keller_cone():
    found = fringe_coefficients(*edge_rays(*np.radians([60, 50, 75, 110])))
    assert found == pytest.approx([0.631558, -1.170164, 0.716875], abs=1e-6)


def test_on_the_keller_cone_the_fringe_and_optical_parts_add_to_sommerfelds():
    rng, (_, normal, tangent) = np.random.default_rng(1), np.eye(3)
    for beta, alpha_i, alpha in rng.uniform(0.2, [2.9, 2.9, 6], (50, 3)):
        s, u = edge_rays(beta, alpha_i, beta, alpha)
        e = unit(np.cross(s, rng.normal(size=3)))
        h, (de, dh, dm) = np.cross(s, e), fringe_coefficients(s, u)
        y = (de * e[2] + dh * h[2]) * tangent - dm * h[2] * np.cross(u, tangent)
        y -= 2 * np.cross(normal, h) / (np.sin(beta) * (np.cos(alpha) + np.cos(alpha_i)))
        y -= (y @ u) * u
        minus, plus = 1 / np.cos((alpha - alpha_i) / 2), 1 / np.cos((alpha + alpha_i) / 2)
        assert [y[2], np.cross(u, y)[2]] == pytest.approx([e[2] * (minus - plus), h[2] * (minus + plus)], abs=1e-8)


def test_the_edge_of_a_disc_sends_nothing_back_at_normal_incidence():
    rule = Rule.rim(64)
    points = np.column_stack([np.cos(rule.phi), np.sin(rule.phi), np.zeros(64)])
    rim, far = Mirror(points, np.tile([0.0, 0, 1], (64, 1)), rule.weight), Feed.tilted(np.array([0, 0, 1e6]), 0, 0)
    back, aside = 1e6 * np.abs(edge_field(rim, far, 10, directions_of(np.array([[0, 0], [0.3, 0]]))))
    assert back.max() < 1e-5
    assert aside[0] > 0.1


@pytest.mark.parametrize(("dish", "wavelength"), [(DISH, WAVELENGTH), (Dish(3, 2, 2), 0.01), (Dish(1, 0.4, 0), 0.1)])
def test_the_rule_follows_the_electrical_size_and_the_roughness(dish, wavelength):
    feed, rng = Feed.tilted(dish.focus, dish.rim_cone_deg[0], 4), np.random.default_rng(2)
    antenna = Shaped(dish, feed, wavelength, terms_up_to(6)[1:])
    departure, uv = rng.normal(size=27) * 0.1, rng.uniform(-0.06, 0.06, (12, 2))
    keys = {"frequency": 299_792_458 / wavelength, "diameter": dish.diameter, "offset": dish.offset}
    keys |= {"tilt_deg": feed.tilt_deg, "feed_exponent": 4, "coefficients": rows_of(antenna, departure)}
    expected = plain.fields(keys, uv, plain.surface(keys, 70, 200)).T
    edge = edge_field(antenna.mirror(departure, Rule.rim(600)), feed, antenna.wavenumber, directions_of(uv))
    found = antenna.reflected(departure, directions_of(uv)) - edge
    assert np.abs(found - expected).max() < 2e-5 * np.pi * dish.diameter / wavelength  # the aperture's peak


@pytest.mark.parametrize(("dtype", "span"), [(np.float32, 0.06), (np.float64, 0.2)])
def test_the_fast_field_is_the_plain_one(dtype, span):
    antenna, rng = Shaped(DISH, FEED, WAVELENGTH, terms_up_to(6)[1:]), np.random.default_rng(3)
    departures, uv = rng.normal(size=(3, 27)) * 0.04, rng.uniform(-span, span, (40, 2))
    optics = FastOptics(antenna, uv, round(30 + 150 * span), WAVELENGTH, True, 1e-3, dtype)
    real, imaginary = optics.lattice.stencil(uv).apply(optics.field(departures))
    for departure, field in zip(departures, real + 1j * imaginary, strict=True):
        expected = plain.fields(AVILA | {"coefficients": rows_of(antenna, departure)}, uv)
        assert np.abs(field * antenna.centre_phase(directions_of(uv)) - expected).max() < 0.05  # 70 dB under the peak


@pytest.mark.parametrize(("view", "millisteradians"), [(THESIS_VIEW, 6.379), (GEO_VIEW, 6.198)])
def test_brazils_solid_angle(view, millisteradians):
    region = Region.seen(BRAZIL, view)
    assert 1e3 * region.solid_angle == pytest.approx(millisteradians, abs=0.002)
    assert region.sample(0.004).weights.sum() == pytest.approx(region.solid_angle, rel=1e-3)


def test_samples_reach_every_corner_and_islet_and_keep_out_of_holes():
    hole, islet = shapely.box(-58, -12, -50, -4), shapely.box(-30, -4, -29.999, -3.999)
    region = Region.seen(shapely.union(shapely.box(-64, -18, -44, 2) - hole, islet), GEO_VIEW)
    uv = region.sample(0.004).uv
    assert not Region.seen(hole.buffer(-0.1), GEO_VIEW).contains(*uv.T).any()
    for corner in GEO_VIEW.directions([[-64, -18], [-44, 2], [-58, -4], [-30, -4]]):
        assert np.linalg.norm(uv - corner[:2], axis=1).min() < 0.0004
