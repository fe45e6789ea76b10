import functools

import numpy as np
import pytest

from hpcopt.em.aperture import Aperture
from hpcopt.em.beam import measure_beam
from hpcopt.em.dipoles import Dipoles


def beam(source, currents, trusted=lambda theta, phi: theta >= 0):
    far_field = functools.partial(source.far_field, np.asarray(currents, dtype=complex).ravel())
    return measure_beam(far_field, np.linalg.norm(source.extent), source.front_only, trusted)


@pytest.mark.parametrize("moment", [(0, 0, 1), (1, 0, 0), (1, 2, 3)])
def test_a_short_dipole_has_1_76_dbi_and_a_ring_that_is_no_side_lobe(moment):
    found = beam(Dipoles(1.0, (0, 0, 0), (0, 0, 0), np.array([[5.0, 0, 0]])), moment)
    assert found.directivity_dbi == pytest.approx(10 * np.log10(1.5), abs=1e-4)
    assert found.hpbw_e_deg == pytest.approx(90, abs=0.02)
    assert np.isnan([found.hpbw_h_deg, found.sidelobe_db]).all()


def test_a_large_uniform_aperture_has_the_textbook_figures():
    found = beam(Aperture(1.0, (20, 12), (0, 0, 0), (1, 1), "x"), [1])  # E is along y
    assert found.directivity_dbi == pytest.approx(10 * np.log10(4 * np.pi * 240), abs=0.05)
    assert found.theta_deg == 0
    assert (found.hpbw_e_deg, found.hpbw_h_deg) == pytest.approx((50.76 / 12, 50.76 / 20), rel=2e-3)
    assert found.sidelobe_db == pytest.approx(-13.26, abs=0.01)


def test_a_steered_beam_is_found_and_a_grating_lobe_counts_only_where_it_is_trusted():
    array = Aperture(1.0, (12, 4), (0, 0, 0), (15, 10), "y", pointlike=True)
    currents = np.outer(np.exp(-2j * np.pi * array.centers(0) * np.sin(np.radians(-25))), np.ones(10))
    found = beam(array, currents, lambda theta, phi: theta < 40)
    assert found.sidelobe_db == pytest.approx(-13.1, abs=0.1)
    assert beam(array, currents).sidelobe_db == pytest.approx(0, abs=1e-3)
    sine = np.sin(np.radians(found.theta_deg)) * np.cos(np.radians(found.phi_deg))
    assert min(abs(sine + 0.4226), abs(sine + 0.4226 - 1.25)) < 2e-3  # the two lobes are equal


def test_no_field_has_no_figures():
    assert np.isnan(beam(Aperture(1.0, (1, 1), (0, 0, 0), (1, 1), "x"), [0]).directivity_dbi)
